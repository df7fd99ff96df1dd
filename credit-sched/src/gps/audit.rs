//! How far any discipline strays from the fluid server.

use super::backlogs::Backlogs;
use super::{Gps, total_rate, work_of};
use crate::quanta::Weights;
use crate::{Setup, Time, Transmission};

/// The worst that one flow has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Zeroable)]
pub struct Deviation {
    /// The most bytes by which its service was behind the fluid server's.
    pub lag: u64,
    /// The most by which it was ahead.
    pub lead: u64,
    /// The most packets that it started in a row while another flow waited; at least 1.
    pub burst: u64,
}

/// Runs a fluid server beside a line, with the same arrivals and the flows' weights.
#[derive(Debug)]
pub struct Audit {
    gps: Gps,
    backlogs: Backlogs,
    weights: Weights,
    queued: u64,
    /// The flow that started the last packet, and how many in a row.
    run: (usize, u64),
    worst: Vec<Deviation>,
}

impl Audit {
    /// For an idle line.
    pub fn new(setup: &Setup) -> Self {
        Self {
            gps: Gps::new(setup.flows, total_rate(setup.channels)),
            backlogs: Backlogs::new(setup),
            weights: Weights::new(setup),
            queued: 0,
            run: (0, 0),
            worst: bytemuck::zeroed_vec(setup.flows),
        }
    }

    /// A packet of `cost` bytes joins `flow`.
    pub fn enqueue(&mut self, now: Time, flow: usize, cost: u64) {
        self.advance(now);
        self.gps.arrive(flow, self.weights.whole(flow), work_of(cost));
        self.backlogs.queued[flow] += cost;
        self.queued += cost;
    }

    /// A packet starts.
    pub fn start(&mut self, packet: &Transmission) {
        self.advance(packet.start);
        let flow = packet.flow;
        let goes_on = self.run.0 == flow && self.queued > self.backlogs.queued[flow];
        self.run = (flow, if goes_on { self.run.1 + 1 } else { 1 });
        self.worst[flow].burst = self.worst[flow].burst.max(self.run.1);
        self.gps.allow_for_overhead(packet, self.backlogs.rates[packet.channel]);
        self.backlogs.start(packet);
        self.queued -= packet.cost;
        self.sample();
    }

    /// A packet departs.
    pub fn finish(&mut self, packet: &Transmission) {
        self.advance(packet.departure);
        self.backlogs.finish(packet);
    }

    /// Each flow that has sent a packet, and its worst.
    pub fn deviations(&self) -> impl Iterator<Item = (usize, Deviation)> {
        self.worst.iter().copied().enumerate().filter(|(_, worst)| worst.burst > 0)
    }

    /// A flow that is not in service only falls behind. One that is can turn wherever a rate changes.
    fn advance(&mut self, now: Time) {
        while self.gps.clock < now {
            self.gps.advance(self.gps.next_change(u128::MAX).min(now));
            self.sample();
        }
    }

    fn sample(&mut self) {
        for flow in self.backlogs.in_service() {
            let (lag, worst) = (self.backlogs.lag(flow, &self.gps), &mut self.worst[flow]);
            let extreme = if lag > 0 { &mut worst.lag } else { &mut worst.lead };
            *extreme = (*extreme).max(((lag.unsigned_abs() + work_of(1) / 2) / work_of(1)) as u64);
        }
    }
}
