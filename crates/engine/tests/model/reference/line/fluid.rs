//! Generalized processor sharing, with the virtual time of Parekh and Gallager.

use super::{Frame, ROUNDING};
use crate::reference::Id;
use std::collections::BTreeMap;

pub(super) struct Fluid {
    /// Bytes per picosecond.
    rate: f64,
    weights: Vec<f64>,
    /// The bytes served per unit of weight.
    pub(super) virtual_time: f64,
    /// The virtual start and finish of each frame.
    pub(super) tags: BTreeMap<Id, (f64, f64)>,
    /// Bytes of overhead, which it sits out before it serves flows again.
    pub(super) overhead: f64,
    /// By flow: the virtual finish of its last frame.
    last_finish: Vec<f64>,
}

impl Fluid {
    pub(super) fn new(rate: f64, weights: Vec<f64>) -> Self {
        let last_finish = vec![0.0; weights.len()];
        Self { rate, weights, virtual_time: 0.0, tags: BTreeMap::new(), overhead: 0.0, last_finish }
    }

    /// This `fraction` of `frame` arrives.
    pub(super) fn arrive(&mut self, Frame { id, flow, bytes }: Frame, fraction: f64) {
        let start = self.last_finish[flow].max(self.virtual_time);
        self.last_finish[flow] = start + bytes * fraction / self.weights[flow];
        self.tags.insert(id, (start, self.last_finish[flow]));
    }

    pub(super) fn backlog(&self, flow: usize) -> f64 {
        (self.last_finish[flow] - self.virtual_time).max(0.0) * self.weights[flow]
    }

    fn backlogged(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&flow| self.backlog(flow) > ROUNDING)
    }

    fn backlogged_weight(&self) -> f64 {
        self.backlogged().map(|flow| self.weights[flow]).sum()
    }

    pub(super) fn rate_of(&self, flow: usize) -> f64 {
        if self.backlog(flow) > ROUNDING {
            self.rate * self.weights[flow] / self.backlogged_weight()
        } else {
            0.0
        }
    }

    /// The picoseconds of service until a flow empties, less what rounding may have added.
    pub(super) fn until_a_flow_empties(&self) -> Option<f64> {
        let time = |flow| (self.backlog(flow) - ROUNDING / 2.0) / self.rate_of(flow);
        self.backlogged().map(time).reduce(f64::min)
    }

    pub(super) fn elapse(&mut self, ps: f64) {
        let paused = self.overhead.min(ps * self.rate);
        let mut bytes = ps * self.rate - paused;
        self.overhead -= paused;
        while let Some(end) = self.backlogged().map(|flow| self.last_finish[flow]).reduce(f64::min) {
            let weight = self.backlogged_weight();
            let needed = (end - self.virtual_time) * weight;
            if needed > bytes {
                self.virtual_time += bytes / weight;
                return;
            }
            (self.virtual_time, bytes) = (end, bytes - needed);
        }
    }
}
