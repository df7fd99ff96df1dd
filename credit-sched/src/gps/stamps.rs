//! The virtual start and finish of each flow's head packet, in order.

use super::{Gps, SLACK};
use primitives::{Rate, Slab, Slot};
use std::collections::BTreeSet;

/// What is still queued of one spell. A tag is worked out from the spell's origin, so roundings do not add up, and
/// the packets of a class may leave in another order than they came.
#[derive(Clone, Copy, Debug, Default)]
struct Unsent {
    origin: u128,
    from: u128,
    to: u128,
    next: Slot,
}

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct FlowStamps {
    start: u128,
    finish: u128,
    weight: u64,
    first: Slot,
    last: Slot,
}

/// A fluid server, and the flows that stand as candidates by its virtual times.
#[derive(Debug)]
pub(super) struct Stamps {
    pub(super) gps: Gps,
    /// Whether a packet must wait until the fluid server has begun it.
    holds_back: bool,
    by_start: BTreeSet<(u128, usize)>,
    by_finish: BTreeSet<(u128, usize)>,
    flows: Vec<FlowStamps>,
    unsent: Slab<Unsent>,
}

impl Stamps {
    pub(super) fn new(flows: usize, rate: Rate, holds_back: bool) -> Self {
        Self {
            gps: Gps::new(flows, rate),
            holds_back,
            by_start: BTreeSet::new(),
            by_finish: BTreeSet::new(),
            flows: bytemuck::zeroed_vec(flows),
            unsent: Slab::default(),
        }
    }

    pub(super) fn arrive(&mut self, flow: usize, weight: u64, work: u128) {
        let (spell, state) = (self.gps.arrive(flow, weight, work), &mut self.flows[flow]);
        if state.first != 0 && spell.work > 0 {
            return self.unsent[state.last].to += work;
        }
        let slot = self.unsent.insert(Unsent {
            origin: spell.origin,
            from: spell.work,
            to: spell.work + work,
            next: 0,
        });
        *if state.first == 0 { &mut state.first } else { &mut self.unsent[state.last].next } = slot;
        (state.last, state.weight) = (slot, weight);
    }

    /// Takes `work` off the front of `flow`, which is no candidate then.
    pub(super) fn send(&mut self, flow: usize, mut work: u128) {
        let state = &mut self.flows[flow];
        if !self.by_finish.remove(&(state.finish, flow)) {
            self.by_start.remove(&(state.start, flow));
        }
        while work > 0 {
            let Unsent { from, to, next, .. } = &mut self.unsent[state.first];
            let part = work.min(*to - *from);
            (*from, work) = (*from + part, work - part);
            if from == to {
                let next = *next;
                self.unsent.free(std::mem::replace(&mut state.first, next));
            }
        }
    }

    /// Stamps the head of `flow`, a packet of `work`.
    pub(super) fn stamp(&mut self, flow: usize, work: u128) {
        let state = &mut self.flows[flow];
        let (Unsent { origin, from, .. }, weight) = (self.unsent[state.first], u128::from(state.weight));
        state.finish = origin + (from + work) / weight;
        if self.holds_back {
            state.start = origin + from / weight;
        }
    }

    /// Makes `flow`, whose head is stamped, a candidate.
    pub(super) fn nominate(&mut self, flow: usize) {
        let FlowStamps { start, finish, .. } = self.flows[flow];
        if start > self.gps.virtual_time + SLACK {
            self.by_start.insert((start, flow));
        } else {
            self.by_finish.insert((finish, flow));
        }
    }

    pub(super) fn finish(&self, flow: usize) -> u128 {
        self.flows[flow].finish
    }

    /// Of the candidates that are not held back, the first to finish.
    pub(super) fn best(&mut self) -> Option<usize> {
        while let Some((_, flow)) =
            self.next_to_start().filter(|next| next.0 <= self.gps.virtual_time + SLACK)
        {
            self.by_start.pop_first();
            self.by_finish.insert((self.finish(flow), flow));
        }
        self.by_finish.first().map(|&(_, flow)| flow)
    }

    /// Of those that are held back, the first to start, and when.
    pub(super) fn next_to_start(&self) -> Option<(u128, usize)> {
        self.by_start.first().copied()
    }
}
