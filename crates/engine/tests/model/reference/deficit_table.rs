//! The Deficit Table of Martínez, Alfaro and Sánchez, entry by entry. A test table's `mtu` is a power of two, so
//! floating point is exact here.

use super::Id;
use super::arbiter::Arbiter;
use credit_sched::FlowSettings;
use credit_sched::deficit_table::Table;
use std::cmp::Reverse;
use std::collections::VecDeque;

#[derive(Clone, Default)]
struct Flow {
    packets: VecDeque<(Id, f64)>,
    deficit: f64,
}

impl Flow {
    fn covers_head(&self) -> bool {
        self.packets.front().is_some_and(|&(_, cost)| cost <= self.deficit)
    }
}

pub(super) struct DeficitTable {
    /// Each entry's flow and its weight in largest turns, with the next entry in front.
    entries: VecDeque<(usize, f64)>,
    selected: Option<usize>,
    flows: Vec<Flow>,
    unit: u64,
    max_turn: f64,
}

/// Each weight is spread evenly over a power of two of entries, at the first free places, the most entries first.
fn spread(mut flows: Vec<(usize, f64)>) -> impl Iterator<Item = (usize, f64)> {
    let count = |weight: f64| [64, 32, 16, 8, 4, 2].into_iter().find(|&n| n as f64 <= weight).unwrap_or(1);
    flows.sort_by_key(|&(_, weight)| Reverse(count(weight)));
    let length = flows.iter().map(|&(_, weight)| count(weight)).sum::<usize>().next_power_of_two();
    let mut places = vec![None; length];
    for (flow, weight) in flows {
        let first = places.iter().position(Option::is_none).unwrap();
        for place in (first..length).step_by(length / count(weight)) {
            places[place] = Some((flow, weight / count(weight) as f64));
        }
    }
    places.into_iter().flatten()
}

impl DeficitTable {
    pub(super) fn new(table: &Table, max_turn: u64, flows: impl Iterator<Item = FlowSettings>) -> Self {
        let mut weights: Vec<(usize, f64)> = flows.map(|flow| flow.weight).enumerate().collect();
        let flows = vec![Flow::default(); weights.len()];
        weights.retain(|&(flow, _)| table.entries.iter().all(|entry| entry.flow != flow));
        let named = table.entries.iter().map(|entry| (entry.flow, entry.weight as f64 / table.mtu as f64));
        Self {
            entries: named.chain(spread(weights)).collect(),
            selected: None,
            flows,
            unit: table.unit,
            max_turn: max_turn.div_ceil(table.unit) as f64,
        }
    }
}

impl Arbiter for DeficitTable {
    fn push(&mut self, flow: usize, _weight: f64, id: Id, cost: u64) {
        self.flows[flow].packets.push_back((id, cost.div_ceil(self.unit) as f64));
    }

    fn queued(&self, flow: usize) -> Vec<Id> {
        self.flows[flow].packets.iter().map(|&(id, _)| id).collect()
    }

    fn choose(&mut self) -> Option<usize> {
        while self.selected.is_none() && self.flows.iter().any(|flow| !flow.packets.is_empty()) {
            let (number, turns) = self.entries[0];
            self.entries.rotate_left(1);
            let flow = &mut self.flows[number];
            if !flow.packets.is_empty() {
                flow.deficit += turns * self.max_turn;
                self.selected = flow.covers_head().then_some(number);
            }
        }
        self.selected
    }

    fn serve(&mut self, flow: usize, count: usize) {
        let flow = &mut self.flows[flow];
        flow.deficit -= flow.packets.drain(..count).map(|(_, cost)| cost).sum::<f64>();
        if flow.packets.is_empty() {
            // A grant of several frames can leave a debt, which the paper has no need of.
            flow.deficit = flow.deficit.min(0.0);
        }
        if !flow.covers_head() {
            self.selected = None;
        }
    }

    fn refund(&mut self, flow: usize, subunits: u64) {
        self.flows[flow].deficit += subunits as f64 / self.unit as f64;
    }
}
