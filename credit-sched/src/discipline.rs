//! The list of disciplines, and the running scheduler that each builds.

use crate::deficit_table::{DeficitTable, Table};
use crate::drr::Drr;
use crate::priority::Priority;
use crate::round_robin::RoundRobin;
use crate::scfq::Scfq;
use crate::tq::Tq;
use crate::tq_smooth::TqSmooth;
use crate::{Scheduler, Setup, Time};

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
}

impl Discipline {
    /// A scheduler with no packets queued.
    pub fn build(&self, setup: &Setup) -> Instance {
        Instance(match self {
            Self::TqSmooth => Kind::TqSmooth(TqSmooth::new(setup)),
            Self::Tq => Kind::Other(Box::new(Tq::new(setup))),
            Self::Drr => Kind::Other(Box::new(Drr::new(setup))),
            Self::RoundRobin => Kind::Other(Box::new(RoundRobin::new(setup))),
            Self::Priority => Kind::Other(Box::new(Priority::new(setup))),
            Self::DeficitTable(table) => Kind::Other(Box::new(DeficitTable::new(table, setup))),
            Self::Scfq => Kind::Other(Box::new(Scfq::new(setup))),
        })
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
