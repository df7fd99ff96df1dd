//! The request for latency in detail.

use crate::InputError;
use engine::{Config, Topology};
use primitives::{Port, Time, Wire};
use stats::latency::{Collector, Files, Scope};
use std::path::PathBuf;
use std::time::SystemTime;

/// Each flow costs memory and a dozen lines of the result.
const MOST_PAIRS: usize = 1 << 18;

/// What to collect beyond the figures of a plain run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Detail {
    /// Where the latency files go, if anywhere.
    pub(crate) folder: Option<PathBuf>,
    /// The egress ports whose flows each get a histogram.
    flows_to: Vec<Port>,
}

impl Detail {
    /// Asks for the flows to `ports`, or else to all.
    pub(crate) fn add_flows(&mut self, ports: Option<&[Port]>, config: &Config) -> Result<(), InputError> {
        let fault = |problem: String, fix: String| InputError::new(problem, fix).in_origin("--flow-latency");
        let egresses = egresses(config);
        let ports = ports.map_or_else(|| (0..=Port::MAX).take(egresses).collect(), <[Port]>::to_vec);
        if let Some(port) = ports.iter().find(|&&port| usize::from(port) >= egresses) {
            return Err(fault(
                format!("there is no egress port {port}"),
                format!("the last is {}", egresses - 1),
            ));
        }
        let pairs = ports.len() * config.ports();
        if pairs > MOST_PAIRS {
            let most = MOST_PAIRS / config.ports();
            let fix = format!("name at most {most} egress ports, as in 0-{}", most - 1);
            return Err(fault(format!("that is {pairs} pairs of ports, each with a histogram"), fix));
        }
        self.flows_to = ports;
        Ok(())
    }

    /// `began` is the start of a live run.
    pub(crate) fn collector(
        &self,
        config: &Config,
        warmup: Time,
        entry_names: &[String],
        began: Option<SystemTime>,
    ) -> Collector {
        let mut flows_to = vec![false; egresses(config)];
        self.flows_to.iter().for_each(|&port| flows_to[usize::from(port)] = true);
        let files = self.folder.as_deref().map(|folder| Files::new(folder, entry_names, began));
        Collector::new(Scope { warmup, flows_to }, entry_names.len(), files)
    }
}

/// The time between the largest frames, when every port sends them at line rate.
pub(crate) fn frame_time(config: &Config) -> Time {
    Time::from_ps(
        Wire::new(config.port_rate, config.overhead).time(config.mtu).ps() / egresses(config) as u64,
    )
}

fn egresses(config: &Config) -> usize {
    if matches!(config.topology, Topology::Link { .. }) { 1 } else { config.ports() }
}
