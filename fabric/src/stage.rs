//! One stage of links in a tree of `fifo` switches: all that go up, or all that go down, at one level.

use primitives::{Frame, Time, Timeline, Wire};
use topologies::Tier;

/// Frames wait here for their link. Those that are ready at one instant go in the order of the links by which
/// they came, so the tie of each event is the number of that link.
pub(crate) struct Stage {
    /// How far past the last grant its input is known.
    pub(crate) lookahead: Time,
    pub(crate) waiting: Timeline,
    pub(crate) links: Links,
}

/// A cut-through, output-queued link that is never full is one number: the time at which it is next free.
pub(crate) struct Links {
    pub(crate) tier: Tier,
    pub(crate) longest_wait: Time,
    free_at: Vec<Time>,
}

/// A frame's turn on a link.
pub(crate) struct Turn {
    pub(crate) link: u32,
    /// When its first bit is sent.
    pub(crate) start: Time,
    /// When its last bit is sent.
    pub(crate) end: Time,
}

impl Stage {
    pub(crate) fn new(tier: &Tier, lookahead: Time) -> Self {
        let links =
            Links { tier: tier.clone(), longest_wait: Time::ZERO, free_at: vec![Time::ZERO; tier.links()] };
        Self { lookahead, waiting: Timeline::default(), links }
    }
}

impl Links {
    /// Gives frames, which must come in order, their turn on the link that goes up from their ingress or down
    /// to their egress.
    #[inline(always)]
    pub(crate) fn turns<const UPWARD: bool>(&mut self, wire: Wire) -> impl FnMut(&Frame) -> Turn {
        let (link_of, free_at, longest_wait) =
            (self.tier.router(), self.free_at.as_mut_slice(), &mut self.longest_wait);
        move |frame| {
            let link = link_of(if UPWARD { frame.from } else { frame.to }, frame.path);
            let start = frame.time.max(free_at[link]);
            let end = start + wire.time(frame.bytes);
            free_at[link] = end;
            // A new record soon becomes rare.
            if start.ps() - frame.time.ps() > longest_wait.ps() {
                *longest_wait = start - frame.time;
            }
            Turn { link: link as u32, start, end }
        }
    }
}
