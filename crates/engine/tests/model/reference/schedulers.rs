//! The disciplines, straight from their descriptions. Test weights are multiples of 1/4 and their scale is a
//! power of two, so floating point is exact here.

use super::Id;
use super::arbiter::Arbiter;
use credit_sched::Discipline;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

#[derive(Default)]
struct Flow {
    packets: VecDeque<(Id, f64)>,
    quantum: f64,
    credit: f64,
}

/// First come, first served, and the disciplines that keep their flows in one or two lists.
#[derive(Default)]
pub(super) struct Scheduler {
    /// `None` is first come, first served.
    discipline: Option<Discipline>,
    max_turn: f64,
    flows: BTreeMap<usize, Flow>,
    high: VecDeque<usize>,
    /// lowQ; or the round of DRR; or, first come first served, the flow of each packet.
    low: VecDeque<usize>,
    /// The flows served in TQ-Smooth's pass, if one is under way.
    pass: Option<BTreeSet<usize>>,
    /// Whether the head of DRR's round has had its quantum.
    visiting: bool,
}

impl Scheduler {
    pub(super) fn new(discipline: Option<&Discipline>, max_turn: u64) -> Self {
        Self { discipline: discipline.cloned(), max_turn: max_turn as f64, ..Self::default() }
    }

    fn flow(&mut self, flow: usize) -> &mut Flow {
        self.flows.entry(flow).or_default()
    }

    fn counts_turns(&self) -> bool {
        matches!(self.discipline, Some(Discipline::RoundRobin))
    }

    fn join(&mut self, flow: usize) {
        let tandem = matches!(self.discipline, Some(Discipline::Tq | Discipline::TqSmooth));
        if tandem && self.flows[&flow].credit > 0.0 { &mut self.high } else { &mut self.low }.push_back(flow);
    }

    fn pop_low(&mut self) -> usize {
        let flow = self.low.pop_front().unwrap();
        self.flow(flow).credit += self.flows[&flow].quantum;
        flow
    }

    fn covers_head(&self, flow: usize) -> bool {
        self.flows[&flow].packets.front().is_some_and(|&(_, cost)| cost <= self.flows[&flow].credit)
    }
}

impl Arbiter for Scheduler {
    fn push(&mut self, flow: usize, weight: f64, id: Id, cost: u64) {
        let cost = if self.counts_turns() { self.max_turn } else { cost as f64 };
        self.flow(flow).quantum = weight * self.max_turn;
        self.flow(flow).packets.push_back((id, cost));
        if self.flows[&flow].packets.len() == 1 || self.discipline.is_none() {
            self.join(flow);
        }
    }

    fn queued(&self, flow: usize) -> Vec<Id> {
        self.flows[&flow].packets.iter().map(|&(id, _)| id).collect()
    }

    fn choose(&mut self) -> Option<usize> {
        if self.high.is_empty() && self.low.is_empty() {
            self.pass = None;
            return None;
        }
        match self.discipline {
            None => self.low.pop_front(),
            Some(Discipline::Tq) => self.high.pop_front().or_else(|| Some(self.pop_low())),
            Some(Discipline::TqSmooth) => {
                self.pass.take_if(|served| self.low.front().is_none_or(|head| served.contains(head)));
                if self.pass.is_none() && !self.high.is_empty() {
                    return self.high.pop_front();
                }
                let flow = self.pop_low();
                self.pass.get_or_insert_default().insert(flow);
                Some(flow)
            }
            Some(Discipline::Drr | Discipline::RoundRobin) => {
                while !self.visiting {
                    let flow = self.pop_low();
                    self.visiting = self.covers_head(flow);
                    if self.visiting { self.low.push_front(flow) } else { self.low.push_back(flow) }
                }
                self.low.front().copied()
            }
            Some(ref other) => panic!("the reference has no {other:?}"),
        }
    }

    fn serve(&mut self, flow: usize, count: usize) {
        let cost: f64 = self.flow(flow).packets.drain(..count).map(|(_, cost)| cost).sum();
        self.flow(flow).credit -= if self.counts_turns() { self.max_turn } else { cost };
        let idle = self.flows[&flow].packets.is_empty();
        if self.visiting {
            if self.covers_head(flow) {
                return;
            }
            self.visiting = false;
            self.low.pop_front();
            if idle {
                self.flow(flow).credit = self.flows[&flow].credit.min(0.0);
            }
        }
        if !idle && self.discipline.is_some() {
            self.join(flow);
        }
    }

    fn refund(&mut self, flow: usize, subunits: u64) {
        if !self.counts_turns() {
            self.flow(flow).credit += subunits as f64;
        }
    }
}
