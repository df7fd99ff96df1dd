//! Strict priority, with deficit round robin among the flows of one priority.

use crate::bit_set::BitSet;
use crate::drr::{Account, Round};
use crate::per_flow::PerFlow;
use crate::quanta::{Quanta, credit};
use crate::{CreditAware, Scheduler, Setup, Time};
use primitives::FlowTable;

/// The flows' priorities as levels, of which 0 goes first.
#[derive(Debug)]
pub(crate) struct Levels {
    of_flow: PerFlow<u32>,
    pub(crate) count: usize,
}

impl Levels {
    pub(crate) fn new(setup: &Setup) -> Self {
        let mut distinct: Vec<i32> = PerFlow::new(setup, |flow| flow.priority).values().collect();
        distinct.sort_unstable_by(|a, b| b.cmp(a));
        distinct.dedup();
        let level = |priority| distinct.partition_point(|&higher| higher > priority) as u32;
        Self { of_flow: PerFlow::new(setup, |flow| level(flow.priority)), count: distinct.len().max(1) }
    }

    pub(crate) fn of(&self, flow: usize) -> usize {
        self.of_flow.of(flow) as usize
    }
}

#[derive(Debug)]
pub(crate) struct Priority {
    levels: Levels,
    rounds: Vec<Round>,
    backlogged: BitSet,
    accounts: FlowTable<Account>,
    quanta: Quanta,
}

impl Priority {
    pub(crate) fn new(setup: &Setup) -> Self {
        let levels = Levels::new(setup);
        Self {
            rounds: vec![Round::default(); levels.count],
            backlogged: BitSet::new(levels.count),
            levels,
            accounts: setup.table(),
            quanta: Quanta::new(setup),
        }
    }
}

impl Scheduler for Priority {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            let level = self.levels.of(flow);
            self.rounds[level].join(flow, &mut self.accounts[flow], cost);
            self.backlogged.insert(level);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        self.rounds[self.backlogged.first_from(0)?].select(&mut self.accounts, &self.quanta, |_| true)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let level = self.levels.of(flow);
        self.rounds[level].charge(flow, &mut self.accounts[flow], cost, next);
        if self.rounds[level].is_empty() {
            self.backlogged.remove(level);
        }
    }

    fn refund(&mut self, flow: usize, amount: u64) {
        self.accounts[flow].deficit += credit(amount);
    }
}

impl CreditAware for Priority {
    fn select_covered(&mut self, covered: &dyn Fn(usize) -> bool) -> Option<usize> {
        self.backlogged
            .members()
            .find_map(|level| self.rounds[level].select(&mut self.accounts, &self.quanta, covered))
    }
}
