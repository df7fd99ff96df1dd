//! The batches of one kind that go between the workers of two stages.

use crate::ring::{Backoff, Closed, Receiver, Sender, ring};

/// Workers move in step, so a sender is never further ahead than this.
const RING_BATCHES: usize = 4;

/// One thread's view: a box for every (sender, receiver). If both are on this thread, the box is all there is
/// between them. Otherwise a ring joins it to the same box on the other thread.
pub(crate) struct Exchange<B> {
    shards: usize,
    boxes: Vec<B>,
    outgoing: Vec<(usize, Sender<B>)>,
    incoming: Vec<(usize, Receiver<B>)>,
}

impl<B: Default> Exchange<B> {
    /// One for each of `threads`, given the thread of each shard's sender and receiver, and which pairs of shards
    /// `talk`. The box of a pair that does not holds `silence`.
    pub(crate) fn connect(
        threads: usize,
        senders: &[usize],
        receivers: &[usize],
        talk: impl Fn(usize, usize) -> bool,
        silence: fn() -> B,
    ) -> Vec<Self> {
        let shards = senders.len();
        let mut views: Vec<Self> = (0..threads)
            .map(|_| Self {
                shards,
                boxes: (0..shards * shards)
                    .map(|index| if talk(index / shards, index % shards) { B::default() } else { silence() })
                    .collect(),
                outgoing: Vec::new(),
                incoming: Vec::new(),
            })
            .collect();
        for index in 0..shards * shards {
            let (from, to) = (index / shards, index % shards);
            if senders[from] != receivers[to] && talk(from, to) {
                let (sender, receiver) = ring(RING_BATCHES);
                views[senders[from]].outgoing.push((index, sender));
                views[receivers[to]].incoming.push((index, receiver));
            }
        }
        views
    }

    /// The boxes that `shard` fills, one for each receiver.
    #[inline]
    pub(crate) fn outboxes(&mut self, shard: usize) -> &mut [B] {
        &mut self.boxes[shard * self.shards..][..self.shards]
    }

    /// The boxes that `shard` empties, one from each sender.
    #[inline]
    pub(crate) fn inboxes(&mut self, shard: usize) -> impl Iterator<Item = &mut B> {
        self.boxes[shard..].iter_mut().step_by(self.shards)
    }

    /// The box from one shard to another.
    #[inline]
    pub(crate) fn between(&mut self, from: usize, to: usize) -> &mut B {
        &mut self.boxes[from * self.shards + to]
    }

    /// Sends what this thread's workers have filled for other threads.
    #[inline]
    pub(crate) fn send(&mut self, backoff: Backoff) -> Result<(), Closed> {
        self.outgoing.iter_mut().try_for_each(|(index, ring)| ring.send(&mut self.boxes[*index], backoff))
    }

    /// Waits for what other threads have filled for this thread's workers.
    #[inline]
    pub(crate) fn receive(&mut self, backoff: Backoff) -> Result<(), Closed> {
        self.incoming.iter_mut().try_for_each(|(index, ring)| ring.receive(&mut self.boxes[*index], backoff))
    }
}
