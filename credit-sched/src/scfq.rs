//! Self-clocked fair queueing: Golestani, "A Self-Clocked Fair Queueing Scheme for Broadband Applications".

use crate::quanta::{Weights, stretch};
use crate::{CreditAware, Scheduler, Setup, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct FlowTags {
    /// The tag of its last packet sent, or the virtual time at which it became active if that is later.
    start: u128,
    head_cost: u64,
}

/// Sends the packet with the lowest tag, and takes that tag for the virtual time. Only the packet at the head of
/// a flow has a tag, so a flow that lacked downstream credit can start afresh.
#[derive(Debug)]
pub(crate) struct Scfq {
    virtual_time: u128,
    /// Tags with their flows, so that of equal tags the lowest flow goes first.
    heads: BinaryHeap<Reverse<(u128, u32)>>,
    /// Flows whose turn came while they lacked downstream credit.
    blocked: Vec<u32>,
    flows: Vec<FlowTags>,
    weights: Weights,
}

impl Scfq {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            virtual_time: 0,
            heads: BinaryHeap::new(),
            blocked: Vec::new(),
            flows: bytemuck::zeroed_vec(setup.flows),
            weights: Weights::new(setup),
        }
    }

    fn activate(&mut self, flow: usize) {
        self.flows[flow].start = self.flows[flow].start.max(self.virtual_time);
        self.tag_head(flow);
    }

    fn tag_head(&mut self, flow: usize) {
        let FlowTags { start, head_cost } = self.flows[flow];
        self.heads.push(Reverse((start + stretch(head_cost, self.weights.step(flow)), flow as u32)));
    }
}

impl Scheduler for Scfq {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            self.flows[flow].head_cost = cost;
            self.activate(flow);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        let Reverse((tag, flow)) = self.heads.pop()?;
        self.virtual_time = self.virtual_time.max(tag);
        Some(flow as usize)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        self.flows[flow].start += stretch(cost, self.weights.step(flow));
        if let Some(next) = next {
            self.flows[flow].head_cost = next;
            self.tag_head(flow);
        }
    }
}

impl CreditAware for Scfq {
    fn select_covered(&mut self, covered: &dyn Fn(usize) -> bool) -> Option<usize> {
        for index in (0..self.blocked.len()).rev() {
            if covered(self.blocked[index] as usize) {
                let flow = self.blocked.swap_remove(index);
                self.activate(flow as usize);
            }
        }
        while let Some(&Reverse((_, flow))) = self.heads.peek().filter(|head| !covered(head.0.1 as usize)) {
            self.heads.pop();
            self.blocked.push(flow);
        }
        self.select(Time::ZERO)
    }
}
