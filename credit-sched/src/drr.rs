//! Deficit round robin: Shreedhar and Varghese, "Efficient Fair Queuing Using Deficit Round Robin".

use crate::quanta::{Quanta, credit};
use crate::{CreditAware, Scheduler, Setup, Time};
use primitives::FlowTable;
use std::collections::VecDeque;

/// A flow's deficit counter, and the packet that it is saving for.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub(crate) struct Account {
    /// Negative after a turn of several frames that cost more than was left.
    pub(crate) deficit: i64,
    pub(crate) head_cost: i64,
}

impl Account {
    #[inline]
    pub(crate) fn covers_head(&self) -> bool {
        self.deficit >= self.head_cost
    }

    /// A flow that is empty, or counts as empty, keeps its debts but not its savings.
    #[inline]
    pub(crate) fn forfeit(&mut self) {
        self.deficit = self.deficit.min(0);
    }

    /// Pays for a turn, and says whether the visit goes on.
    #[inline]
    pub(crate) fn pay(&mut self, cost: u64, next: Option<u64>) -> bool {
        self.deficit -= credit(cost);
        match next {
            Some(next) => self.head_cost = credit(next),
            None => self.forfeit(),
        }
        next.is_some() && self.covers_head()
    }
}

/// The backlogged flows that take turns with each other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Round {
    waiting: VecDeque<u32>,
    /// The flow being visited, which has had its quantum.
    visiting: Option<usize>,
}

impl Round {
    pub(crate) fn join(&mut self, flow: usize, account: &mut Account, cost: u64) {
        account.head_cost = credit(cost);
        self.waiting.push_back(flow as u32);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.visiting.is_none() && self.waiting.is_empty()
    }

    #[inline]
    pub(crate) fn select(
        &mut self,
        accounts: &mut FlowTable<Account>,
        quanta: &Quanta,
        covered: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        if let Some(flow) = self.visiting.take_if(|flow| !covered(*flow)) {
            accounts[flow].forfeit();
            self.waiting.push_back(flow as u32);
        }
        let mut blocked = 0;
        // A debt is less than one turn, so no covered flow is passed over twice running.
        while self.visiting.is_none() && blocked < self.waiting.len() {
            let flow = self.waiting.pop_front()? as usize;
            let account = &mut accounts[flow];
            if covered(flow) {
                blocked = 0;
                account.deficit += quanta.of(flow);
                self.visiting = account.covers_head().then_some(flow);
            } else {
                blocked += 1;
                account.forfeit();
            }
            if self.visiting.is_none() {
                self.waiting.push_back(flow as u32);
            }
        }
        self.visiting
    }

    #[inline]
    pub(crate) fn charge(&mut self, flow: usize, account: &mut Account, cost: u64, next: Option<u64>) {
        if !account.pay(cost, next) {
            self.visiting = None;
            if next.is_some() {
                self.waiting.push_back(flow as u32);
            }
        }
    }
}

/// Serves a flow while its deficit covers its next packet.
#[derive(Debug)]
pub(crate) struct Drr {
    round: Round,
    accounts: FlowTable<Account>,
    quanta: Quanta,
}

impl Drr {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { round: Round::default(), accounts: setup.table(), quanta: Quanta::new(setup) }
    }
}

impl Scheduler for Drr {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        if first {
            self.round.join(flow, &mut self.accounts[flow], cost);
        }
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        self.round.select(&mut self.accounts, &self.quanta, |_| true)
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        self.round.charge(flow, &mut self.accounts[flow], cost, next);
    }

    fn refund(&mut self, flow: usize, amount: u64) {
        self.accounts[flow].deficit += credit(amount);
    }
}

impl CreditAware for Drr {
    fn select_covered(&mut self, covered: &dyn Fn(usize) -> bool) -> Option<usize> {
        self.round.select(&mut self.accounts, &self.quanta, covered)
    }
}
