//! QFQ+: Valente, "Reducing the execution time of fair-queueing packet schedulers".
//!
//! Flows of one weight and one largest packet form aggregates, which QFQ schedules and DRR serves inside. Only the m
//! flows that are backlogged count toward an aggregate's weight, m·w, and its budget, m·L. A whole budget then takes
//! L/w of virtual time whatever m is, so flows come and go without moving their aggregate.

mod groups;

use crate::quanta::{step, stretch, whole_weight};
use crate::{Scheduler, Setup, Time};
use groups::{Groups, List};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct Member {
    /// With the quantum of its next visit, or of the one under way.
    deficit: i32,
    head_cost: i32,
    /// Zero until its first packet.
    aggregate: u32,
    /// The flow behind it in its aggregate's round.
    next: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Aggregate {
    /// Its virtual start, which moves on with the service that it uses.
    start: u128,
    /// The weight of each of its flows, and the virtual time of a byte at that weight.
    weight: u64,
    flow_step: u64,
    /// The same at the weight of all that are backlogged.
    step: u64,
    /// The backlogged flows; the first has the turn.
    round: List,
    largest_packet: i32,
    backlogged: u16,
    members: u16,
    /// Its group's slots are 2 to this power.
    shift: u32,
}

impl Aggregate {
    fn budget(&self) -> u128 {
        stretch(self.largest_packet as u64, self.flow_step)
    }

    fn set_backlogged(&mut self, count: u16) {
        self.backlogged = count;
        self.step = self.flow_step / u64::from(count.max(1));
    }

    /// Ends the visit of the first flow if it cannot pay for its next packet.
    #[inline]
    fn move_on(&mut self, flows: &mut [Member]) {
        loop {
            let first = self.round.first;
            let flow = &mut flows[first as usize];
            if flow.deficit >= flow.head_cost {
                return;
            }
            flow.deficit += self.largest_packet;
            flows[self.round.last as usize].next = first;
            self.round = List { first: flows[first as usize].next, last: first };
        }
    }
}

#[derive(Debug)]
pub(crate) struct QfqPlus {
    virtual_time: u128,
    backlogged_weight: u64,
    /// The virtual time of a byte at that weight.
    step: u64,
    /// The aggregate in service, or 0, and what is left of its budget.
    serving: u32,
    budget: u128,
    groups: Groups,
    aggregates: Vec<Aggregate>,
    flows: Vec<Member>,
    kind_of_flow: Vec<u32>,
    /// For each weight and largest packet: an empty aggregate, and the one that takes new flows.
    kinds: Vec<(Aggregate, u32)>,
    most_members: u16,
}

impl QfqPlus {
    pub(crate) fn new(most_members: u16, setup: &Setup) -> Self {
        let (mut kinds, mut known) = (Vec::new(), HashMap::new());
        let kind = |flow| {
            let settings = setup.flow(flow);
            let (weight, largest) =
                (whole_weight(settings.weight), settings.mtu.map_or(setup.max_turn, u64::from));
            *known.entry((weight, largest)).or_insert_with(|| {
                let (flow_step, largest_packet) = (step(weight), largest as i32);
                let shift = stretch(largest, flow_step).next_power_of_two().ilog2();
                kinds.push((
                    Aggregate { weight, flow_step, largest_packet, shift, ..Aggregate::default() },
                    0,
                ));
                kinds.len() as u32 - 1
            })
        };
        let kind_of_flow = (0..if setup.settings.is_some() { setup.flows } else { 1 }).map(kind).collect();
        let shifts = || kinds.iter().map(|(kind, _)| kind.shift);
        Self {
            virtual_time: 0,
            backlogged_weight: 0,
            step: 0,
            serving: 0,
            budget: 0,
            groups: Groups::new(shifts().min().unwrap_or(0)..=shifts().max().unwrap_or(0), setup.flows),
            aggregates: vec![Aggregate::default()],
            flows: bytemuck::zeroed_vec(setup.flows),
            kind_of_flow,
            kinds,
            most_members,
        }
    }

    #[cold]
    fn admit(&mut self, flow: usize) {
        let (empty, open) = &mut self.kinds[self.kind_of_flow.get(flow).map_or(0, |&kind| kind as usize)];
        if *open == 0 || self.aggregates[*open as usize].members == self.most_members {
            *open = self.aggregates.len() as u32;
            self.aggregates.push(*empty);
        }
        self.aggregates[*open as usize].members += 1;
        self.flows[flow].aggregate = *open;
    }

    fn set_backlogged_weight(&mut self, weight: u64) {
        (self.backlogged_weight, self.step) = (weight, step(weight.max(1)));
    }

    fn activate(&mut self, flow: usize, cost: u64) {
        if self.flows[flow].aggregate == 0 {
            self.admit(flow);
        }
        let state = &mut self.flows[flow];
        let number = state.aggregate;
        let aggregate = &mut self.aggregates[number as usize];
        (state.deficit, state.head_cost) = (state.deficit + aggregate.largest_packet, cost as i32);
        if aggregate.backlogged == 0 {
            aggregate.round.first = flow as u32;
            aggregate.start = aggregate.start.max(self.virtual_time);
            self.groups.insert(number, aggregate.shift, aggregate.start, self.virtual_time);
        } else {
            self.flows[aggregate.round.last as usize].next = flow as u32;
        }
        aggregate.round.last = flow as u32;
        aggregate.set_backlogged(aggregate.backlogged + 1);
        let weight = self.backlogged_weight + aggregate.weight;
        self.set_backlogged_weight(weight);
    }

    fn deactivate(&mut self, flow: usize) {
        let (aggregate, state) = (&mut self.aggregates[self.serving as usize], &mut self.flows[flow]);
        if aggregate.backlogged > 1 {
            // The rest of its quantum goes with it, or the others would have been served at its expense.
            let unused = stretch(state.deficit.max(0) as u64, aggregate.step);
            (aggregate.start, self.budget) = (aggregate.start + unused, self.budget.saturating_sub(unused));
        } else {
            self.groups.retire(aggregate.shift, None, self.virtual_time);
            self.serving = 0;
        }
        // An idle flow keeps a debt, but saves no credit.
        state.deficit = state.deficit.min(0);
        aggregate.round.first = state.next;
        aggregate.set_backlogged(aggregate.backlogged - 1);
        let weight = self.backlogged_weight - aggregate.weight;
        self.set_backlogged_weight(weight);
    }
}

impl Scheduler for QfqPlus {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            self.activate(flow, cost);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        if self.serving != 0 {
            let aggregate = &mut self.aggregates[self.serving as usize];
            aggregate.move_on(&mut self.flows);
            let flow = aggregate.round.first as usize;
            if stretch(self.flows[flow].head_cost as u64, aggregate.step) <= self.budget {
                return Some(flow);
            }
            self.groups.retire(aggregate.shift, Some(aggregate.start), self.virtual_time);
        }
        self.serving = self.groups.first(&mut self.virtual_time)?;
        let aggregate = &mut self.aggregates[self.serving as usize];
        self.budget = aggregate.budget();
        Some(aggregate.round.first as usize)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let aggregate = &mut self.aggregates[self.serving as usize];
        let used = stretch(cost, aggregate.step);
        aggregate.start += used;
        self.budget = self.budget.saturating_sub(used);
        self.virtual_time += stretch(cost, self.step);
        self.flows[flow].deficit -= cost as i32;
        match next {
            Some(next) => self.flows[flow].head_cost = next as i32,
            None => self.deactivate(flow),
        }
    }
}
