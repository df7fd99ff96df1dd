//! The credit loop of one (egress, class).
//!
//! At one instant, refunds and returned credits come first, then requests, then the choices.

use crate::credits::Requests;
use crate::flow_queues::Pending;
use credit_sched::Scheduler;
use primitives::{Fifo, Port, Slot, Time, prefetch};

/// Returned credits can wait until some seem to be missing, or this many have gathered.
const RETURNS_PER_SWEEP: usize = 16;

#[derive(Clone, Copy)]
struct Refund {
    time: Time,
    flow: u32,
    subunits: u32,
}

#[derive(Clone, Copy)]
struct Return {
    time: Time,
    units: u64,
}

/// Buffer credits, and the refunds and returns that are known but not yet due.
pub(crate) struct Ledger {
    available: u64,
    /// The flow that has the turn but whose frame does not fit yet. With none, no request is waiting.
    stalled: Option<u32>,
    refunds: Fifo<Refund>,
    returns: Fifo<Return>,
}

impl Ledger {
    pub(crate) fn new(units: u64) -> Self {
        Self { available: units, stalled: None, refunds: Fifo::default(), returns: Fifo::default() }
    }

    /// A frame of `flow` has landed at `time`, no earlier than the one before, and left `subunits` unused.
    #[inline]
    pub(crate) fn refund(&mut self, time: Time, flow: Port, subunits: u64) {
        self.refunds.push(Refund { time, flow: flow.into(), subunits: subunits as u32 });
    }

    /// A frame of `units` departs at `time`, which is no earlier than the one before.
    #[inline]
    pub(crate) fn give_back(&mut self, time: Time, units: u64) {
        self.returns.push(Return { time, units });
    }

    /// A frame of `units` is lost at `time`, which may be before departures that are known already.
    pub(crate) fn give_back_out_of_turn(&mut self, time: Time, units: u64) {
        let before = self.returns.as_slice().partition_point(|other| other.time <= time);
        self.returns.insert(before, Return { time, units });
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        self.refunds.as_slice().first().into_iter().for_each(prefetch);
        self.returns.as_slice().last().into_iter().for_each(prefetch);
    }

    /// The flows of the next few refunds.
    #[inline]
    pub(crate) fn next_refunded(&self) -> impl Iterator<Item = usize> {
        self.refunds.as_slice().iter().take(4).map(|refund| refund.flow as usize)
    }

    pub(crate) fn is_stalled(&self) -> bool {
        self.stalled.is_some()
    }

    /// When a stalled turn can next be tried, as far as is known.
    #[inline]
    pub(crate) fn next_chance(&self) -> Time {
        self.stalled.and_then(|_| self.returns.as_slice().first()).map_or(Time::NEVER, |next| next.time)
    }

    /// The units that are free, or due back by `time`.
    pub(crate) fn free_by(&self, time: Time) -> u64 {
        let due = self.returns.as_slice().iter().take_while(|next| next.time <= time);
        self.available + due.map(|next| next.units).sum::<u64>()
    }

    /// Takes the requests at the front of `waiting` that are for the lane of the first, and returns the rest.
    /// While `plenty` of units are free, requests that come together may as well be granted one by one.
    #[inline(always)]
    pub(crate) fn serve<'a>(
        &mut self,
        scheduler: &mut impl Scheduler,
        plenty: u64,
        mut waiting: &'a [Slot],
        requests: &mut Requests,
    ) -> &'a [Slot] {
        let Pending { lane, time, .. } = requests.store[waiting[0] as usize];
        if self.stalled.is_none() && self.returns.count() >= RETURNS_PER_SWEEP {
            self.sweep_returns(time);
        }
        loop {
            if self.stalled.is_none() {
                waiting = self.grant_at_once(scheduler, plenty, lane, waiting, requests);
            }
            if waiting.first().is_none_or(|&slot| requests.store[slot as usize].lane != lane) {
                return waiting;
            }
            waiting = self.arbitrate(scheduler, waiting, requests);
        }
    }

    /// Makes the grants that returning credits allow before `horizon`.
    #[inline]
    pub(crate) fn advance(&mut self, scheduler: &mut impl Scheduler, horizon: Time, requests: &mut Requests) {
        while self.next_chance() < horizon {
            self.choose(scheduler, self.next_chance(), requests);
        }
    }

    /// Grants requests for as long as each has no rival and finds its units there, which is the usual case.
    #[inline(always)]
    fn grant_at_once<'a>(
        &mut self,
        scheduler: &mut impl Scheduler,
        plenty: u64,
        lane: u32,
        all: &'a [Slot],
        requests: &mut Requests,
    ) -> &'a [Slot] {
        let (flows, store) = (&mut *requests.flows, &mut *requests.store);
        let (mut waiting, mut available, mut refunds) = (all, self.available, self.refunds.as_slice());
        while let [slot, later @ ..] = waiting {
            let request = &store[*slot as usize];
            let (now, flow, units) =
                (request.time, usize::from(request.packet.from), u64::from(request.units));
            if request.lane != lane
                || available < plenty
                    && (units > available
                        || later.first().is_some_and(|&next| request.comes_with(&store[next as usize])))
            {
                break;
            }
            refunds = apply(refunds, now, scheduler);
            available -= units;
            scheduler.serve_alone(now, flow, requests.shared.units.debit(units));
            requests.granted.push(flows[flow].push_and_grant(*slot, now, store));
            waiting = later;
        }
        self.available = available;
        self.refunds.keep_last(refunds.len());
        requests.shared.messages.grants += (all.len() - waiting.len()) as u64;
        waiting
    }

    /// Queues all the requests that come with the first of `waiting`, and only then chooses. Returns the rest.
    #[inline(never)]
    fn arbitrate<'a>(
        &mut self,
        scheduler: &mut impl Scheduler,
        waiting: &'a [Slot],
        requests: &mut Requests,
    ) -> &'a [Slot] {
        let Pending { lane, time: now, .. } = requests.store[waiting[0] as usize];
        self.advance(scheduler, now, requests);
        self.sweep_refunds(scheduler, now);
        let mut rest = waiting;
        while let [slot, later @ ..] = rest
            && let request = &requests.store[*slot as usize]
            && (request.lane, request.time) == (lane, now)
        {
            let (flow, cost) =
                (usize::from(request.packet.from), requests.shared.units.debit(request.units.into()));
            let first = requests.flows[flow].push(*slot, requests.store);
            scheduler.enqueue(now, flow, cost, first);
            rest = later;
        }
        self.choose(scheduler, now, requests);
        rest
    }

    /// Gives turns at `now` until no request is left or the chosen one does not fit. It is then waited for:
    /// to skip it would starve large frames, and to grant part of it would deadlock an incast.
    fn choose(&mut self, scheduler: &mut impl Scheduler, now: Time, requests: &mut Requests) {
        self.sweep_refunds(scheduler, now);
        self.sweep_returns(now);
        let (flows, store, shared) = (&mut *requests.flows, &mut *requests.store, &mut *requests.shared);
        let mut chosen = self.stalled.take().map(|flow| flow as usize).or_else(|| scheduler.select(now));
        while let Some(flow) = chosen {
            let queue = &mut flows[flow];
            let room = shared.max_grant.min(self.available);
            let mut turn = 0;
            let next = loop {
                match queue.waiting(store) {
                    Some(units) if turn + units <= room => turn += units,
                    next => break next,
                }
                requests.granted.push(queue.grant(now, store));
            };
            if turn == 0 {
                self.stalled = Some(flow as u32);
                return;
            }
            self.available -= turn;
            shared.messages.grants += 1;
            scheduler.charge(flow, shared.units.debit(turn), next.map(|units| shared.units.debit(units)));
            chosen = scheduler.select(now);
        }
    }

    #[inline(always)]
    fn sweep_refunds(&mut self, scheduler: &mut impl Scheduler, now: Time) {
        self.refunds.keep_last(apply(self.refunds.as_slice(), now, scheduler).len());
    }

    #[inline]
    fn sweep_returns(&mut self, now: Time) {
        let mut returns = self.returns.as_slice();
        while let [next, later @ ..] = returns
            && next.time <= now
        {
            self.available += next.units;
            returns = later;
        }
        self.returns.keep_last(returns.len());
    }
}

/// Tells `scheduler` of the `refunds` that are due at `now`, and returns the others.
#[inline(always)]
fn apply<'a>(mut refunds: &'a [Refund], now: Time, scheduler: &mut impl Scheduler) -> &'a [Refund] {
    while let [refund, later @ ..] = refunds
        && refund.time <= now
    {
        scheduler.refund(refund.flow as usize, refund.subunits.into());
        refunds = later;
    }
    refunds
}
