//! Cables that are down or slow for a time.

use crate::Graph;
use primitives::Time;

/// Some cables, down or slow in both directions. A failed switch is a failure of all its cables.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// Their numbers.
    pub cables: Vec<u32>,
    /// When it begins.
    pub start: Time,
    /// When it is over, or [`Time::NEVER`].
    pub end: Time,
    /// The share of their rate that is left, at most 1; with none they are down.
    pub speed: f64,
}

impl Failure {
    /// Whether the cables carry nothing.
    pub fn is_outage(&self) -> bool {
        self.speed == 0.0
    }
}

/// Every failure of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Failures {
    /// In any order. They may overlap.
    pub list: Vec<Failure>,
    /// How long the routes take to learn that a cable is down, or up again.
    pub reroute_delay: Time,
}

impl Failures {
    /// When the routes avoid the cables of `failure`. One that is there from the start is known from the start.
    pub fn avoided(&self, failure: &Failure) -> std::ops::Range<Time> {
        let delay = if failure.start == Time::ZERO { Time::ZERO } else { self.reroute_delay };
        failure.start + delay..failure.end + self.reroute_delay
    }

    /// The times from which a new set of routes holds, in order and starting with zero.
    pub fn epochs(&self) -> Vec<Time> {
        let changes =
            self.outages().map(|outage| self.avoided(outage)).flat_map(|span| [span.start, span.end]);
        let mut times: Vec<Time> = changes.chain([Time::ZERO]).filter(|&time| time != Time::NEVER).collect();
        times.sort_unstable();
        times.dedup();
        times
    }

    /// By cable: whether the routes use it at `time`.
    pub fn usable(&self, graph: &Graph, time: Time) -> Vec<bool> {
        all_but(graph, self.avoided_cables(time))
    }

    /// The cables that the routes avoid at `time`, some perhaps twice.
    pub(crate) fn avoided_cables(&self, time: Time) -> impl Iterator<Item = u32> {
        let known = self.outages().filter(move |outage| self.avoided(outage).contains(&time));
        known.flat_map(|outage| &outage.cables).copied()
    }

    /// Whether anything is ever down.
    pub fn has_outages(&self) -> bool {
        self.outages().next().is_some()
    }

    /// Whether anything is ever slowed.
    pub fn has_slowdowns(&self) -> bool {
        self.list.iter().any(|failure| !failure.is_outage())
    }

    /// By cable: whether it is never down.
    pub(crate) fn dependable(&self, graph: &Graph) -> Vec<bool> {
        all_but(graph, self.outages().flat_map(|outage| &outage.cables).copied())
    }

    fn outages(&self) -> impl Iterator<Item = &Failure> {
        self.list.iter().filter(|failure| failure.is_outage())
    }
}

fn all_but(graph: &Graph, cables: impl Iterator<Item = u32>) -> Vec<bool> {
    let mut left = vec![true; graph.cables().len()];
    cables.for_each(|cable| left[cable as usize] = false);
    left
}
