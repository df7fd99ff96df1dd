//! TQ-Smooth, reconstructed. The report's Algorithm 2 is missing from the text that we have, and its prose
//! ("once lowQ drains out") starves: a flow of weight 1 goes straight back to lowQ, which then never drains.
//! Here lowQ is served in *passes* that visit no flow twice. A choice that finds lowQ empty ends a pass, so
//! none outlasts an idle spell.

use crate::quanta::{Quanta, credit};
use crate::tq::ControlQueues;
use crate::{Scheduler, Setup, Time};
use primitives::FlowTable;

/// Gives every flow in lowQ its quantum before any spends the rest, so that flows interleave.
#[derive(Debug)]
pub struct TqSmooth {
    queues: ControlQueues,
    credits: FlowTable<i64>,
    /// By flow: the last pass that served it.
    passes: FlowTable<u64>,
    quanta: Quanta,
    pass: u64,
    in_pass: bool,
}

impl TqSmooth {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            queues: ControlQueues::default(),
            credits: setup.table(),
            passes: setup.table(),
            quanta: Quanta::new(setup),
            pass: 0,
            in_pass: false,
        }
    }

    /// Starts to fetch what serving or refunding `flow` will need.
    #[inline]
    pub fn prefetch(&self, flow: usize) {
        self.credits.prefetch(flow);
    }
}

impl Scheduler for TqSmooth {
    #[inline]
    fn enqueue(&mut self, _now: Time, flow: usize, _cost: u64, first: bool) {
        if first {
            self.queues.join(flow, self.credits[flow]);
        }
    }

    #[inline(always)]
    fn select(&mut self, _now: Time) -> Option<usize> {
        let pass_goes_on = self.in_pass
            && self.queues.low.front().is_some_and(|&head| self.passes[head as usize] != self.pass);
        if !pass_goes_on {
            self.in_pass = false;
            if let Some(flow) = self.queues.high.pop_front() {
                return Some(flow as usize);
            }
            if self.queues.low.is_empty() {
                return None;
            }
            self.in_pass = true;
            self.pass += 1;
        }
        let flow = self.queues.low.pop_front()? as usize;
        self.credits[flow] += self.quanta.of(flow);
        self.passes[flow] = self.pass;
        Some(flow)
    }

    #[inline]
    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        self.credits[flow] -= credit(cost);
        if next.is_some() {
            self.queues.join(flow, self.credits[flow]);
        }
    }

    #[inline]
    fn refund(&mut self, flow: usize, amount: u64) {
        self.credits[flow] += credit(amount);
    }

    /// What the steps come to with both queues empty, free of branches that traffic would decide.
    #[inline]
    fn serve_alone(&mut self, _now: Time, flow: usize, cost: u64) {
        let (quantum, left) = (self.quanta.of(flow), &mut self.credits[flow]);
        *left += std::hint::select_unpredictable(*left <= 0, quantum, 0) - credit(cost);
    }
}
