//! The Deficit Table: Martínez, Alfaro and Sánchez, "Improving the flexibility of the Deficit Table scheduler".

mod table;

pub use table::{Entry, Method, Misfit, Requirement, Table};

use crate::bit_set::BitSet;
use crate::drr::Account;
use crate::quanta::credit;
use crate::{CreditAware, Scheduler, Setup, Time};

/// Goes round a table whose entries each give one flow a quantum, so that a flow's service is spread over the round.
#[derive(Debug)]
pub(crate) struct DeficitTable {
    /// The flow and the quantum of each entry.
    entries: Vec<(u32, i64)>,
    /// The entries of flow f are `places[first_place[f]..first_place[f + 1]]`.
    places: Vec<u32>,
    first_place: Vec<u32>,
    /// The entries whose flow has packets.
    active: BitSet,
    next_entry: usize,
    visiting: Option<usize>,
    accounts: Vec<Account>,
    unit: u64,
}

impl DeficitTable {
    pub(crate) fn new(table: &Table, setup: &Setup) -> Self {
        let largest_turn = credit(setup.max_turn.div_ceil(table.unit)) as f64;
        let quantum = |(flow, turns): (usize, f64)| (flow as u32, (turns * largest_turn).round() as i64);
        let entries: Vec<_> = table.turns(setup).into_iter().map(quantum).collect();
        let mut places: Vec<u32> = (0..entries.len() as u32).collect();
        places.sort_by_key(|&place| entries[place as usize].0);
        let mut first_place = vec![0; setup.flows + 1];
        for (index, &place) in (1..).zip(&places) {
            first_place[entries[place as usize].0 as usize + 1] = index;
        }
        Self {
            active: BitSet::new(entries.len()),
            entries,
            places,
            first_place,
            next_entry: 0,
            visiting: None,
            accounts: bytemuck::zeroed_vec(setup.flows),
            unit: table.unit,
        }
    }

    fn mark(&mut self, flow: usize, change: impl Fn(&mut BitSet, usize)) {
        for &place in &self.places[self.first_place[flow] as usize..self.first_place[flow + 1] as usize] {
            change(&mut self.active, place as usize);
        }
    }

    fn units(&self, cost: u64) -> u64 {
        if self.unit == 1 { cost } else { cost.div_ceil(self.unit) }
    }

    #[inline]
    fn choose(&mut self, covered: impl Fn(usize) -> bool) -> Option<usize> {
        if let Some(flow) = self.visiting.take_if(|flow| !covered(*flow)) {
            self.accounts[flow].forfeit();
        }
        let (mut from, mut first_blocked) = (self.next_entry, None);
        while self.visiting.is_none() {
            let place = self.active.next_round(from).filter(|&place| Some(place) != first_blocked)?;
            let (flow, quantum) = (self.entries[place].0 as usize, self.entries[place].1);
            let account = &mut self.accounts[flow];
            from = place + 1;
            if covered(flow) {
                (self.next_entry, first_blocked) = (from, None);
                account.deficit += quantum;
                self.visiting = account.covers_head().then_some(flow);
            } else {
                first_blocked.get_or_insert(place);
                account.forfeit();
            }
        }
        self.visiting
    }
}

impl Scheduler for DeficitTable {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            self.accounts[flow].head_cost = credit(self.units(cost));
            self.mark(flow, BitSet::insert);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        self.choose(|_| true)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let (cost, next) = (self.units(cost), next.map(|next| self.units(next)));
        if !self.accounts[flow].pay(cost, next) {
            self.visiting = None;
        }
        if next.is_none() {
            self.mark(flow, BitSet::remove);
        }
    }

    fn refund(&mut self, flow: usize, amount: u64) {
        self.accounts[flow].deficit += credit(amount) / self.unit as i64;
    }
}

impl CreditAware for DeficitTable {
    fn select_covered(&mut self, covered: &dyn Fn(usize) -> bool) -> Option<usize> {
        self.choose(covered)
    }
}
