//! What the real line has yet to send of each flow, to set beside the fluid server's.

use super::{Gps, work_in, work_of};
use crate::{Setup, Transmission};
use primitives::Rate;

#[derive(Debug)]
pub(super) struct Backlogs {
    /// Bytes that have not started, by flow.
    pub(super) queued: Vec<u64>,
    pub(super) rates: Vec<Rate>,
    on_channel: Vec<Option<Transmission>>,
}

impl Backlogs {
    pub(super) fn new(setup: &Setup) -> Self {
        Self {
            queued: vec![0; setup.flows],
            rates: setup.channels.to_vec(),
            on_channel: vec![None; setup.channels.len()],
        }
    }

    pub(super) fn start(&mut self, packet: &Transmission) {
        self.queued[packet.flow] -= packet.cost;
        self.on_channel[packet.channel] = Some(*packet);
    }

    pub(super) fn finish(&mut self, packet: &Transmission) {
        self.on_channel[packet.channel] = None;
    }

    /// The flow on each busy channel.
    pub(super) fn in_service(&self) -> impl Iterator<Item = usize> {
        self.on_channel.iter().flatten().map(|packet| packet.flow)
    }

    fn packets_of(&self, flow: usize) -> impl Iterator<Item = &Transmission> {
        self.on_channel.iter().flatten().filter(move |packet| packet.flow == flow)
    }

    /// The bits per second of the channels that `flow` holds.
    pub(super) fn rate_of(&self, flow: usize) -> u64 {
        self.packets_of(flow).map(|packet| self.rates[packet.channel].bps()).sum()
    }

    /// The work by which `flow` is behind `gps`, at that server's clock. A frame's overhead goes before its bytes.
    pub(super) fn lag(&self, flow: usize, gps: &Gps) -> i128 {
        let unsent = |packet: &Transmission| {
            work_of(packet.cost).min(work_in(packet.departure - gps.clock, self.rates[packet.channel]))
        };
        let backlog = work_of(self.queued[flow]) + self.packets_of(flow).map(unsent).sum::<u128>();
        backlog as i128 - gps.backlog(flow) as i128
    }
}
