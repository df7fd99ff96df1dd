//! The disciplines by themselves, against arithmetic and their papers.

mod flow_control;
mod qfq_plus;
mod shares;
mod tandem_queue;

use credit_sched::{Discipline, FlowSettings, Instance, Scheduler, Setup, Time};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::VecDeque;

const MTU: u64 = 1500;

fn random(seed: u64) -> Xoshiro256PlusPlus {
    println!("seed {seed}");
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn weighing(weight: f64) -> FlowSettings {
    let mut settings = FlowSettings::default();
    settings.weight = weight;
    settings
}

/// A scheduler, and the packets that its owner would keep.
struct Queues {
    scheduler: Instance,
    mtu: u64,
    packets: Vec<VecDeque<u64>>,
    queued: Vec<u64>,
    sent: Vec<u64>,
}

impl Queues {
    fn new(discipline: &Discipline, weights: &[f64], classes: usize, mtu: u64) -> Self {
        let (flows, settings) = (weights.len(), |flow: usize| weighing(weights[flow]));
        let scheduler =
            discipline.build(&Setup::new(flows, mtu).in_classes(classes).with_settings(&settings));
        Self {
            scheduler,
            mtu,
            packets: vec![VecDeque::new(); flows],
            queued: vec![0; flows],
            sent: vec![0; flows],
        }
    }

    fn push(&mut self, flow: usize, bytes: u64) {
        self.scheduler.enqueue(Time::ZERO, flow, bytes, self.packets[flow].is_empty());
        self.packets[flow].push_back(bytes);
        self.queued[flow] += bytes;
    }

    /// Gives `flow` enough that not even a fluid server sees it empty.
    fn top_up(&mut self, flow: usize, mut size: impl FnMut(usize) -> u64) {
        while self.queued[flow] < 6 * self.mtu {
            self.push(flow, size(flow));
        }
    }

    fn serve(&mut self) -> usize {
        let flow = self.scheduler.select(Time::ZERO).unwrap();
        let bytes = self.packets[flow].pop_front().unwrap();
        self.scheduler.charge(flow, bytes, self.packets[flow].front().copied());
        self.queued[flow] -= bytes;
        self.sent[flow] += bytes;
        flow
    }

    /// The flows of the next `turns`, all of which stay backlogged, and the bytes of each turn.
    fn backlogged(&mut self, turns: usize, mut size: impl FnMut(usize) -> u64) -> Vec<(usize, u64)> {
        (0..self.packets.len()).for_each(|flow| self.top_up(flow, &mut size));
        let turn = |_| {
            let before: u64 = self.sent.iter().sum();
            let flow = self.serve();
            self.top_up(flow, &mut size);
            (flow, self.sent.iter().sum::<u64>() - before)
        };
        (0..turns).map(turn).collect()
    }
}
