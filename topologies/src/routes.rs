//! The ways through a graph: those with the fewest links, among the ones that its rule allows.

use crate::{Epoch, Failures, Graph, LinkId, Node};
use primitives::{Port, Time};
use std::collections::VecDeque;
use std::sync::Arc;

/// Which ways a frame may take through a graph that is no tree. In a tree it goes up, then down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Paths {
    /// Any.
    #[default]
    Shortest,
    /// Never toward the root after going away from it: up*/down* of Schroeder et al., "Autonet". Buffers then
    /// cannot wait for each other in a cycle.
    UpDown,
}

/// A graph, its failures and the rule for its ways.
///
/// A frame's *place* is twice the number of its switch, plus one if it has begun to descend.
#[derive(Clone, Debug)]
pub struct Routes {
    graph: Arc<Graph>,
    paths: Paths,
    failures: Failures,
    /// By link. It holds for the whole run, so that frames on old and new routes cannot form a cycle either.
    descends: Vec<bool>,
}

/// The ways to one switch.
#[derive(Clone, Debug)]
pub struct Table {
    /// By place: where its links start, and at the end their number.
    first: Vec<u32>,
    links: Vec<LinkId>,
}

impl Table {
    /// The links that lead on from `place`, in rising order; none at the goal, or if there is no way.
    #[inline]
    pub fn choices(&self, place: u32) -> &[LinkId] {
        &self.links[self.first[place as usize] as usize..self.first[place as usize + 1] as usize]
    }
}

impl Routes {
    /// The routes of `graph`.
    pub fn new(graph: Arc<Graph>, paths: Paths, failures: Failures) -> Self {
        let links = graph.links().iter();
        let descends = match paths {
            _ if graph.is_tree() => links.map(|link| graph.level(link.to) < graph.level(link.from)).collect(),
            Paths::Shortest => vec![false; links.len()],
            Paths::UpDown => {
                let depths = depths(&graph, &failures.dependable(&graph));
                let rank = |switch: u32| (depths[switch as usize], switch);
                let descends = |ends| matches!(ends, (Node::Switch(a), Node::Switch(b)) if rank(b) > rank(a));
                links.map(|link| descends((link.from, link.to))).collect()
            }
        };
        Self { graph, paths, failures, descends }
    }

    /// Its graph.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Its rule.
    pub fn paths(&self) -> Paths {
        self.paths
    }

    /// Its failures.
    pub fn failures(&self) -> &Failures {
        &self.failures
    }

    /// Where a frame is after `link`, which leads to a switch.
    pub fn place_after(&self, link: LinkId) -> u32 {
        2 * self.graph.receiver(link) as u32 + u32::from(self.descends[link as usize])
    }

    /// The ways to switch `goal` over the `usable` cables.
    pub fn table(&self, goal: usize, usable: &[bool]) -> Table {
        let (hops, _) = self.search(goal, usable);
        let mut table = Table { first: vec![0], links: Vec::new() };
        for (place, &left) in hops.iter().enumerate() {
            let leads_on = |&&link: &&LinkId| {
                self.allows(place, link, usable)
                    && hops[self.place_after(link) as usize].is_some_and(|after| Some(after + 1) == left)
            };
            table.links.extend(self.graph.outputs(place / 2).iter().filter(leads_on));
            table.first.push(table.links.len() as u32);
        }
        table
    }

    fn allows(&self, place: usize, link: LinkId, usable: &[bool]) -> bool {
        usable[self.graph.links()[link as usize].cable as usize]
            && (place.is_multiple_of(2) || self.descends[link as usize])
    }

    /// By place: the fewest links to `goal`, and the least delay of such a way with its switches.
    pub(crate) fn search(&self, goal: usize, usable: &[bool]) -> (Vec<Option<u32>>, Vec<Time>) {
        let (switches, links) = (self.graph.switches(), self.graph.links());
        let (mut hops, mut delays) = (vec![None; 2 * switches.len()], vec![Time::NEVER; 2 * switches.len()]);
        let mut queue = VecDeque::from([(2 * goal, 0), (2 * goal + 1, 0)]);
        queue.iter().for_each(|&(place, _)| (hops[place], delays[place]) = (Some(0), switches[goal].delay));
        while let Some((place, count)) = queue.pop_front() {
            let inputs = self.graph.inputs(place / 2).iter();
            for &link in inputs.filter(|&&link| self.place_after(link) as usize == place) {
                let sender = self.graph.sender(link);
                let delay = delays[place] + links[link as usize].delay + switches[sender].delay;
                for before in
                    [2 * sender, 2 * sender + 1].into_iter().filter(|&at| self.allows(at, link, usable))
                {
                    if hops[before].is_none() {
                        hops[before] = Some(count + 1);
                        queue.push_back((before, count + 1));
                    }
                    if hops[before] == Some(count + 1) {
                        delays[before] = delays[before].min(delay);
                    }
                }
            }
        }
        (hops, delays)
    }

    /// The most switches on a route, while nothing has failed.
    pub fn diameter(&self) -> u32 {
        let whole = vec![true; self.graph.cables().len()];
        let farthest = |goal| {
            let (hops, _) = self.search(goal, &whole);
            self.graph.edges().filter_map(|edge| hops[2 * edge]).max()
        };
        // A tree looks the same from every edge switch.
        let goals = self.graph.edges().take(if self.graph.is_tree() { 1 } else { usize::MAX });
        goals.filter_map(farthest).max().unwrap_or(0) + 1
    }

    /// The ports that failures cut off at some time. Of two ports with no route between them, that is the one
    /// that can reach fewer others, or both.
    pub fn unreachable_ports(&self) -> Vec<Port> {
        let (graph, mut cut_off) = (&*self.graph, std::collections::BTreeSet::new());
        let ports = || (0..graph.ports()).map(|port| port as Port);
        for time in self.failures.epochs() {
            let usable = self.failures.usable(graph, time);
            if !usable.contains(&false) {
                continue;
            }
            // By switch: its ports whose own cables are up, and the last of those.
            let mut live = vec![(0, 0); graph.switches().len()];
            for port in ports().filter(|&port| usable[usize::from(port)]) {
                live[graph.edge(port)] = (live[graph.edge(port)].0 + 1, port);
            }
            let edges: Vec<Port> = live.iter().filter(|live| live.0 > 0).map(|live| live.1).collect();
            let (mut missed, mut is_apart) = (vec![0usize; live.len()], vec![false; live.len()]);
            self.for_each_pair_apart(&edges, time, |edge, other| missed[edge] += live[other].0);
            if missed.iter().any(|&ports| ports > 0) {
                self.for_each_pair_apart(&edges, time, |edge, other| {
                    is_apart[edge] |= missed[other] <= missed[edge]
                });
            }
            cut_off.extend(ports().filter(|&port| !usable[usize::from(port)] || is_apart[graph.edge(port)]));
        }
        cut_off.into_iter().collect()
    }

    /// Of the switches of the ports in `edges`: each with every other from which it has no route at `time`.
    fn for_each_pair_apart(&self, edges: &[Port], time: Time, mut apart: impl FnMut(usize, usize)) {
        let graph = &*self.graph;
        if let Some(tree) = graph.tree() {
            let mut epoch = Epoch::new(Arc::clone(tree), self.failures.avoided_cables(time));
            return epoch.for_each_pair_apart(edges, |one, other| apart(graph.edge(one), graph.edge(other)));
        }
        let (usable, edges) = (self.failures.usable(graph, time), edges.iter().map(|&port| graph.edge(port)));
        for goal in edges.clone() {
            let (hops, _) = self.search(goal, &usable);
            edges.clone().filter(|edge| hops[2 * edge].is_none()).for_each(|edge| apart(goal, edge));
        }
    }
}

/// By switch: its distance from the root, which is the switch of port 0. A cable that ever fails counts for more
/// than any way round it, so that the routes stay whole wherever the other cables allow.
fn depths(graph: &Graph, dependable: &[bool]) -> Vec<u64> {
    let mut depths = vec![u64::MAX; graph.switches().len()];
    let mut nearest = std::collections::BTreeSet::from([(0, graph.edge(0))]);
    while let Some((depth, switch)) = nearest.pop_first() {
        if depths[switch] == u64::MAX {
            depths[switch] = depth;
            nearest.extend(graph.outputs(switch).iter().map(|&link| {
                let is_dependable = dependable[graph.links()[link as usize].cable as usize];
                (depth + if is_dependable { 1 } else { 1 << 32 }, graph.receiver(link))
            }));
        }
    }
    depths
}
