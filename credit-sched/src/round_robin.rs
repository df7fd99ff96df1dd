//! Weighted round robin: as many turns per round as a flow's weight, whatever they cost.

use crate::drr::Drr;
use crate::{Scheduler, Setup, Time};

/// DRR in which every turn costs 1, which also carries fractions of a turn over to the next round.
#[derive(Debug)]
pub(crate) struct RoundRobin(Drr);

impl RoundRobin {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self(Drr::new(&Setup { max_turn: 1, ..*setup }))
    }
}

impl Scheduler for RoundRobin {
    fn enqueue(&mut self, now: Time, flow: usize, _cost: u64, first: bool) {
        self.0.enqueue(now, flow, 1, first);
    }

    fn select(&mut self, now: Time) -> Option<usize> {
        self.0.select(now)
    }

    fn charge(&mut self, flow: usize, _cost: u64, next: Option<u64>) {
        self.0.charge(flow, 1, next.map(|_| 1));
    }
}
