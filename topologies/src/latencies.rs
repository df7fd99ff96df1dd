//! How long an unhindered bit takes from port to port.

use crate::Routes;
use primitives::{Port, Time};

/// The unloaded latency of the quickest route between any two ports, while nothing has failed.
#[derive(Clone, Debug)]
pub struct Latencies {
    /// By port: the place of its switch among the edge switches, and the delay of its cable.
    ports: Vec<(usize, Time)>,
    /// By edge switch and edge switch, their own delays included.
    between: Vec<Vec<Time>>,
}

impl Latencies {
    /// Those of `routes`.
    pub fn new(routes: &Routes) -> Self {
        let graph = routes.graph();
        let (edges, whole): (Vec<usize>, _) = (graph.edges().collect(), vec![true; graph.cables().len()]);
        let toward = |&goal: &usize| {
            let (_, delays) = routes.search(goal, &whole);
            edges.iter().map(|edge| delays[2 * edge]).collect()
        };
        let port = |port: usize| {
            (edges.partition_point(|&edge| edge < graph.edge(port as Port)), graph.cables()[port].delay)
        };
        Self { ports: (0..graph.ports()).map(port).collect(), between: edges.iter().map(toward).collect() }
    }

    /// From the first bit leaving ingress `from` to its reaching egress `to`.
    #[inline]
    pub fn one_way(&self, from: Port, to: Port) -> Time {
        let [(source, up), (goal, down)] = [from, to].map(|port| self.ports[usize::from(port)]);
        up + self.between[goal][source] + down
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
        let cable = self.ports.iter().map(|port| port.1).reduce(pick).unwrap_or_default();
        cable * 2 + self.between.iter().flatten().copied().reduce(pick).unwrap_or_default()
    }
}
