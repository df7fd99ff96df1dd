//! Tandem Queue: Algorithm 1 of Chrysos et al., "Tandem Queue Weighted Fair Smooth Scheduling".

use crate::quanta::{Quanta, credit};
use crate::{Scheduler, Setup, Time};
use primitives::FlowTable;
use std::collections::VecDeque;

/// The two control queues. A flow with packets is in exactly one, unless it is being served.
#[derive(Debug, Default)]
pub(crate) struct ControlQueues {
    /// Flows that had credit left when they joined.
    pub(crate) high: VecDeque<u32>,
    /// Flows that wait for their next quantum.
    pub(crate) low: VecDeque<u32>,
}

impl ControlQueues {
    #[inline]
    pub(crate) fn join(&mut self, flow: usize, credit: i64) {
        if credit > 0 { &mut self.high } else { &mut self.low }.push_back(flow as u32);
    }
}

/// Serves highQ before lowQ, so a flow spends its whole quantum in one burst.
#[derive(Debug)]
pub(crate) struct Tq {
    queues: ControlQueues,
    credits: FlowTable<i64>,
    quanta: Quanta,
}

impl Tq {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { queues: ControlQueues::default(), credits: setup.table(), quanta: Quanta::new(setup) }
    }
}

impl Scheduler for Tq {
    fn enqueue(&mut self, _now: Time, flow: usize, _cost: u64, first: bool) {
        if first {
            self.queues.join(flow, self.credits[flow]);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        if let Some(flow) = self.queues.high.pop_front() {
            return Some(flow as usize);
        }
        let flow = self.queues.low.pop_front()? as usize;
        self.credits[flow] += self.quanta.of(flow);
        Some(flow)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        self.credits[flow] -= credit(cost);
        if next.is_some() {
            self.queues.join(flow, self.credits[flow]);
        }
    }

    fn refund(&mut self, flow: usize, amount: u64) {
        self.credits[flow] += credit(amount);
    }
}
