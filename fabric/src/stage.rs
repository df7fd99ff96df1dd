//! One stage of links in a tree of `fifo` switches: all that go up, or all that go down, at one level.

use primitives::{MergeQueue, Port, Slot, Time, Timed};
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
    /// Frames that are ready at one instant go in the order of the links by which they came: the number of that link.
    pub(crate) tie: u32,
    pub(crate) from: Port,
    pub(crate) to: Port,
    pub(crate) path: u16,
    /// The last stage that takes it up.
    pub(crate) height: u16,
}

impl Timed for Flight {
    #[inline]
    fn time(&self) -> Time {
        self.time
    }

    #[inline]
    fn tie(&self) -> u32 {
        self.tie
    }
}

/// Frames wait here for their link.
pub(crate) struct Stage {
    /// How far past the last grant its input is known.
    pub(crate) lookahead: Time,
    pub(crate) waiting: MergeQueue<Flight>,
    pub(crate) tier: Tier,
    pub(crate) links: Vec<Link>,
}

/// A cut-through, output-queued link that is never full is one number: the time at which it is next free.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    free_at: Time,
    /// In picoseconds. It is at most `free_at`.
    busy: u64,
    longest_wait: Time,
}

impl Link {
    /// Counts a frame that cannot have to wait, and returns its start. A later link sends its last bit later.
    #[inline(always)]
    pub(crate) fn pass(&mut self, ready: Time, wire: Time) -> Time {
        self.busy = self.busy.wrapping_add(wire.ps());
        ready
    }

    /// Gives a frame that is `ready` its turn, and returns the times of its first and last bit. Frames must come in order.
    #[inline(always)]
    pub(crate) fn send(&mut self, ready: Time, wire: Time) -> (Time, Time) {
        let start = ready.or_later(self.free_at);
        self.free_at = start + wire;
        self.busy = self.busy.wrapping_add(wire.ps());
        let wait = Time::from_ps(start.ps() - ready.ps());
        if wait > self.longest_wait {
            self.longest_wait = wait;
        }
        (start, self.free_at)
    }
}

impl Stage {
    pub(crate) fn new(tier: &Tier, lookahead: Time, waiting: MergeQueue<Flight>) -> Self {
        Self { lookahead, waiting, tier: tier.clone(), links: vec![Link::default(); tier.links()] }
    }

    pub(crate) fn usage(&self) -> Vec<LinkUse> {
        let usage = |link: &Link| LinkUse {
            busy: Time::from_ps(link.busy),
            slowed: Time::ZERO,
            longest_wait: link.longest_wait,
        };
        self.links.iter().map(usage).collect()
    }

    pub(crate) fn last_bit(&self) -> Time {
        self.links.iter().map(|link| link.free_at).fold(Time::ZERO, Time::max)
    }
}
