//! What a credit scheduler has yet to be told.
//!
//! A grant that needs no choice can be made before the refunds that precede it are known. A flow's service credit
//! still depends on the order of the two, so the calls wait here, and are made in order of time once they can be.

use crate::{Scheduler, Time};
use primitives::{Fifo, Port, prefetch};

/// Subunits that go back to a flow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Refund {
    /// When its frame reached the egress.
    pub(crate) time: Time,
    /// How many.
    pub(crate) subunits: u32,
    /// The flow.
    pub(crate) flow: Port,
}

/// A step of the scheduler whose outcome is certain. Costs are subunits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    time: Time,
    cost: u32,
    flow: Port,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Alone,
    Together,
    Join,
    LastTurn,
    /// Followed by a `Head`, for the cost of the flow's next frame.
    Turn,
    Head,
}

impl Call {
    #[inline]
    fn new(kind: Kind, time: Time, flow: Port, cost: u64) -> Self {
        Self { time, cost: cost as u32, flow, kind }
    }

    /// A request is granted as it comes, and none waits.
    #[inline]
    pub(crate) fn alone(time: Time, flow: Port, cost: u64) -> Self {
        Self::new(Kind::Alone, time, flow, cost)
    }

    /// The same for one of several requests of an instant, each of another flow.
    #[inline]
    pub(crate) fn together(time: Time, flow: Port, cost: u64) -> Self {
        Self::new(Kind::Together, time, flow, cost)
    }

    /// A flow becomes the only one that waits, and so has the turn.
    #[inline]
    pub(crate) fn join(time: Time, flow: Port, cost: u64) -> Self {
        Self::new(Kind::Join, time, flow, cost)
    }
}

/// Refunds and calls that are not due yet, each in order of time.
#[derive(Debug, Default)]
pub(crate) struct CallLog {
    /// Add to it as frames exit.
    pub(crate) refunds: Fifo<Refund>,
    /// Add to it as they are granted.
    pub(crate) calls: Fifo<Call>,
}

impl CallLog {
    /// The only flow that waits has had a turn. `next` is as for [`Scheduler::charge`].
    #[inline]
    pub(crate) fn turn(&mut self, time: Time, flow: Port, cost: u64, next: Option<u64>) {
        self.calls.push(Call::new(
            if next.is_some() { Kind::Turn } else { Kind::LastTurn },
            time,
            flow,
            cost,
        ));
        next.into_iter().for_each(|next| self.calls.push(Call::new(Kind::Head, time, flow, next)));
    }

    /// Makes the calls before `horizon`, which every refund before must be known by.
    #[inline]
    pub(crate) fn catch_up(&mut self, scheduler: &mut impl Scheduler, horizon: Time) {
        if self.calls.as_slice().first().is_some_and(|first| first.time < horizon) {
            self.replay(scheduler, horizon);
        }
    }

    /// Applies the refunds up to `now`. No call before that may be left.
    #[inline(always)]
    pub(crate) fn refund_until(&mut self, scheduler: &mut impl Scheduler, now: Time) {
        self.refunds.keep_last(refund(self.refunds.as_slice(), now, scheduler).len());
    }

    /// Starts to fetch the next refund.
    #[inline]
    pub(crate) fn prefetch(&self) {
        self.refunds.as_slice().first().into_iter().for_each(prefetch);
    }

    #[inline(never)]
    fn replay(&mut self, scheduler: &mut impl Scheduler, horizon: Time) {
        let (mut calls, mut refunds) = (self.calls.as_slice(), self.refunds.as_slice());
        loop {
            (calls, refunds) = serve_alone(calls, refunds, horizon, scheduler);
            let [Call { time: now, cost, flow, kind }, later @ ..] = calls else { break };
            let (now, flow, cost) = (*now, usize::from(*flow), u64::from(*cost));
            if now >= horizon {
                break;
            }
            refunds = refund(refunds, now, scheduler);
            calls = match (kind, later) {
                (Kind::Together, _) => serve_together(calls, scheduler),
                (Kind::Join, _) => {
                    scheduler.enqueue(now, flow, cost, true);
                    later
                }
                (Kind::Turn, [head, later @ ..]) => {
                    scheduler.charge(flow, cost, Some(head.cost.into()));
                    later
                }
                _ => {
                    scheduler.charge(flow, cost, None);
                    later
                }
            };
            // The answer was known, but asking moves the scheduler on.
            scheduler.select(now);
        }
        let left = (calls.len(), refunds.len());
        self.calls.keep_last(left.0);
        self.refunds.keep_last(left.1);
    }
}

/// Makes the calls before `horizon` for as long as each is for a lone request, and returns what is left.
#[inline(never)]
fn serve_alone<'a, 'b>(
    mut calls: &'a [Call],
    mut refunds: &'b [Refund],
    horizon: Time,
    scheduler: &mut impl Scheduler,
) -> (&'a [Call], &'b [Refund]) {
    while let [Call { time, cost, flow, kind: Kind::Alone }, later @ ..] = calls
        && *time < horizon
    {
        refunds = refund(refunds, *time, scheduler);
        scheduler.serve_alone(*time, (*flow).into(), (*cost).into());
        calls = later;
    }
    (calls, refunds)
}

/// Serves the requests that come with the first of `calls`, and returns the others.
fn serve_together<'a>(calls: &'a [Call], scheduler: &mut impl Scheduler) -> &'a [Call] {
    let now = calls[0].time;
    let (group, later) = calls.split_at(calls.iter().take_while(|call| call.time == now).count());
    group.iter().for_each(|call| scheduler.enqueue(now, call.flow.into(), call.cost.into(), true));
    for _ in group {
        let flow = scheduler.select(now).expect("a flow waits");
        let call = group.iter().find(|call| usize::from(call.flow) == flow).expect("only these flows wait");
        scheduler.charge(flow, call.cost.into(), None);
    }
    later
}

/// Tells `scheduler` of the `refunds` that are due at `now`, and returns the others.
#[inline(always)]
fn refund<'a>(mut refunds: &'a [Refund], now: Time, scheduler: &mut impl Scheduler) -> &'a [Refund] {
    while let [refund, later @ ..] = refunds
        && refund.time <= now
    {
        scheduler.refund(refund.flow.into(), refund.subunits.into());
        refunds = later;
    }
    refunds
}
