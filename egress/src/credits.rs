//! The buffer credits of one (egress, class), and the scheduler that grants them.

use crate::flow_queues::{FlowQueue, Pending};
use credit_sched::{Discipline, Instance, Scheduler, Setup, Units};
use primitives::{Fifo, Frame, Port, Slot, Time};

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
    pub(crate) messages: Messages,
}

#[derive(Clone, Copy)]
struct Refund {
    time: Time,
    flow: u32,
    subunits: u32,
}

#[derive(Clone, Copy)]
struct Return {
    time: Time,
    /// The credits there have ever been, once this departure has given back its units.
    supply: u64,
}

/// At one instant, refunds and returned credits come first, then requests, then the choices.
pub(crate) struct Credits {
    /// Units that have been granted, since the start.
    spent: u64,
    /// The buffer, and the units that are known to have come back.
    supply: u64,
    /// The same with all of `returns`.
    promised: u64,
    /// The flow that has the turn but whose frame does not fit yet. With none, no request is waiting.
    stalled: Option<u32>,
    refunds: Fifo<Refund>,
    returns: Fifo<Return>,
    scheduler: Instance,
}

impl Credits {
    pub(crate) fn new(config: &CreditConfig, setup: &Setup) -> Self {
        let buffer = config.buffer.div_ceil(config.unit.into());
        Self {
            spent: 0,
            supply: buffer,
            promised: buffer,
            stalled: None,
            refunds: Fifo::default(),
            returns: Fifo::default(),
            scheduler: config.discipline.build(setup),
        }
    }

    /// A frame of `flow` has landed at `time`, no earlier than the one before, and left `subunits` unused.
    #[inline]
    pub(crate) fn refund(&mut self, time: Time, flow: Port, subunits: u64) {
        self.refunds.push(Refund { time, flow: flow.into(), subunits: subunits as u32 });
    }

    /// A frame of `units` departs at `time`, which is no earlier than the one before.
    #[inline]
    pub(crate) fn give_back(&mut self, time: Time, units: u64) {
        self.promised += units;
        self.returns.push(Return { time, supply: self.promised });
    }

    /// Takes the `units` of a request if it has no rival and they are there, which is the usual case.
    #[inline(always)]
    pub(crate) fn grant_at_once(&mut self, now: Time, flow: usize, units: u64, shared: &mut Shared) -> bool {
        if self.stalled.is_some() || !self.has(units, now) {
            return false;
        }
        self.sweep_refunds(now);
        self.spent += units;
        self.scheduler.serve_alone(now, flow, shared.units.debit(units));
        shared.messages.grants += 1;
        true
    }

    /// Queues the requests that come `together` at `now`, and only then chooses.
    #[inline(never)]
    pub(crate) fn arbitrate(
        &mut self,
        now: Time,
        together: &[Slot],
        flows: &mut [FlowQueue],
        store: &mut [Pending],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        self.advance(now, flows, store, shared, out);
        self.sweep_refunds(now);
        for &slot in together {
            let Pending { packet, units, .. } = store[slot as usize];
            let flow = usize::from(packet.from);
            let first = flows[flow].push(slot, store);
            self.scheduler.enqueue(now, flow, shared.units.debit(units.into()), first);
        }
        self.choose(now, flows, store, shared, out);
    }

    /// Makes the grants that returning credits allow before `horizon`.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        horizon: Time,
        flows: &mut [FlowQueue],
        store: &mut [Pending],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        while self.next_chance() < horizon {
            self.choose(self.next_chance(), flows, store, shared, out);
        }
    }

    /// Gives turns at `now` until no request is left or the chosen one does not fit. It is then waited for:
    /// to skip it would starve large frames, and to grant part of it would deadlock an incast.
    fn choose(
        &mut self,
        now: Time,
        flows: &mut [FlowQueue],
        store: &mut [Pending],
        shared: &mut Shared,
        out: &mut Vec<Frame>,
    ) {
        self.sweep_refunds(now);
        self.sweep_returns(now);
        while let Some(flow) =
            self.stalled.take().map(|flow| flow as usize).or_else(|| self.scheduler.select(now))
        {
            let queue = &mut flows[flow];
            let room = shared.max_grant.min(self.supply - self.spent);
            let mut turn = 0;
            let next = loop {
                match queue.waiting(store) {
                    Some(units) if turn + units <= room => turn += units,
                    next => break next,
                }
                out.push(queue.grant(now, store));
            };
            if turn == 0 {
                self.stalled = Some(flow as u32);
                return;
            }
            self.spent += turn;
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
    #[inline]
    pub(crate) fn next_chance(&self) -> Time {
        self.stalled.and_then(|_| self.returns.as_slice().first()).map_or(Time::NEVER, |next| next.time)
    }

    /// The units that are free or due back.
    pub(crate) fn accounted_for(&self) -> u64 {
        self.promised - self.spent
    }

    #[inline(always)]
    fn has(&mut self, units: u64, now: Time) -> bool {
        if self.supply - self.spent >= units && self.returns.count() < RETURNS_PER_SWEEP {
            return true;
        }
        self.sweep_returns(now);
        self.supply - self.spent >= units
    }

    #[inline(always)]
    fn sweep_refunds(&mut self, now: Time) {
        self.refunds.pop_while(|refund| {
            if refund.time <= now {
                self.scheduler.refund(refund.flow as usize, refund.subunits.into());
            }
            refund.time <= now
        });
    }

    #[inline]
    fn sweep_returns(&mut self, now: Time) {
        let mut supply = self.supply;
        self.returns.pop_while(|next| {
            supply = if next.time <= now { next.supply } else { supply };
            next.time <= now
        });
        self.supply = supply;
    }
}
