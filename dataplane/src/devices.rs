//! All that the packet path asks of the outside world: bursts and the time.

use crate::PortCounters;
use primitives::Time;

/// The most frames that one call receives. A multiple of 8, since vector drivers round down.
pub(crate) const BURST: usize = 32;

/// Frames read together. Each token owns one reference to a buffer.
#[derive(Debug)]
pub struct Burst {
    pub(crate) count: usize,
    pub(crate) tokens: [u64; BURST],
    /// Without the FCS, and with [`dpdk_sys::SEGMENTED`] set on a frame that spans buffers.
    pub(crate) lengths: [u32; BURST],
}

impl Burst {
    pub(crate) const EMPTY: Self = Self { count: 0, tokens: [0; BURST], lengths: [0; BURST] };
}

/// A receive or transmit queue of a device, which is named by its place in the configuration.
#[derive(Clone, Copy, Debug)]
pub struct Queue {
    pub(crate) device: usize,
    pub(crate) index: u16,
}

/// One thread's handle on the started devices of a run.
///
/// Only this crate can implement it or get hold of one. It gives up each token exactly once, and uses each queue
/// from one thread at a time.
pub trait Devices {
    /// Fills `burst` with what is waiting, which may be nothing.
    fn receive(&mut self, queue: Queue, burst: &mut Burst);
    /// The first buffer of each frame of `burst`.
    fn contents(&mut self, burst: &Burst) -> [&[u8]; BURST];
    /// A new frame of `length` zeros from the pool of `device`, as `write` leaves it; `None` if the pool is empty.
    fn make(&mut self, device: usize, length: u16, write: impl FnOnce(&mut [u8])) -> Option<u64>;
    /// Says how many of `tokens` the device took. The rest are still the caller's.
    fn transmit(&mut self, queue: Queue, tokens: &mut [u64]) -> usize;
    /// Gives up the frames.
    fn free(&mut self, tokens: &mut [u64]);
    /// Makes `token` good for `more` further uses.
    fn share(&mut self, token: u64, more: usize);
    /// Whether the pool of `device` has too few buffers left for a burst.
    fn out_of_buffers(&mut self, device: usize) -> bool;
    /// What `device` has lost so far. It may take milliseconds.
    fn counters(&mut self, device: usize) -> PortCounters;
}

/// The wall clock.
pub trait Clock {
    /// The time since the run began.
    fn now(&self) -> Time;
}

/// Reads up to `bursts` from `queue` and throws them away, each after `look` has seen it.
pub(crate) fn drain<D: Devices>(
    devices: &mut D,
    queue: Queue,
    bursts: usize,
    mut look: impl FnMut(&mut D, &Burst),
) {
    let mut burst = Burst::EMPTY;
    for _ in 0..bursts {
        devices.receive(queue, &mut burst);
        if burst.count == 0 {
            return;
        }
        look(devices, &burst);
        devices.free(&mut burst.tokens[..burst.count]);
    }
}
