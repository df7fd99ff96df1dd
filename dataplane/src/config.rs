//! What a live run needs to know, and the pool that follows from it.

use primitives::{Port, Rate, Time};

/// The smallest Ethernet frame, FCS included.
pub(crate) const MIN_FRAME: u32 = 64;
/// Devices strip the frame check sequence, and the model counts it.
pub(crate) const FCS: u32 = 4;

/// A device on a fabric port.
#[derive(Clone, Debug)]
pub struct Attachment {
    /// The fabric port.
    pub id: Port,
    /// A virtual device or a PCI address, with its arguments.
    pub device: String,
    /// The ports that get its frames, in turn. If there are none, addresses are learnt.
    pub to: Vec<Port>,
}

/// The settings of a live run.
#[derive(Clone, Debug)]
pub struct Config {
    /// The devices. Errors, counters and each packet's `entry` name one by its place here.
    pub ports: Vec<Attachment>,
    /// Extra EAL arguments.
    pub eal: Vec<String>,
    /// The line rate of every port.
    pub rate: Rate,
    /// Preamble and gap, in bytes.
    pub overhead: u32,
    /// The largest frame, FCS included.
    pub mtu: u32,
    /// Frames are taken in until then.
    pub duration: Time,
    /// How far the model may fall behind the wall clock.
    pub max_lag: Time,
    /// Bytes of buffer at each ingress.
    pub ingress_buffer: u64,
    /// The most frames that can be between their grant and their departure from one egress.
    pub egress_frames: u64,
    /// How many threads will handle mbufs.
    pub workers: usize,
}

impl Config {
    /// How many of the smallest frames the model can hold.
    pub(crate) fn frames_in_model(&self) -> u64 {
        let per_buffer = self.ingress_buffer / u64::from(MIN_FRAME);
        let of_port = |port: &Attachment| {
            let voqs = if port.to.is_empty() { self.ports.len().saturating_sub(1) } else { port.to.len() };
            // Each full VOQ leaves half of what was free.
            let queued = per_buffer - (per_buffer >> voqs.min(63));
            // The model may free an egress's buffer before the wall clock lets its frames go.
            queued.saturating_add(self.egress_frames.saturating_mul(2))
        };
        self.ports.iter().map(of_port).fold(0, u64::saturating_add)
    }
}
