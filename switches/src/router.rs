//! The choice of a frame's next link.

use crate::Config;
use crate::links::Link;
use crate::traffic::Transit;
use primitives::{Frame, Port, Time};
use std::sync::Arc;
use topologies::{LinkId, Routes, Routing, Spray, Table};

pub(crate) struct Router {
    routes: Arc<Routes>,
    routing: Routing,
    spray: Spray,
    /// By link to a switch: a frame's place after it. The first are thus the places of the ports.
    places: Vec<u32>,
    /// By link; empty unless the graph is a tree.
    strides: Vec<u32>,
    first_egress_link: LinkId,
    /// When the routes change, the latest first.
    changes: Vec<Time>,
    usable: Vec<bool>,
    /// By goal, made when first needed.
    tables: Vec<Option<Table>>,
}

impl Router {
    pub(crate) fn new(config: &Config) -> Self {
        let (routes, graph) = (config.routes.clone(), config.routes.graph());
        Self {
            routing: config.routing,
            spray: Spray::new(1, config.seed),
            places: (0..graph.link_to(0)).map(|link| routes.place_after(link)).collect(),
            strides: graph.links().iter().filter_map(|link| link.stride).collect(),
            first_egress_link: graph.link_to(0),
            changes: routes.failures().epochs().into_iter().rev().collect(),
            usable: Vec::new(),
            tables: vec![None; graph.switches().len()],
            routes,
        }
    }

    #[inline]
    pub(crate) fn ticket(&self, frame: &Frame) -> u32 {
        self.spray.ticket(self.routing, frame)
    }

    /// The link by which `transit` leaves the switch that it has reached, if it has a way on.
    #[inline]
    pub(crate) fn next_link(&mut self, now: Time, transit: &mut Transit, links: &[Link]) -> Option<LinkId> {
        if self.changes.last().is_some_and(|&change| change <= now) {
            self.reroute(now);
        }
        let to: Port = transit.to;
        let (place, goal) = (self.places[transit.input as usize], self.places[usize::from(to)] / 2);
        if !self.usable[usize::from(to)] {
            return None;
        }
        if place / 2 == goal {
            return Some(self.first_egress_link + LinkId::from(to));
        }
        let table =
            self.tables[goal as usize].get_or_insert_with(|| self.routes.table(goal as usize, &self.usable));
        let choices = table.choices(place);
        let count = choices.len() as u32;
        if count <= 1 {
            return choices.first().copied();
        }
        let digits = match self.strides.get(choices[0] as usize) {
            Some(stride) => transit.ticket / stride,
            None => {
                let digits = transit.ticket;
                transit.ticket /= count;
                digits
            }
        };
        let (before, from_choice) = choices.split_at((digits % count) as usize);
        match self.routing {
            Routing::Adaptive => {
                from_choice.iter().chain(before).copied().min_by_key(|&link| links[link as usize].depth(now))
            }
            _ => Some(from_choice[0]),
        }
    }

    #[cold]
    fn reroute(&mut self, now: Time) {
        self.changes.retain(|&change| change > now);
        self.usable = self.routes.failures().usable(self.routes.graph(), now);
        self.tables.fill(None);
    }
}
