//! One stage of links in a tree of `fifo` switches: all that go up, or all that go down, at one level.

use primitives::{Frame, Time, Timeline, Wire};
use topologies::Tier;

/// A cut-through, output-queued link that is never full is one number: the time at which it is next free.
pub(crate) struct Stage {
    pub(crate) tier: Tier,
    pub(crate) upward: bool,
    /// How far past the last grant its input is known.
    pub(crate) lookahead: Time,
    /// Frames by the time at which they are ready for a link here.
    pub(crate) waiting: Timeline<Frame>,
    pub(crate) longest_wait: Time,
    free_at: Vec<Time>,
}

impl Stage {
    pub(crate) fn new(tier: &Tier, upward: bool, lookahead: Time) -> Self {
        Self {
            tier: tier.clone(),
            upward,
            lookahead,
            waiting: Timeline::default(),
            longest_wait: Time::ZERO,
            free_at: vec![Time::ZERO; tier.links()],
        }
    }

    /// Takes the frames that are ready within the window into `frames`, and finds each one's turn on its
    /// link. `sent` gets it with the times of its first and last bit, and sets its next time.
    #[inline]
    pub(crate) fn transmit(
        &mut self,
        grants_complete: Time,
        wire: Wire,
        frames: &mut Vec<Frame>,
        mut sent: impl FnMut(&mut Frame, Time, Time),
    ) {
        self.waiting.take_due(grants_complete + self.lookahead, frames);
        let mut longest_wait = self.longest_wait;
        for frame in frames {
            let port = if self.upward { frame.from } else { frame.to };
            let free_at = &mut self.free_at[self.tier.link(port, frame.path)];
            let start = frame.time.max(*free_at);
            *free_at = start + wire.time(frame.bytes);
            longest_wait = longest_wait.max(start - frame.time);
            sent(frame, start, *free_at);
        }
        self.longest_wait = longest_wait;
    }
}
