//! The check of Dally and Seitz: routes cannot deadlock if no links wait for each other in a cycle.

use crate::{LinkId, Node, Routes, Table};
use std::collections::BTreeSet;

impl Routes {
    /// Switches whose links could wait for each other in a ring, in that order, if there are any.
    pub fn cycle(&self) -> Option<Vec<Node>> {
        let mut waits_for = self.dependencies();
        let (mut is_on_trail, mut trail) = (vec![false; waits_for.len()], Vec::new());
        for start in 0..waits_for.len() {
            trail.push(start);
            while let Some(&link) = trail.last() {
                is_on_trail[link] = true;
                match waits_for[link].pop_first().map(|next| next as usize) {
                    Some(next) if is_on_trail[next] => {
                        let ring = trail.iter().skip_while(|&&link| link != next);
                        return Some(ring.map(|&link| self.graph().links()[link].from).collect());
                    }
                    Some(next) => trail.push(next),
                    None => {
                        is_on_trail[link] = false;
                        trail.pop();
                    }
                }
            }
        }
        None
    }

    /// By link: the links that a frame on it may need next. The routes may change under a frame, so each of its
    /// steps may follow those of any time.
    fn dependencies(&self) -> Vec<BTreeSet<LinkId>> {
        let (graph, failures) = (self.graph(), self.failures());
        let epochs: BTreeSet<_> =
            failures.epochs().into_iter().map(|time| failures.usable(graph, time)).collect();
        let mut waits_for = vec![BTreeSet::new(); graph.links().len()];
        for goal in graph.edges() {
            let tables: Vec<Table> = epochs.iter().map(|usable| self.table(goal, usable)).collect();
            let choices = |place| tables.iter().flat_map(move |table| table.choices(place)).copied();
            let mut ahead: Vec<LinkId> = graph.edges().flat_map(|edge| choices(2 * edge as u32)).collect();
            let mut is_seen = vec![false; waits_for.len()];
            while let Some(link) = ahead.pop() {
                if !std::mem::replace(&mut is_seen[link as usize], true) {
                    waits_for[link as usize].extend(choices(self.place_after(link)));
                    ahead.extend(choices(self.place_after(link)));
                }
            }
        }
        waits_for
    }
}
