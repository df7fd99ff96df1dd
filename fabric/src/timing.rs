//! The delays from which windows are made.

use crate::{Demand, Network};
use primitives::Time;
use topologies::Tree;

/// The delays of a network, and the least of them that its traffic can meet.
#[derive(Clone, Debug)]
pub(crate) struct Timing {
    /// From a frame's start on one link to its being ready for the next.
    pub(crate) hop: Time,
    /// The height of the shortest route in use.
    pub(crate) least_height: usize,
    /// By height: how long a request or a grant takes. Zero without a credit scheduler.
    pub(crate) control: Vec<Time>,
}

impl Timing {
    pub(crate) fn new(network: &Network) -> Self {
        let hop = network.link_delay + network.switch_delay;
        let heights = 0..network.tree.tiers().len();
        let in_use = network.demand.iter().flatten().filter_map(|demand| least_height(&network.tree, demand));
        Self {
            hop,
            least_height: in_use.min().unwrap_or(0),
            control: heights
                .map(|height| network.credit.as_ref().map_or(Time::ZERO, |_| network.one_way(height)))
                .collect(),
        }
    }

    /// How long the fastest request or grant takes.
    pub(crate) fn least_control(&self) -> Time {
        self.control[self.least_height]
    }
}

/// Ports are numbered subtree by subtree, so a sender's nearest receiver is next to it in that order.
fn least_height(tree: &Tree, demand: &Demand) -> Option<usize> {
    let receivers = demand.to.as_slice();
    let nearest = |&from| {
        let place = receivers.partition_point(|&to| to < from);
        let around = &receivers[place.saturating_sub(1)..receivers.len().min(place + 2)];
        around.iter().filter(|&&to| to != from || demand.hairpin).map(|&to| tree.height(from, to)).min()
    };
    demand.from.as_slice().iter().filter_map(nearest).min()
}
