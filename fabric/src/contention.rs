//! Whether frames can meet inside a fabric at all.

use crate::{Network, Shards};
use primitives::{Port, Time};

/// The way to an egress port that only one sender has.
#[derive(Clone, Copy)]
pub(crate) struct ClearWay {
    pub(crate) sender: Option<Port>,
    /// The egress port's shard.
    pub(crate) shard: u16,
    /// From a frame's last bit leaving the sender to its landing.
    pub(crate) delay: Time,
}

/// If no link can carry the frames of two senders, as with two cables into a large fabric: the way to
/// each egress port. Its own uplink has spaced a sender's frames, and all links have one rate, so no frame can
/// then wait at any further link.
pub(crate) fn clear_ways(network: &Network, shards: &Shards) -> Option<Vec<ClearWay>> {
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
    let [_, senders] = users.swap_remove(0);
    let way = |(to, sender): (Port, Option<Port>)| ClearWay {
        sender,
        shard: shards.of(to) as u16,
        delay: network.one_way(tree.height(sender.unwrap_or(to), to)),
    };
    Some((0..=Port::MAX).zip(senders).map(way).collect())
}
