//! Links: their speed, their failures, and what they have carried.

use crate::Config;
use primitives::{Rate, Time, Wire};
use std::ops::Range;
use topologies::{LinkId, Node};

/// What one link did over a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkUse {
    /// For how long it was sending.
    pub busy: Time,
    /// The part of `busy` that is due to its being slowed.
    pub slowed: Time,
    /// The most that a frame found ahead of it, as time at the link's full rate.
    pub longest_wait: Time,
}

/// A failure, as one link has it.
struct Trouble {
    span: Range<Time>,
    /// `None` if it is down.
    slow: Option<(f64, Wire)>,
    /// When the routes know that it is down.
    avoided: Range<Time>,
}

pub(crate) struct Link {
    /// When it has sent all that it has begun or promised.
    pub(crate) free_at: Time,
    pub(crate) used: LinkUse,
    /// The time that the frames in a buffered switch will take on it.
    pub(crate) backlog: Time,
    pub(crate) wire: Wire,
    pub(crate) delay: Time,
    /// Its delay and that of the switch behind it.
    pub(crate) hop: Time,
    /// The slowest first.
    troubles: Box<[Trouble]>,
}

impl Link {
    pub(crate) fn all(config: &Config) -> Vec<Self> {
        let (graph, failures) = (config.routes.graph(), config.routes.failures());
        let mut by_cable = vec![Vec::new(); graph.cables().len()];
        for failure in &failures.list {
            failure.cables.iter().for_each(|&cable| by_cable[cable as usize].push(failure));
        }
        by_cable.iter_mut().for_each(|failures| failures.sort_by(|a, b| a.speed.total_cmp(&b.speed)));
        let wire = |rate: Rate| Wire::new(rate, config.overhead);
        let link = |link: &topologies::Link| {
            let troubles = by_cable[link.cable as usize].iter().map(|failure| Trouble {
                span: failure.start..failure.end,
                slow: (!failure.is_outage()).then(|| (failure.speed, wire(link.rate.scaled(failure.speed)))),
                avoided: failures.avoided(failure),
            });
            let behind = match link.to {
                Node::Switch(switch) => graph.switches()[switch as usize].delay,
                Node::Port(_) => Time::ZERO,
            };
            Self {
                free_at: Time::ZERO,
                used: LinkUse::default(),
                backlog: Time::ZERO,
                wire: wire(link.rate),
                delay: link.delay,
                hop: link.delay + behind,
                troubles: troubles.collect(),
            }
        };
        graph.links().iter().map(link).collect()
    }

    /// How long a frame that came `now` would wait, if nothing held the link back.
    #[inline]
    pub(crate) fn depth(&self, now: Time) -> Time {
        self.free_at - now + self.backlog
    }

    /// Notes what a frame that comes `now` finds ahead of it.
    #[inline]
    pub(crate) fn note_queue(&mut self, now: Time) {
        let mut committed = self.free_at - now;
        if let Some((speed, _)) = self.slowing(now) {
            committed = Time::from_ps((committed.ps() as f64 * speed) as u64);
        }
        self.used.longest_wait = self.used.longest_wait.max(committed + self.backlog);
    }

    /// Takes the link from `start` for a frame that needs `span` at the full rate, and says when it is sent.
    #[inline]
    pub(crate) fn occupy(&mut self, start: Time, bytes: u32, mut span: Time) -> Time {
        if let Some((_, slow)) = self.slowing(start) {
            self.used.slowed += slow.time(bytes) - span;
            span = slow.time(bytes);
        }
        self.used.busy += span;
        self.free_at = start + span;
        self.free_at
    }

    /// Whether it is down at any time in which a frame sent from `start` to `end` is on it.
    #[inline]
    pub(crate) fn loses(&self, start: Time, end: Time) -> bool {
        self.outages().any(|outage| outage.span.start < end + self.delay && start < outage.span.end)
    }

    pub(crate) fn is_avoided(&self, now: Time) -> bool {
        self.outages().any(|outage| outage.avoided.contains(&now))
    }

    fn outages(&self) -> impl Iterator<Item = &Trouble> {
        self.troubles.iter().filter(|trouble| trouble.slow.is_none())
    }

    #[inline]
    fn slowing(&self, now: Time) -> Option<(f64, Wire)> {
        self.troubles.iter().filter(|trouble| trouble.span.contains(&now)).find_map(|trouble| trouble.slow)
    }
}

/// No link: where a frame goes before it is routed.
pub(crate) const UNROUTED: LinkId = LinkId::MAX;
