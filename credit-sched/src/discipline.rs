//! The list of disciplines, and the running scheduler that each builds.

use crate::bonded::{AnyChannel, Buckets, Cyclic, Fcfs, OnServiceClock};
use crate::deficit_table::{DeficitTable, Table};
use crate::drr::Drr;
use crate::gps::{Msf2q, Msfq, Wfq};
use crate::hierarchy::Classes;
use crate::priority::Priority;
use crate::qfq_plus::QfqPlus;
use crate::round_robin::RoundRobin;
use crate::scfq::Scfq;
use crate::tq::Tq;
use crate::tq_smooth::TqSmooth;
use crate::{Hierarchy, LineScheduler, Scheduler, Setup, Time, TokenBucket};
use std::fmt;
use std::sync::Arc;

/// A way of scheduling.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Discipline {
    /// Tandem Queue.
    Tq,
    /// Tandem Queue Smooth.
    TqSmooth,
    /// Deficit round robin.
    Drr,
    /// Weighted round robin, blind to size.
    RoundRobin,
    /// Strict priority.
    Priority,
    /// The Deficit Table.
    DeficitTable(Table),
    /// Self-clocked fair queueing.
    Scfq,
    /// QFQ+, with at most this many flows in an aggregate.
    QfqPlus(u16),
    /// First come, first served.
    Fifo,
    /// Round robin, with a place in the round for each channel.
    LocalRoundRobin,
    /// Round robin, with one place for all channels.
    GlobalRoundRobin,
    /// Weighted fair queueing, on each channel.
    Wfq,
    /// Worst-case fair weighted fair queueing, on each channel.
    Wf2q,
    /// Multi-server fair queueing.
    Msfq,
    /// Its worst-case fair form.
    Msf2q,
    /// The weighted token bucket.
    TokenBucket(TokenBucket),
    /// Classes over flows.
    Hierarchy(Arc<Hierarchy>),
    /// One from outside this crate.
    Custom(Custom),
}

type Build = dyn Fn(&Setup) -> Box<dyn Scheduler> + Send + Sync;

/// Builds the schedulers of a discipline from outside this crate.
#[derive(Clone)]
pub struct Custom(Arc<Build>);

impl Custom {
    /// `build` is called for each scheduler that is needed.
    pub fn new(build: impl Fn(&Setup) -> Box<dyn Scheduler> + Send + Sync + 'static) -> Self {
        Self(Arc::new(build))
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Custom").finish_non_exhaustive()
    }
}

/// The trait that a discipline is written for.
enum Native {
    Plain(Instance),
    Line(Box<dyn LineScheduler>),
}

impl Discipline {
    /// A scheduler with no packets queued, which takes no notice of time or channels.
    pub fn build(&self, setup: &Setup) -> Instance {
        match self.native(&setup.on_channels(OnServiceClock::CHANNELS)) {
            Native::Plain(instance) => instance,
            Native::Line(scheduler) => Instance(Kind::Other(Box::new(OnServiceClock::new(scheduler)))),
        }
    }

    /// A scheduler for an idle line.
    pub fn build_for_line(&self, setup: &Setup) -> Box<dyn LineScheduler> {
        match self.native(setup) {
            Native::Plain(instance) => Box::new(AnyChannel::new(instance)),
            Native::Line(scheduler) => scheduler,
        }
    }

    fn native(&self, setup: &Setup) -> Native {
        let plain = |scheduler| Native::Plain(Instance(Kind::Other(scheduler)));
        match self {
            Self::TqSmooth => Native::Plain(Instance(Kind::TqSmooth(TqSmooth::new(setup)))),
            Self::Tq => plain(Box::new(Tq::new(setup))),
            Self::Drr => plain(Box::new(Drr::new(setup))),
            Self::RoundRobin => plain(Box::new(RoundRobin::new(setup))),
            Self::Priority => plain(Box::new(Priority::new(setup))),
            Self::DeficitTable(table) => plain(Box::new(DeficitTable::new(table, setup))),
            Self::Scfq => plain(Box::new(Scfq::new(setup))),
            Self::QfqPlus(aggregate) => plain(Box::new(QfqPlus::new(*aggregate, setup))),
            Self::Custom(Custom(build)) => plain(build(setup)),
            Self::Fifo => Native::Line(Box::new(Fcfs::new(setup))),
            Self::LocalRoundRobin => Native::Line(Box::new(Cyclic::local(setup))),
            Self::GlobalRoundRobin => Native::Line(Box::new(Cyclic::global(setup))),
            Self::Wfq => Native::Line(Box::new(Wfq::new(setup, false))),
            Self::Wf2q => Native::Line(Box::new(Wfq::new(setup, true))),
            Self::Msfq => Native::Line(Box::new(Msfq::new(setup))),
            Self::Msf2q => Native::Line(Box::new(Msf2q::new(setup))),
            Self::TokenBucket(variant) => Native::Line(Box::new(Buckets::new(*variant, setup))),
            Self::Hierarchy(hierarchy) => Native::Line(Box::new(Classes::new(hierarchy, setup))),
        }
    }
}

/// A running scheduler of any discipline.
pub struct Instance(Kind);

/// The default discipline is inlined into its callers; the rest take a virtual call.
enum Kind {
    TqSmooth(TqSmooth),
    Other(Box<dyn Scheduler>),
}

impl Instance {
    /// The scheduler, if it is of the default discipline, for a loop that is compiled for it alone.
    #[inline]
    pub fn as_default(&mut self) -> Option<&mut TqSmooth> {
        match &mut self.0 {
            Kind::TqSmooth(scheduler) => Some(scheduler),
            _ => None,
        }
    }
}

macro_rules! dispatch {
    ($instance:ident.$($call:tt)*) => {
        match &mut $instance.0 {
            Kind::TqSmooth(scheduler) => scheduler.$($call)*,
            Kind::Other(scheduler) => scheduler.$($call)*,
        }
    };
}

impl Scheduler for Instance {
    #[inline]
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        dispatch!(self.enqueue(now, flow, cost, first))
    }

    #[inline]
    fn select(&mut self, now: Time) -> Option<usize> {
        dispatch!(self.select(now))
    }

    #[inline]
    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        dispatch!(self.charge(flow, cost, next))
    }

    #[inline]
    fn refund(&mut self, flow: usize, amount: u64) {
        dispatch!(self.refund(flow, amount))
    }

    #[inline]
    fn serve_alone(&mut self, now: Time, flow: usize, cost: u64) {
        dispatch!(self.serve_alone(now, flow, cost))
    }
}
