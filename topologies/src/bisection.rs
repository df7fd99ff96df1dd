//! What a graph can carry from one half of its ports to the other.

use crate::{Graph, Node};
use primitives::Rate;
use std::collections::VecDeque;

const SOURCE: usize = 0;
const SINK: usize = 1;

/// A network for Dinitz's maximum flow. Arcs come in pairs, each the reverse of the other.
struct FlowNetwork {
    /// Where each arc leads, and the capacity that it has left.
    arcs: Vec<(usize, u64)>,
    /// By vertex.
    leaving: Vec<Vec<usize>>,
}

impl Graph {
    /// The most that the links can carry from the lower half of the ports to the upper half.
    pub fn bisection(&self) -> Option<Rate> {
        let vertex = |node| match node {
            Node::Port(port) if usize::from(port) < self.ports() / 2 => SOURCE,
            Node::Port(_) => SINK,
            Node::Switch(switch) => switch as usize + 2,
        };
        let mut flow = FlowNetwork { arcs: Vec::new(), leaving: vec![Vec::new(); self.switches().len() + 2] };
        for cable in self.cables() {
            let [a, b] = cable.ends.map(vertex);
            for (from, to) in [(a, b), (b, a)] {
                flow.leaving[from].push(flow.arcs.len());
                flow.arcs.push((to, cable.rate.bps()));
            }
        }
        let total: u64 = std::iter::from_fn(|| flow.depths().map(|depths| flow.saturate(&depths))).sum();
        (total > 0).then(|| Rate::from_bps(total))
    }

    /// What ports of `port_rate` can offer, divided by what the links can carry, where that is most: across the
    /// bisection, or up a stage of a tree.
    pub fn oversubscription(&self, port_rate: Rate) -> Option<f64> {
        let offer = |ports: usize| ports as f64 * port_rate.bps() as f64;
        let across = offer(self.ports() / 2) / self.bisection()?.bps() as f64;
        let stages = self.stages().iter().filter(|_| self.is_tree() && self.edges().count() > 1);
        let capacities = stages.map(|stage| {
            self.links()[stage.links.clone()].iter().map(|link| link.rate.bps() as f64).sum::<f64>()
        });
        Some(capacities.map(|capacity| offer(self.ports()) / capacity).fold(across, f64::max))
    }
}

impl FlowNetwork {
    /// By vertex, the fewest arcs with capacity from the source; `None` if they do not reach the sink.
    fn depths(&self) -> Option<Vec<usize>> {
        let (mut depths, mut queue) = (vec![usize::MAX; self.leaving.len()], VecDeque::from([SOURCE]));
        depths[SOURCE] = 0;
        while let Some(vertex) = queue.pop_front() {
            for (next, capacity) in self.leaving[vertex].iter().map(|&arc| self.arcs[arc]) {
                if capacity > 0 && depths[next] == usize::MAX {
                    depths[next] = depths[vertex] + 1;
                    queue.push_back(next);
                }
            }
        }
        (depths[SINK] != usize::MAX).then_some(depths)
    }

    /// Fills every shortest way to the sink, and says how much that took.
    fn saturate(&mut self, depths: &[usize]) -> u64 {
        let (mut tried, mut trail, mut total) = (vec![0; depths.len()], Vec::<usize>::new(), 0);
        loop {
            let vertex = trail.last().map_or(SOURCE, |&arc| self.arcs[arc].0);
            if vertex == SINK {
                let amount = trail.iter().map(|&arc| self.arcs[arc].1).min().unwrap_or(0);
                for arc in trail.drain(..) {
                    self.arcs[arc].1 -= amount;
                    self.arcs[arc ^ 1].1 += amount;
                }
                total += amount;
            } else if let Some(&arc) = self.leaving[vertex].get(tried[vertex]) {
                let (next, capacity) = self.arcs[arc];
                if capacity > 0 && depths[next] == depths[vertex] + 1 {
                    trail.push(arc);
                } else {
                    tried[vertex] += 1;
                }
            } else {
                let Some(dead_end) = trail.pop() else { return total };
                tried[self.arcs[dead_end ^ 1].0] += 1;
            }
        }
    }
}
