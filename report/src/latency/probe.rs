//! The detail that one shard records on the packet path.

use super::Sheet;
use crate::distribution::{Coarse, Sparse};
use primitives::{Delivery, Packet, Port, Time};
use std::collections::BTreeMap;

/// What to collect.
#[derive(Clone, Debug)]
pub struct Scope {
    /// Frames that arrive before this are left out.
    pub warmup: Time,
    /// For each egress port, whether each flow to it gets a histogram.
    pub flows_to: Vec<bool>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Egress {
    pub(super) latency: Coarse,
    /// By ingress port and class, if they were asked for.
    pub(super) flows: Option<BTreeMap<(Port, u8), Sparse>>,
}

/// The histograms of ports and flows. There may be thousands, so they cover the whole run and not an interval.
#[derive(Clone, Debug)]
pub struct Probe {
    warmup: Time,
    pub(super) ports: Vec<Egress>,
}

impl Probe {
    pub(super) fn new(scope: &Scope) -> Self {
        let port =
            |&by_flow: &bool| Egress { latency: Coarse::default(), flows: by_flow.then(BTreeMap::new) };
        Self { warmup: scope.warmup, ports: scope.flows_to.iter().map(port).collect() }
    }

    /// Counts `frames` here and on the `sheet` of their interval.
    pub fn record(&mut self, frames: &[Delivery], sheet: &mut Sheet) {
        for frame in frames.iter().filter(|frame| frame.packet.arrival >= self.warmup) {
            let Packet { arrival, from, to, class, .. } = frame.packet;
            sheet.record(frame);
            let port = &mut self.ports[usize::from(to)];
            port.latency.record(frame.departure - arrival);
            if let Some(flows) = &mut port.flows {
                flows.entry((from, class)).or_default().record(frame.departure - arrival);
            }
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        for (own, port) in self.ports.iter_mut().zip(other.ports) {
            own.latency.merge(&port.latency);
            for (flow, latency) in port.flows.into_iter().flatten() {
                own.flows.get_or_insert_default().entry(flow).or_default().merge(&latency);
            }
        }
    }
}
