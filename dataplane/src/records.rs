//! What I/O workers and the model send each other, over a ring for each pair and direction.

use pipeline::ring::{Receiver, Sender};
use primitives::{Delivery, Dropped, Packet, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The token of a device's frame or pack has its worker above this bit, which no address reaches.
const WORKER_SHIFT: u32 = 48;

/// What `worker` adds to its tokens.
#[inline]
pub(crate) fn tag(worker: usize) -> u64 {
    (worker as u64) << WORKER_SHIFT
}

#[inline]
pub(crate) fn worker_of(packet: &Packet) -> usize {
    (packet.token >> WORKER_SHIFT) as usize
}

#[inline]
pub(crate) fn mbuf_of(packet: &Packet) -> u64 {
    packet.token & (tag(1) - 1)
}

/// The order of one device's records. Only packs can tie, and until the ingress numbers them their serial is their
/// receive queue.
#[inline]
pub(crate) fn order(record: &Packet) -> (Time, u32) {
    (record.arrival, record.serial)
}

/// What one worker has read of one device, for one shard.
#[derive(Debug, Default)]
pub(crate) struct Stream {
    /// Frames or packs, in [`order`].
    pub(crate) records: Vec<Packet>,
    /// No later batch has one before this. [`Time::NEVER`] in the last.
    pub(crate) complete: Time,
}

/// From a worker to a shard: a stream for each device that it reads for the shard.
pub(crate) type Arrivals = Vec<Stream>;

/// From a shard to a worker.
#[derive(Debug, Default)]
pub(crate) struct Departures {
    pub(crate) delivered: Vec<Delivery>,
    pub(crate) dropped: Vec<Dropped>,
    pub(crate) is_last: bool,
}

/// One end of a ring of arrivals, with the device of each stream.
pub(crate) type ToShard = (Sender<Arrivals>, Vec<usize>);
pub(crate) type FromWorker = (Receiver<Arrivals>, Vec<usize>);

/// When a run begins and ends, for all its threads.
#[derive(Clone, Debug)]
pub(crate) struct Signals {
    /// The shards that are still being built. Nobody reads the clock before that is done, as the first reading starts it.
    unready: Arc<AtomicUsize>,
    stop: Arc<AtomicBool>,
}

impl Signals {
    pub(crate) fn new(shards: usize, stop: &Arc<AtomicBool>) -> Self {
        Self { unready: Arc::new(shards.into()), stop: Arc::clone(stop) }
    }

    pub(crate) fn shard_is_ready(&self) {
        self.unready.fetch_sub(1, Relaxed);
    }

    #[inline]
    pub(crate) fn has_begun(&self) -> bool {
        self.unready.load(Relaxed) == 0
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }
}
