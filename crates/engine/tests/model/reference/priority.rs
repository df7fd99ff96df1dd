//! Strict priority, with a round of DRR for each level.

use super::Id;
use super::arbiter::Arbiter;
use super::schedulers::Scheduler;
use credit_sched::{Discipline, FlowSettings};
use std::collections::BTreeMap;

pub(super) struct Priority {
    of_flow: Vec<i32>,
    levels: BTreeMap<i32, Scheduler>,
}

impl Priority {
    pub(super) fn new(max_turn: u64, flows: impl Iterator<Item = FlowSettings>) -> Self {
        let of_flow: Vec<i32> = flows.map(|flow| flow.priority).collect();
        let level = |&priority| (priority, Scheduler::new(Some(&Discipline::Drr), max_turn));
        Self { levels: of_flow.iter().map(level).collect(), of_flow }
    }

    fn level(&mut self, flow: usize) -> &mut Scheduler {
        self.levels.get_mut(&self.of_flow[flow]).unwrap()
    }
}

impl Arbiter for Priority {
    fn push(&mut self, flow: usize, weight: f64, id: Id, cost: u64) {
        self.level(flow).push(flow, weight, id, cost);
    }

    fn queued(&self, flow: usize) -> Vec<Id> {
        self.levels[&self.of_flow[flow]].queued(flow)
    }

    fn choose(&mut self) -> Option<usize> {
        self.levels.values_mut().rev().find_map(Scheduler::choose)
    }

    fn serve(&mut self, flow: usize, count: usize) {
        self.level(flow).serve(flow, count);
    }

    fn refund(&mut self, flow: usize, subunits: u64) {
        self.level(flow).refund(flow, subunits);
    }
}
