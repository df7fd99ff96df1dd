//! Gathers the frames of each VOQ into packs.

use primitives::{Fifo, FlowTable, MOST_DENSE_PORTS, PackLimits, Packet, Packs, Slot, Time};

/// The pack that a VOQ is filling. All zeros is none.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct Open {
    slot: Slot,
    bytes: u32,
    /// Tells it from the VOQ's earlier packs.
    number: u32,
}

/// When a pack closes, unless it has by then.
#[derive(Clone, Copy, Debug)]
struct Timeout {
    time: Time,
    voq: u32,
    number: u32,
}

/// The open packs of one ingress port, or of the part of its frames that one receive queue has.
///
/// The frames of an instant come before its timeouts. Packs come out in order of their closing, and those that time
/// out together in the order of their first frames.
#[derive(Debug)]
pub struct Packer {
    limits: PackLimits,
    egresses: usize,
    /// By class and egress.
    open: FlowTable<Open>,
    /// All wait equally long, so they fall due in order.
    timeouts: Fifo<Timeout>,
}

impl Packer {
    /// For frames to so many `egresses`, in so many `classes`.
    pub fn new(limits: PackLimits, egresses: usize, classes: usize) -> Self {
        let open = FlowTable::new(egresses * classes, egresses > MOST_DENSE_PORTS);
        Self { limits, egresses, open, timeouts: Fifo::default() }
    }

    /// No open pack times out before this.
    #[inline]
    pub fn next_timeout(&self) -> Time {
        self.timeouts.as_slice().first().map_or(Time::NEVER, |first| first.time)
    }

    /// Adds `frame`, which is no earlier than the one before, to its pack in `store`. `closed` gets those that close.
    #[inline(always)]
    pub fn add(&mut self, frame: &Packet, store: &mut Packs, closed: &mut Vec<Packet>) {
        // Strictly before: a frame that arrives at the instant of a timeout still joins its pack.
        if self.next_timeout() < frame.arrival {
            self.close_before(frame.arrival, store, closed);
        }
        let voq = self.voq(frame);
        let open = &mut self.open[voq];
        if open.slot != 0 && open.bytes + frame.bytes < self.limits.bytes {
            open.bytes += frame.bytes;
            store.list(open.slot).push(*frame);
        } else {
            self.open_or_close(frame, store, closed);
        }
    }

    /// The same for `frames` of one VOQ.
    #[inline]
    pub fn add_all(&mut self, mut frames: &[Packet], store: &mut Packs, closed: &mut Vec<Packet>) {
        while let [first, later @ ..] = frames {
            self.add(first, store, closed);
            frames = later;
            let (voq, timeout, most) = (self.voq(first), self.next_timeout(), self.limits.bytes);
            let open = &mut self.open[voq];
            if open.slot != 0 {
                let (mut bytes, mut count) = (open.bytes, 0);
                while let Some(frame) =
                    later.get(count).filter(|one| bytes + one.bytes < most && one.arrival <= timeout)
                {
                    (bytes, count) = (bytes + frame.bytes, count + 1);
                }
                let run;
                (run, frames) = later.split_at(count);
                store.list(open.slot).extend_from_slice(run);
                open.bytes = bytes;
            }
        }
    }

    /// Closes the packs that time out before `time`. Every frame before that must have been added.
    #[inline(never)]
    pub fn close_before(&mut self, time: Time, store: &mut Packs, closed: &mut Vec<Packet>) {
        self.timeouts.pop_while(|timeout| {
            let open = &mut self.open[timeout.voq as usize];
            // A pack that closed early leaves its timeout behind, which must not close the next one.
            let is_open = open.slot != 0 && open.number == timeout.number;
            if is_open && timeout.time < time {
                closed.push(open.close(timeout.time, store));
            }
            !is_open || timeout.time < time
        });
    }

    #[inline(never)]
    fn open_or_close(&mut self, frame: &Packet, store: &mut Packs, closed: &mut Vec<Packet>) {
        let voq = self.voq(frame);
        let (open, PackLimits { bytes: most, wait }) = (&mut self.open[voq], self.limits);
        if open.slot != 0 && open.bytes + frame.bytes > most {
            closed.push(open.close(frame.arrival, store));
        }
        if open.slot == 0 {
            *open = Open { slot: store.open(), bytes: 0, number: open.number.wrapping_add(1) };
            self.timeouts.push(Timeout { time: frame.arrival + wait, voq: voq as u32, number: open.number });
        }
        open.bytes += frame.bytes;
        store.list(open.slot).push(*frame);
        if open.bytes >= most {
            closed.push(open.close(frame.arrival, store));
        }
    }

    #[inline]
    fn voq(&self, frame: &Packet) -> usize {
        usize::from(frame.class) * self.egresses + usize::from(frame.to)
    }
}

impl Open {
    #[inline]
    fn close(&mut self, time: Time, store: &Packs) -> Packet {
        store.close(std::mem::take(&mut self.slot), self.bytes, time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The closing time, size and count of each pack of up to 1,000 B that waits 50 ps.
    fn packs(frames: &[(u64, u32)]) -> Vec<(u64, u32, u32)> {
        let frame = |&(ps, bytes)| Packet { arrival: Time::from_ps(ps), bytes, ..Packet::default() };
        let frames: Vec<_> = frames.iter().map(frame).collect();
        let [singly, at_once] = [1, frames.len()].map(|step| {
            let mut packer = Packer::new(PackLimits { bytes: 1000, wait: Time::from_ps(50) }, 1, 1);
            let (mut store, mut closed) = (Packs::default(), Vec::new());
            frames.chunks(step).for_each(|run| packer.add_all(run, &mut store, &mut closed));
            packer.close_before(Time::NEVER, &mut store, &mut closed);
            closed.iter().map(|pack| (pack.arrival.ps(), pack.bytes, pack.frames())).collect::<Vec<_>>()
        });
        assert_eq!(singly, at_once);
        singly
    }

    #[test]
    fn a_pack_closes_with_the_frame_that_fills_it() {
        assert_eq!(packs(&[(0, 300), (5, 300), (9, 400), (10, 1)]), [(9, 1000, 3), (60, 1, 1)]);
    }

    #[test]
    fn a_frame_that_would_not_fit_closes_a_pack_and_starts_the_next() {
        assert_eq!(packs(&[(0, 600), (7, 401), (8, 2000)]), [(7, 600, 1), (8, 401, 1), (8, 2000, 1)]);
    }

    #[test]
    fn a_frame_that_comes_at_the_timeout_is_still_taken() {
        assert_eq!(packs(&[(0, 1), (50, 1), (51, 1)]), [(50, 2, 2), (101, 1, 1)]);
    }
}
