//! How long an unhindered bit takes from port to port.

use crate::{Routes, Tree};
use primitives::{Port, Time};
use std::sync::Arc;

/// The unloaded latency of the quickest route between any two ports, while nothing has failed.
#[derive(Clone, Debug)]
pub struct Latencies(Kind);

#[derive(Clone, Debug)]
enum Kind {
    /// By the height of the route.
    Tree(Arc<Tree>, Vec<Time>),
    Graph {
        /// By port: the place of its switch among the edge switches, and the delay of its cable.
        ports: Vec<(usize, Time)>,
        /// By edge switch and edge switch, their own delays included.
        between: Vec<Vec<Time>>,
    },
}

impl Latencies {
    /// Those of `routes`.
    pub fn new(routes: &Routes) -> Self {
        let graph = routes.graph();
        if let Some(tree) = graph.tree() {
            let mut by_height = Tree::latencies(&graph.physics(tree));
            // No route climbs to a level whose switches have one child each, unless it goes further.
            by_height.truncate(tree.height(0, (tree.ports() - 1) as Port) + 1);
            return Self(Kind::Tree(Arc::clone(tree), by_height));
        }
        let (edges, whole): (Vec<usize>, _) = (graph.edges().collect(), vec![true; graph.cables().len()]);
        let toward = |&goal: &usize| {
            let (_, delays) = routes.search(goal, &whole);
            edges.iter().map(|edge| delays[2 * edge]).collect()
        };
        let port = |port: usize| {
            (edges.partition_point(|&edge| edge < graph.edge(port as Port)), graph.cables()[port].delay)
        };
        let (ports, between) = ((0..graph.ports()).map(port).collect(), edges.iter().map(toward).collect());
        Self(Kind::Graph { ports, between })
    }

    /// From the first bit leaving ingress `from` to its reaching egress `to`.
    #[inline]
    pub fn one_way(&self, from: Port, to: Port) -> Time {
        match &self.0 {
            Kind::Tree(tree, by_height) => by_height[tree.height(from, to)],
            Kind::Graph { ports, between } => {
                let [(source, up), (goal, down)] = [from, to].map(|port| ports[usize::from(port)]);
                up + between[goal][source] + down
            }
        }
    }

    /// No pair of ports is nearer than this.
    pub fn least(&self) -> Time {
        self.bound(Time::min)
    }

    /// No pair of ports is further apart than this.
    pub fn most(&self) -> Time {
        self.bound(Time::max)
    }

    fn bound(&self, pick: fn(Time, Time) -> Time) -> Time {
        match &self.0 {
            Kind::Tree(_, by_height) => by_height.iter().copied().reduce(pick).unwrap_or_default(),
            Kind::Graph { ports, between } => {
                let cable = ports.iter().map(|port| port.1).reduce(pick).unwrap_or_default();
                cable * 2 + between.iter().flatten().copied().reduce(pick).unwrap_or_default()
            }
        }
    }
}
