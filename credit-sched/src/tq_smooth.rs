//! TQ-Smooth, reconstructed. The report's Algorithm 2 is missing from the text that we have, and its prose
//! ("once lowQ drains out") starves: a flow of weight 1 goes straight back to lowQ, which then never drains.
//! Here lowQ is served in *passes* that visit no flow twice.

use crate::quanta::{Quanta, credit};
use crate::tq::ControlQueues;
use crate::{Scheduler, Setup, Time};

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct Flow {
    credit: i64,
    /// The last pass that served it.
    pass: u64,
}

/// Gives every flow in lowQ its quantum before any spends the rest, so that flows interleave.
#[derive(Debug)]
pub(crate) struct TqSmooth {
    queues: ControlQueues,
    flows: Vec<Flow>,
    quanta: Quanta,
    pass: u64,
    in_pass: bool,
}

impl TqSmooth {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            queues: ControlQueues::default(),
            flows: bytemuck::zeroed_vec(setup.flows),
            quanta: Quanta::new(setup),
            pass: 0,
            in_pass: false,
        }
    }
}

impl Scheduler for TqSmooth {
    #[inline]
    fn enqueue(&mut self, _now: Time, flow: usize, _cost: u64, first: bool) {
        if first {
            self.queues.join(flow, self.flows[flow].credit);
        }
    }

    #[inline]
    fn select(&mut self, _now: Time) -> Option<usize> {
        let pass_goes_on = self.in_pass
            && self.queues.low.front().is_some_and(|&head| self.flows[head as usize].pass != self.pass);
        if !pass_goes_on {
            if let Some(flow) = self.queues.high.pop_front() {
                self.in_pass = false;
                return Some(flow as usize);
            }
            if self.queues.low.is_empty() {
                return None;
            }
            self.in_pass = true;
            self.pass += 1;
        }
        let flow = self.queues.low.pop_front()? as usize;
        let state = &mut self.flows[flow];
        state.credit += self.quanta.of(flow);
        state.pass = self.pass;
        Some(flow)
    }

    #[inline]
    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let state = &mut self.flows[flow];
        state.credit -= credit(cost);
        if next.is_some() {
            self.queues.join(flow, state.credit);
        }
    }

    #[inline]
    fn refund(&mut self, flow: usize, amount: u64) {
        self.flows[flow].credit += credit(amount);
    }

    /// What the three steps come to with both queues empty, free of branches that traffic would decide.
    #[inline]
    fn serve_alone(&mut self, _now: Time, flow: usize, cost: u64) {
        let state = &mut self.flows[flow];
        let from_low = state.credit <= 0;
        self.pass += u64::from(from_low & (!self.in_pass | (state.pass == self.pass)));
        self.in_pass = from_low;
        state.pass = std::hint::select_unpredictable(from_low, self.pass, state.pass);
        state.credit += std::hint::select_unpredictable(from_low, self.quanta.of(flow), 0) - credit(cost);
    }
}
