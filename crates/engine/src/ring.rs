//! A bounded, lock-free ring that carries batches from one thread to another, and their memory back.

use crossbeam::channel::{self, TryRecvError};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The other end has gone, which only a failure or the end of the run does.
#[derive(Debug, PartialEq, Eq)]
pub struct Closed;

/// How a thread waits for another.
#[derive(Clone, Copy, Debug)]
pub struct Backoff {
    spins: u32,
}

impl Backoff {
    /// For a pinned thread. It spins for some hundreds of microseconds, and then takes the other to have lost its core.
    pub const OWN_CORE: Self = Self { spins: 10_000 };
    /// For a thread whose core may be needed by the one that it waits for.
    pub const SHARED_CORE: Self = Self { spins: 0 };

    #[inline]
    fn wait_for(self, mut ready: impl FnMut() -> Result<bool, Closed>) -> Result<(), Closed> {
        let mut spins = self.spins;
        while !ready()? {
            if spins > 0 {
                spins -= 1;
                std::hint::spin_loop();
            } else if self.spins > 0 {
                // A yield would hand a rival process a whole time slice, while a sleeper gets its core back at once.
                std::thread::sleep(Duration::from_micros(10));
            } else {
                std::thread::yield_now();
            }
        }
        Ok(())
    }
}

/// The sending end.
pub struct Sender<B> {
    full: channel::Sender<B>,
    empty: channel::Receiver<B>,
    capacity: usize,
    is_open: Weak<()>,
}

/// The receiving end.
pub struct Receiver<B> {
    full: channel::Receiver<B>,
    empty: channel::Sender<B>,
    _open: Arc<()>,
}

/// A ring that holds up to `capacity` batches.
pub fn ring<B>(capacity: usize) -> (Sender<B>, Receiver<B>) {
    // The extra place is for `send_last`.
    let (full_in, full_out) = channel::bounded(capacity + 1);
    // Room for every batch there can be: those in the ring, and one in the hands of each end.
    let (empty_in, empty_out) = channel::bounded(capacity + 2);
    let open = Arc::new(());
    (
        Sender { full: full_in, empty: empty_out, capacity, is_open: Arc::downgrade(&open) },
        Receiver { full: full_out, empty: empty_in, _open: open },
    )
}

impl<B: Default> Sender<B> {
    /// Sends `batch` and leaves a used one in its place; or, if the ring is full, leaves it and says false.
    /// Fails if the receiver has gone.
    #[inline]
    pub fn try_send(&mut self, batch: &mut B) -> Result<bool, Closed> {
        if self.full.len() >= self.capacity {
            // The channel tells of a lost receiver only on a send, and a full ring tries none.
            return if self.is_open.strong_count() > 0 { Ok(false) } else { Err(Closed) };
        }
        self.full.try_send(std::mem::take(batch)).map_err(|_| Closed)?;
        *batch = self.empty.try_recv().unwrap_or_default();
        Ok(true)
    }

    /// Whether the receiver has taken every batch.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.full.is_empty()
    }

    /// Sends the last batch of all. That one has a place of its own, so this never waits.
    pub fn send_last(&mut self, batch: &mut B) {
        _ = self.full.try_send(std::mem::take(batch));
    }

    /// Sends `batch`, waiting while the ring is full. Fails if the receiver has gone.
    #[inline]
    pub fn send(&mut self, batch: &mut B, backoff: Backoff) -> Result<(), Closed> {
        backoff.wait_for(|| self.try_send(batch))
    }
}

impl<B> Receiver<B> {
    /// If a batch has come, puts it in place of `batch`, which must be empty and goes back to the sender.
    /// Fails once the sender has gone and all its batches are taken.
    #[inline]
    pub fn try_receive(&mut self, batch: &mut B) -> Result<bool, Closed> {
        match self.full.try_recv() {
            Ok(full) => {
                // This fails only if the sender has gone, and then it needs no memory.
                _ = self.empty.try_send(std::mem::replace(batch, full));
                Ok(true)
            }
            Err(TryRecvError::Empty) => Ok(false),
            Err(TryRecvError::Disconnected) => Err(Closed),
        }
    }

    /// The same for one who looks often and need not learn of a closed ring. It spares an empty ring a fence.
    #[inline]
    pub fn poll(&mut self, batch: &mut B) -> bool {
        !self.full.is_empty() && self.try_receive(batch) == Ok(true)
    }

    /// Waits for a batch. Fails once the sender has gone and all its batches are taken.
    #[inline]
    pub fn receive(&mut self, batch: &mut B, backoff: Backoff) -> Result<(), Closed> {
        backoff.wait_for(|| self.try_receive(batch))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_ring_pushes_back_and_loses_nothing() {
        let (mut sender, mut receiver) = ring::<Vec<u32>>(1);
        assert_eq!(sender.try_send(&mut vec![0]), Ok(true));
        let mut batch = vec![1];
        assert_eq!(sender.try_send(&mut batch), Ok(false));
        let producer = std::thread::spawn(move || {
            for next in 2..=200 {
                sender.send(&mut batch, Backoff::SHARED_CORE).unwrap();
                batch.push(next);
            }
        });
        let (mut batch, mut received) = (Vec::new(), Vec::new());
        while receiver.receive(&mut batch, Backoff::SHARED_CORE).is_ok() {
            received.append(&mut batch);
        }
        producer.join().unwrap();
        assert!(received.into_iter().eq(0..200));
    }
}
