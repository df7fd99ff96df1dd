//! All that the packet path asks of the outside world: bursts and the time.

use primitives::Time;

/// The most frames in one call. A multiple of 8, since vector drivers round down.
pub(crate) const BURST: usize = 32;
/// Two addresses and a type.
pub(crate) const HEADER: usize = 14;

/// Frames read together. Each token owns one reference to a buffer.
#[derive(Debug)]
pub struct Burst {
    pub(crate) count: usize,
    pub(crate) tokens: [u64; BURST],
    /// Without the FCS, and with [`dpdk_sys::SEGMENTED`] set on a frame that spans buffers.
    pub(crate) lengths: [u32; BURST],
    /// The destination and source address of each frame that has a whole header, if they were asked for.
    pub(crate) addresses: [[u8; 12]; BURST],
}

impl Burst {
    pub(crate) const EMPTY: Self =
        Self { count: 0, tokens: [0; BURST], lengths: [0; BURST], addresses: [[0; 12]; BURST] };
}

/// One thread's handle on the devices of a run, which it names by their place in the configuration.
///
/// Only this crate can implement it or get hold of one, and it gives up each token exactly once.
pub trait Devices {
    /// Fills `burst` with what is waiting, which may be nothing.
    fn receive(&mut self, device: usize, burst: &mut Burst, with_addresses: bool);
    /// Says how many of `tokens` the device took. The rest are still the caller's.
    fn transmit(&mut self, device: usize, tokens: &mut [u64]) -> usize;
    /// Gives up the frames.
    fn free(&mut self, tokens: &mut [u64]);
    /// Makes `token` good for `more` further uses.
    fn share(&mut self, token: u64, more: usize);
    /// Whether there are too few buffers left for a burst.
    fn out_of_buffers(&mut self) -> bool;
}

/// The wall clock.
pub trait Clock {
    /// The time since the run began.
    fn now(&self) -> Time;
}
