//! What lies between the ingresses and the egresses.

use egress::CreditConfig;
use primitives::{Port, PortSet, Rate, Time};
use std::sync::Arc;
use switches::Buffers;
use topologies::{Failures, Latencies, Paths, Physics, Routes, Routing, Tree};

/// A fabric of switches and links.
#[derive(Clone, Debug)]
pub struct Network {
    /// The switches and links.
    pub interior: Interior,
    /// How a frame's path is chosen.
    pub routing: Routing,
    /// The credit scheduler of each egress and class; `None` sends without asking.
    pub credit: Option<CreditConfig>,
    /// Varies the choice of paths.
    pub seed: u64,
    /// Who may send to whom, or `None` if any port may send to any. It changes no result, but the further
    /// apart these ports are, the longer a window can be. A frame between other ports may fail the run.
    pub demand: Option<Vec<Demand>>,
}

/// The switches and links, in the form that their engine takes. A uniform tree gives the same result as either.
#[derive(Clone, Debug)]
pub enum Interior {
    /// Run in batches. The routing must not be adaptive.
    Uniform(UniformTree),
    /// Run event by event.
    General(Mesh),
}

/// A tree of `fifo` switches in which all links are alike, and nothing fails.
#[derive(Clone, Debug)]
pub struct UniformTree {
    /// Its shape.
    pub tree: Tree,
    /// The rate of every link inside it.
    pub link_rate: Rate,
    /// The propagation delay of every link.
    pub link_delay: Time,
    /// The time from a frame's first bit entering a switch to its being ready to leave.
    pub switch_delay: Time,
}

/// Any switches and links.
#[derive(Clone, Debug)]
pub struct Mesh {
    /// Their graph, their failures and the ways through them.
    pub routes: Arc<Routes>,
    /// Those of `routes`.
    pub latencies: Arc<Latencies>,
    /// `None` for `fifo` switches.
    pub buffers: Option<Buffers>,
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

impl Network {
    pub(crate) const UNDECLARED: &str = "traffic between ports that were not declared";

    /// How many ports it has.
    pub fn ports(&self) -> usize {
        match &self.interior {
            Interior::Uniform(uniform) => uniform.tree.ports(),
            Interior::General(mesh) => mesh.routes.graph().ports(),
        }
    }

    /// The unloaded latency from one port to another, while nothing has failed.
    pub fn one_way(&self, from: Port, to: Port) -> Time {
        match &self.interior {
            Interior::Uniform(uniform) => uniform.one_way(uniform.tree.height(from, to)),
            Interior::General(mesh) => mesh.latencies.one_way(from, to),
        }
    }

    /// Its graph, failures and routes. A uniform tree is unfolded anew each time.
    pub fn routes(&self) -> Arc<Routes> {
        match self.interior {
            Interior::Uniform(UniformTree { ref tree, link_rate, link_delay, switch_delay }) => {
                let graph = tree.graph(|_| Physics { link_rate, link_delay, switch_delay });
                Arc::new(Routes::new(Arc::new(graph), Paths::default(), Failures::default()))
            }
            Interior::General(ref mesh) => mesh.routes.clone(),
        }
    }

    /// Whether anything in it is ever down.
    pub fn can_lose(&self) -> bool {
        matches!(&self.interior, Interior::General(mesh) if mesh.can_lose())
    }

    /// Its tree, if it runs in batches.
    pub fn uniform(&self) -> Option<&UniformTree> {
        match &self.interior {
            Interior::Uniform(uniform) => Some(uniform),
            Interior::General(_) => None,
        }
    }
}

impl UniformTree {
    /// The unloaded latency of a route of `height`.
    pub(crate) fn one_way(&self, height: usize) -> Time {
        (self.link_delay + self.switch_delay) * (2 * height as u64 + 1) + self.link_delay
    }
}
