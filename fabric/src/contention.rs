//! Whether frames can meet inside a fabric at all.

use crate::Network;
use primitives::Port;

/// If no link can carry the frames of two senders, as with two cables into a large fabric: the one sender of
/// each egress port. Its own uplink has spaced a sender's frames, and all links have one rate, so no frame can
/// then wait at any further link.
pub(crate) fn sole_senders(network: &Network) -> Option<Vec<Option<Port>>> {
    let tree = &network.tree;
    // By level, direction and group of ports: who uses its links.
    let mut users: Vec<_> =
        tree.tiers().iter().map(|tier| [(); 2].map(|()| vec![None; tree.ports() / tier.group()])).collect();
    for demand in network.demand.as_ref()? {
        for &from in demand.from.as_slice() {
            for &to in demand.to.as_slice().iter().filter(|&&to| to != from || demand.hairpin) {
                for (tier, [up, down]) in tree.tiers().iter().zip(&mut users).take(tree.height(from, to) + 1)
                {
                    let mut groups = [(up, from), (down, to)].into_iter();
                    if groups.any(|(users, port)| {
                        *users[usize::from(port) / tier.group()].get_or_insert(from) != from
                    }) {
                        return None;
                    }
                }
            }
        }
    }
    let [_, to_each_port] = users.swap_remove(0);
    Some(to_each_port)
}
