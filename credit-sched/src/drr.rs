//! Deficit round robin: Shreedhar and Varghese, "Efficient Fair Queuing Using Deficit Round Robin".

use crate::quanta::{Quanta, credit};
use crate::{Scheduler, Setup, Time};
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct Flow {
    /// Negative after a turn of several frames that cost more than was left.
    deficit: i64,
    head_cost: i64,
}

/// Serves a flow while its deficit covers its next packet.
#[derive(Debug)]
pub(crate) struct Drr {
    round: VecDeque<u32>,
    /// The flow being visited, which has had its quantum.
    visiting: Option<usize>,
    flows: Vec<Flow>,
    quanta: Quanta,
}

impl Drr {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            round: VecDeque::new(),
            visiting: None,
            flows: bytemuck::zeroed_vec(setup.flows),
            quanta: Quanta::new(setup),
        }
    }
}

impl Scheduler for Drr {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            self.flows[flow].head_cost = credit(cost);
            self.round.push_back(flow as u32);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        // A debt is less than one turn, so no flow is passed over twice running.
        while self.visiting.is_none() {
            let flow = self.round.pop_front()? as usize;
            let state = &mut self.flows[flow];
            state.deficit += self.quanta.of(flow);
            if state.deficit >= state.head_cost {
                self.visiting = Some(flow);
            } else {
                self.round.push_back(flow as u32);
            }
        }
        self.visiting
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let state = &mut self.flows[flow];
        state.deficit -= credit(cost);
        let Some(next) = next else {
            state.deficit = state.deficit.min(0);
            self.visiting = None;
            return;
        };
        state.head_cost = credit(next);
        if state.deficit < state.head_cost {
            self.round.push_back(flow as u32);
            self.visiting = None;
        }
    }

    fn refund(&mut self, flow: usize, amount: u64) {
        self.flows[flow].deficit += credit(amount);
    }
}
