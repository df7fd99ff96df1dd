//! Exits and losses, put in one order of time.

use credit_sched::CreditLoop;
use primitives::{Due, Exit, Loss, MergeQueue, Port, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// From, to and class.
type FlowKey = (Port, Port, u8);

/// A link gives its exits well ahead of time, but word of a loss may still come between them. So where frames can
/// be lost, both wait here until all before them are known.
#[derive(Default)]
pub(crate) struct Held {
    exits: MergeQueue<Exit>,
    /// Those of an instant go flow by flow. Their order within a flow changes nothing.
    losses: BinaryHeap<Reverse<(Time, FlowKey, Loss)>>,
    sorter: Due,
    spare: Vec<Exit>,
}

impl Held {
    /// Takes the new `exited` and `lost`, and leaves in them all that are before `complete`. The losses are in order of
    /// time, and if there are any, so are the exits; otherwise only those of each port.
    pub(crate) fn exchange(
        &mut self,
        exited: &mut Vec<Exit>,
        lost: &mut Vec<Loss>,
        complete: Time,
        credits: &CreditLoop,
    ) {
        self.exits.take_due(complete, &mut self.spare, &mut self.sorter);
        let (known, later) = (self.spare.len(), self.exits.input());
        let (mut due, mut held) = (known, later.len());
        self.spare.resize(known + exited.len(), Exit::default());
        later.resize(held + exited.len(), Exit::default());
        // Each is written to both sides, because a branch would be mispredicted at the end of every port's run.
        for exit in exited.drain(..) {
            (self.spare[due], later[held]) = (exit, exit);
            due += usize::from(exit.time < complete);
            held += usize::from(exit.time >= complete);
        }
        later.truncate(held);
        self.spare.truncate(due);
        std::mem::swap(exited, &mut self.spare);

        self.losses.extend(lost.drain(..).map(|loss| {
            let packet = &credits.pending(loss.slot).packet;
            Reverse((loss.time, (packet.from, packet.to, packet.class), loss))
        }));
        while self.losses.peek().is_some_and(|first| first.0.0 < complete) {
            lost.extend(self.losses.pop().map(|first| first.0.2));
        }
        if !lost.is_empty() {
            exited.sort_unstable_by_key(|exit| exit.time);
        }
    }

    /// Nothing that it holds is before this.
    pub(crate) fn earliest(&self) -> Time {
        self.losses.peek().map_or(Time::NEVER, |first| first.0.0).min(self.exits.earliest())
    }
}
