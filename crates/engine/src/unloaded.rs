//! What traffic takes when it has the fabric to itself.

use crate::{Config, Topology};
use fabric::Interior;
use primitives::{Port, Time, Wire};

impl Config {
    /// From the first bit of a flow of `bytes` entering port `from` to its last bit leaving port `to`, in frames of
    /// the MTU at the port's rate.
    pub fn lone_flow_time(&self, from: Port, to: Port, bytes: u64) -> Time {
        let (wire, mtu) = (Wire::new(self.port_rate, self.overhead), u64::from(self.mtu));
        let rest = (bytes % mtu) as u32;
        let on_line =
            wire.time(self.mtu) * (bytes / mtu) + if rest > 0 { wire.time(rest) } else { Time::ZERO };
        match self.topology {
            Topology::Link { .. } => on_line,
            // The egress line is busy from the first frame on, so a short last frame gains nothing on its way.
            Topology::Network(_) => on_line + self.lone_latency(from, to, bytes.min(mtu) as u32),
        }
    }

    /// No lone frame takes longer than this.
    pub fn latency_bound(&self) -> Time {
        // No two ports are further apart than by way of port 0.
        let from_first = (0..self.ports()).map(|to| self.lone_latency(0, to as Port, self.largest()));
        from_first.max().unwrap_or_default() * 2 + self.packs.map_or(Time::ZERO, |packs| packs.wait)
    }

    fn lone_latency(&self, from: Port, to: Port, bytes: u32) -> Time {
        let on_line = Wire::new(self.port_rate, self.overhead).time(bytes);
        let Topology::Network(network) = &self.topology else { return on_line };
        let crossings = if network.credit.is_some() { 3 } else { 1 };
        let link_rate = match &network.interior {
            Interior::Stages(fabric) => fabric.physics[0].link_rate,
            Interior::Switches(mesh) => {
                let cables = mesh.routes.graph().cables();
                cables[usize::from(from)].rate.min(cables[usize::from(to)].rate)
            }
        };
        network.one_way(from, to) * crossings + Wire::new(link_rate, self.overhead).time(bytes) + on_line
    }
}
