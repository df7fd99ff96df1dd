//! The ways through a graph, by relaxing every link until nothing changes.

use primitives::{Port, Time};
use std::collections::BTreeMap;
use topologies::{Failure, Graph, Link, Node, Paths, Routes};

/// A node, and whether the frame has begun to descend.
pub(super) type Place = (Node, bool);
/// From each place that has a way to the goal: the fewest links, and the least delay over so few.
type Distances = BTreeMap<Place, (u32, Time)>;

pub(super) struct Ways<'a> {
    routes: &'a Routes,
    /// Frames descend to a switch of higher rank; with no ranks, they never do.
    ranks: BTreeMap<Node, (i64, u32)>,
    known: BTreeMap<(Port, Vec<u32>), Distances>,
}

pub(super) fn hop(graph: &Graph, link: &Link) -> Time {
    match link.to {
        Node::Switch(switch) => link.delay + graph.switches()[switch as usize].delay,
        Node::Port(_) => link.delay,
    }
}

fn outages(routes: &Routes) -> impl Iterator<Item = &Failure> {
    routes.failures().list.iter().filter(|failure| failure.speed == 0.0)
}

/// Each switch's distance from that of port 0.
fn depths(routes: &Routes) -> BTreeMap<Node, (i64, u32)> {
    let graph = routes.graph();
    let mut depths = BTreeMap::from([(graph.links()[0].to, 0)]);
    for link in graph.switches().iter().flat_map(|_| graph.links()) {
        let ever_fails = outages(routes).any(|outage| outage.cables.contains(&link.cable));
        if let (Some(&depth), Node::Switch(_)) = (depths.get(&link.from), link.to) {
            let next = depths.entry(link.to).or_insert(i64::MAX);
            *next = (depth + if ever_fails { 1_000_000 } else { 1 }).min(*next);
        }
    }
    (0..).zip(depths).map(|(number, (switch, depth))| (switch, (depth, number))).collect()
}

impl<'a> Ways<'a> {
    pub(super) fn new(routes: &'a Routes) -> Self {
        let graph = routes.graph();
        let switches = graph.nodes().skip(graph.ports());
        let ranks = match routes.paths() {
            _ if graph.is_tree() => {
                switches.map(|switch| (switch, (-i64::from(graph.level(switch)), 0))).collect()
            }
            Paths::Shortest => BTreeMap::new(),
            Paths::UpDown => depths(routes),
        };
        Self { routes, ranks, known: BTreeMap::new() }
    }

    /// The cables that the routes avoid at `now`.
    pub(super) fn avoided(&self, now: Time) -> Vec<u32> {
        let delay = self.routes.failures().reroute_delay;
        let is_known = |outage: &&Failure| {
            (outage.start == Time::ZERO || outage.start + delay <= now) && now < outage.end + delay
        };
        outages(self.routes).filter(is_known).flat_map(|outage| outage.cables.clone()).collect()
    }

    pub(super) fn after(&self, link: &Link) -> Place {
        let ranks = self.ranks.get(&link.from).zip(self.ranks.get(&link.to));
        (link.to, ranks.is_some_and(|(from, to)| to > from))
    }

    fn may_take(&self, (node, descending): Place, link: &Link, goal: Port, avoided: &[u32]) -> bool {
        link.from == node
            && !avoided.contains(&link.cable)
            && match link.to {
                Node::Port(port) => port == goal,
                Node::Switch(_) => !descending || self.after(link).1,
            }
    }

    fn distances(&mut self, goal: Port, avoided: &[u32]) -> &Distances {
        let (graph, key) = (self.routes.graph(), (goal, avoided.to_vec()));
        if !self.known.contains_key(&key) {
            let (mut distances, mut before) =
                (Distances::from([((Node::Port(goal), false), (0, Time::ZERO))]), Distances::new());
            while distances != before {
                before = distances.clone();
                for link in &graph.links()[graph.ports()..] {
                    let Some(&(links, delay)) = distances.get(&self.after(link)) else { continue };
                    for place in [(link.from, false), (link.from, true)] {
                        if self.may_take(place, link, goal, avoided) {
                            let offer = (links + 1, delay + hop(graph, link));
                            distances
                                .entry(place)
                                .and_modify(|best| *best = offer.min(*best))
                                .or_insert(offer);
                        }
                    }
                }
            }
            self.known.insert(key.clone(), distances);
        }
        &self.known[&key]
    }

    pub(super) fn one_way(&mut self, from: Port, to: Port) -> Time {
        let first = &self.routes.graph().links()[usize::from(from)];
        hop(self.routes.graph(), first) + self.distances(to, &[])[&(first.to, false)].1
    }

    /// The links that bring a frame at `place` one step nearer to `goal`.
    pub(super) fn choices(&mut self, place: Place, goal: Port, now: Time) -> Vec<usize> {
        let (links, avoided) = (self.routes.graph().links(), self.avoided(now));
        let open = (0..links.len()).filter(|&link| self.may_take(place, &links[link], goal, &avoided));
        let open: Vec<(usize, Place)> = open.map(|link| (link, self.after(&links[link]))).collect();
        let distances = self.distances(goal, &avoided);
        let is_nearer = |next| distances.get(&next).is_some_and(|next| next.0 + 1 == distances[&place].0);
        open.into_iter().filter(|&(_, next)| is_nearer(next)).map(|(link, _)| link).collect()
    }
}
