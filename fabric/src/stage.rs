//! One stage of links in a tree of `fifo` switches: all that go up, or all that go down, at one level.

use primitives::{Port, Slot, Time, Timeline};
use switches::LinkUse;
use topologies::Tier;

/// A frame that is past its first link: only what switches need.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Flight {
    /// When it is ready for its next link.
    pub(crate) time: Time,
    /// How long it keeps a link busy.
    pub(crate) wire: Time,
    /// Where the egress keeps the packet.
    pub(crate) slot: Slot,
    /// The tie of its event, while it moves to another shard.
    pub(crate) tie: u32,
    pub(crate) from: Port,
    pub(crate) to: Port,
    pub(crate) path: u16,
    /// The last stage that takes it up.
    pub(crate) height: u16,
}

/// Frames wait here for their link. Those that are ready at one instant go in the order of the links by which
/// they came, so the tie of each event is the number of that link.
pub(crate) struct Stage {
    /// How far past the last grant its input is known.
    pub(crate) lookahead: Time,
    pub(crate) waiting: Timeline,
    pub(crate) tier: Tier,
    pub(crate) links: Links,
}

/// A cut-through, output-queued link that is never full is one number: the time at which it is next free.
pub(crate) struct Links(Vec<Link>);

#[derive(Clone, Copy, Default)]
struct Link {
    free_at: Time,
    /// In picoseconds. It is at most `free_at`.
    busy: u64,
    longest_wait: Time,
}

impl Stage {
    pub(crate) fn new(tier: &Tier, lookahead: Time, waiting: Timeline) -> Self {
        let links = Links(vec![Link::default(); tier.links()]);
        Self { lookahead, waiting, tier: tier.clone(), links }
    }
}

impl Links {
    /// Gives frames their turn: takes a link, when a frame is ready for it and for how long it needs it, and
    /// returns the times of its first and last bit. The frames of a link must come in order.
    #[inline(always)]
    pub(crate) fn turns(&mut self) -> impl FnMut(usize, Time, Time) -> (Time, Time) {
        let links = self.0.as_mut_slice();
        move |link, ready, wire| {
            let link = &mut links[link];
            let start = ready.or_later(link.free_at);
            link.free_at = start + wire;
            link.busy = link.busy.wrapping_add(wire.ps());
            let wait = Time::from_ps(start.ps() - ready.ps());
            if wait > link.longest_wait {
                link.longest_wait = wait;
            }
            (start, link.free_at)
        }
    }

    pub(crate) fn usage(&self) -> Vec<LinkUse> {
        let usage = |link: &Link| LinkUse {
            busy: Time::from_ps(link.busy),
            slowed: Time::ZERO,
            longest_wait: link.longest_wait,
        };
        self.0.iter().map(usage).collect()
    }

    pub(crate) fn last_bit(&self) -> Time {
        self.0.iter().map(|link| link.free_at).fold(Time::ZERO, Time::max)
    }
}
