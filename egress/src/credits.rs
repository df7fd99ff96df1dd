//! The buffer credits of one (egress, class), and the scheduler that grants them.

use crate::flow_queues::{FlowQueue, Pending};
use credit_sched::{Discipline, Instance, Scheduler, Setup, Units};
use primitives::{Frame, Request, Slab, Time};
use std::collections::VecDeque;

/// Returned credits can wait until some seem to be missing, or this many have gathered.
const RETURNS_PER_SWEEP: usize = 32;

/// The settings of every credit scheduler.
#[derive(Clone, Debug)]
pub struct CreditConfig {
    /// How requesting ingresses take turns.
    pub discipline: Discipline,
    /// Bytes in a buffer unit: b.
    pub unit: u32,
    /// Bytes in a subunit: k, which divides b.
    pub subunit: u32,
    /// Bytes of buffer per egress and class, at least one MTU. It is rounded up to whole units.
    pub buffer: u64,
    /// Units in the largest turn, enough for one MTU.
    pub max_grant: u64,
}

/// Counts of control messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Messages {
    /// Requests: one per frame admitted.
    pub requests: u64,
    /// Grants: one per turn.
    pub grants: u64,
    /// Subunits that went back to their flows.
    pub refunded_subunits: u64,
}

/// What all credit schedulers of a shard work with.
pub(crate) struct Shared {
    pub(crate) units: Units,
    pub(crate) max_grant: u64,
    pub(crate) store: Slab<Pending>,
    pub(crate) messages: Messages,
}

struct Refund {
    time: Time,
    flow: u32,
    subunits: u32,
}

struct Return {
    time: Time,
    units: u64,
}

/// At one instant, refunds and returned credits come first, then requests, then the choices.
pub(crate) struct Credits {
    available: u64,
    /// The flow that has the turn but whose frame does not fit yet. With none, no request is waiting.
    stalled: Option<usize>,
    refunds: VecDeque<Refund>,
    returns: VecDeque<Return>,
    scheduler: Instance,
}

impl Credits {
    pub(crate) fn new(config: &CreditConfig, setup: &Setup) -> Self {
        Self {
            available: config.buffer.div_ceil(config.unit.into()),
            stalled: None,
            refunds: VecDeque::new(),
            returns: VecDeque::new(),
            scheduler: config.discipline.build(setup),
        }
    }

    /// `frame` has landed. Frames come in order of time.
    #[inline]
    pub(crate) fn refund(&mut self, frame: &Frame, shared: &mut Shared) {
        let subunits = shared.units.refund(frame.bytes);
        shared.messages.refunded_subunits += subunits;
        self.refunds.push_back(Refund {
            time: frame.time,
            flow: frame.from.into(),
            subunits: subunits as u32,
        });
    }

    /// A frame of `units` departs at `time`, which is no earlier than the one before.
    #[inline]
    pub(crate) fn give_back(&mut self, time: Time, units: u64) {
        self.returns.push_back(Return { time, units });
    }

    /// Takes the units for `request` if it has no rival and they are there, which is the usual case.
    #[inline]
    pub(crate) fn grant_at_once(&mut self, request: &Request, shared: &mut Shared) -> bool {
        if self.stalled.is_some() {
            return false;
        }
        let units = shared.units.of(request.packet.bytes);
        if self.available < units || self.returns.len() >= RETURNS_PER_SWEEP {
            self.sweep_returns(request.time);
            if self.available < units {
                return false;
            }
        }
        self.sweep_refunds(request.time);
        self.available -= units;
        self.scheduler.serve_alone(request.time, request.packet.from.into(), shared.units.debit(units));
        shared.messages.grants += 1;
        true
    }

    /// Queues `request`, after all that happens before it. [`Credits::choose`] must follow.
    pub(crate) fn queue(
        &mut self,
        request: &Request,
        flows: &mut [FlowQueue],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        self.advance(request.time, flows, shared, out);
        self.sweep_refunds(request.time);
        let flow = request.packet.from.into();
        let first = flows[usize::from(request.packet.from)].push(request, &mut shared.store);
        let cost = shared.units.debit(shared.units.of(request.packet.bytes));
        self.scheduler.enqueue(request.time, flow, cost, first);
    }

    /// Makes the grants that returning credits allow before `horizon`.
    pub(crate) fn advance(
        &mut self,
        horizon: Time,
        flows: &mut [FlowQueue],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        while self.next_chance() < horizon {
            self.choose(self.next_chance(), flows, shared, out);
        }
    }

    /// Gives turns at `now` until no request is left or the chosen one does not fit. It is then waited for:
    /// to skip it would starve large frames, and to grant part of it would deadlock an incast.
    pub(crate) fn choose(
        &mut self,
        now: Time,
        flows: &mut [FlowQueue],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        self.sweep_refunds(now);
        self.sweep_returns(now);
        while let Some(flow) = self.stalled.take().or_else(|| self.scheduler.select(now)) {
            let queue = &mut flows[flow];
            let room = shared.max_grant.min(self.available);
            let mut turn = 0;
            let next = loop {
                match queue.waiting(&shared.store).map(|bytes| shared.units.of(bytes)) {
                    Some(units) if turn + units <= room => turn += units,
                    next => break next,
                }
                out.push(queue.grant(now, &mut shared.store));
            };
            if turn == 0 {
                self.stalled = Some(flow);
                return;
            }
            self.available -= turn;
            shared.messages.grants += 1;
            self.scheduler.charge(
                flow,
                shared.units.debit(turn),
                next.map(|units| shared.units.debit(units)),
            );
        }
    }

    pub(crate) fn is_stalled(&self) -> bool {
        self.stalled.is_some()
    }

    /// When a stalled turn can next be tried, as far as is known.
    pub(crate) fn next_chance(&self) -> Time {
        self.stalled.and(self.returns.front()).map_or(Time::NEVER, |next| next.time)
    }

    /// The units that are free or due back.
    pub(crate) fn accounted_for(&self) -> u64 {
        self.available + self.returns.iter().map(|next| next.units).sum::<u64>()
    }

    #[inline]
    fn sweep_refunds(&mut self, now: Time) {
        while let Some(refund) = self.refunds.front().filter(|refund| refund.time <= now) {
            self.scheduler.refund(refund.flow as usize, refund.subunits.into());
            self.refunds.pop_front();
        }
    }

    #[inline]
    fn sweep_returns(&mut self, now: Time) {
        while let Some(next) = self.returns.front().filter(|next| next.time <= now) {
            self.available += next.units;
            self.returns.pop_front();
        }
    }
}
