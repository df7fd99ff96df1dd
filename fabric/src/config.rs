//! The model's settings.

use credit_sched::Discipline;
use egress::{CreditConfig, LineConfig};
use primitives::{FlowRules, PortSet, Rate, Time};
use topologies::Tree;

/// Everything that a result depends on, but for the arrivals.
#[derive(Clone, Debug)]
pub struct Config {
    /// What lies between ingress and egress.
    pub topology: Topology,
    /// The rate of every port.
    pub port_rate: Rate,
    /// Bytes of preamble and gap per frame, on every link.
    pub overhead: u32,
    /// The largest frame.
    pub mtu: u32,
    /// Bytes of buffer per ingress port, at least one MTU.
    pub ingress_buffer: u64,
    /// The scheduler of each output line; `None` is first come, first served.
    pub egress_scheduler: Option<Discipline>,
    /// Weights and limits of single flows.
    pub flows: FlowRules,
    /// Classes in use are below this. It changes memory use, and no result.
    pub classes: usize,
    /// Whether sinks get a log of every arrival.
    pub log_arrivals: bool,
}

/// What lies between ingress and egress.
#[derive(Clone, Debug)]
pub enum Topology {
    /// Nothing: this many queues stand in front of egress port 0. An unused queue costs about 100 bytes.
    Link {
        /// At most 65,536.
        queues: usize,
    },
    /// Switches and links.
    Network(Network),
}

/// A fabric of switches and links.
#[derive(Clone, Debug)]
pub struct Network {
    /// Its shape.
    pub tree: Tree,
    /// The rate of every link inside it.
    pub link_rate: Rate,
    /// The propagation delay of every link.
    pub link_delay: Time,
    /// The time from a frame's first bit entering a switch to its being ready to leave.
    pub switch_delay: Time,
    /// The credit scheduler of each egress and class; `None` sends without asking.
    pub credit: Option<CreditConfig>,
    /// Varies the choice of paths.
    pub seed: u64,
    /// Who may send to whom, or `None` if any port may send to any. It changes no result, but the further
    /// apart these ports are, the longer a window can be. A frame between other ports may fail the run.
    pub demand: Option<Vec<Demand>>,
}

impl Network {
    pub(crate) const UNDECLARED: &str = "traffic between ports that were not declared";

    /// The unloaded latency of a route of `height`.
    pub(crate) fn one_way(&self, height: usize) -> Time {
        (self.link_delay + self.switch_delay) * (2 * height as u64 + 1) + self.link_delay
    }
}

/// Ports that may send to others.
#[derive(Clone, Debug)]
pub struct Demand {
    /// The senders.
    pub from: PortSet,
    /// The receivers.
    pub to: PortSet,
    /// Whether a port in both sets may send to itself.
    pub hairpin: bool,
}

impl Config {
    /// How many ingress ports, or queues of a lone link, there are.
    pub fn ports(&self) -> usize {
        match &self.topology {
            Topology::Link { queues } => *queues,
            Topology::Network(network) => network.tree.ports(),
        }
    }

    pub(crate) fn ingress(&self, egresses: usize, backlog: u64) -> ingress::Config {
        ingress::Config {
            buffer: self.ingress_buffer,
            dynamic_threshold: matches!(self.topology, Topology::Network(_)),
            mtu: self.mtu,
            egresses,
            classes: self.classes,
            backlog,
            flows: self.flows.clone(),
            log_arrivals: self.log_arrivals,
        }
    }

    pub(crate) fn line(&self) -> LineConfig {
        LineConfig {
            rate: self.port_rate,
            overhead: self.overhead,
            mtu: self.mtu,
            discipline: self.egress_scheduler.clone(),
            ingresses: self.ports(),
            classes: self.classes,
            flows: self.flows.clone(),
        }
    }
}
