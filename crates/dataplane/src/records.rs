//! What I/O workers and the model send each other, over a ring for each pair and direction.

use crossbeam::sync::Unparker;
use engine::ring::{Receiver, Sender};
use primitives::{Delivery, Dropped, Packet, Time};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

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

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Nobody reads the clock yet, as the first reading starts it.
    Starting,
    Running,
    /// What the devices lose from now on is no part of the run.
    Ended,
}

#[derive(Debug)]
struct Progress {
    phase: AtomicU8,
    /// For each of the first two phases: the shards and workers that are not through with it.
    busy: [AtomicUsize; 2],
    /// With NICs a supervisor moves on to the next phase, once it has read their counters.
    supervisor: Option<Unparker>,
}

/// When a run begins and ends, for all its threads.
#[derive(Clone, Debug)]
pub(crate) struct Signals {
    progress: Arc<Progress>,
    stop: Arc<AtomicBool>,
}

impl Signals {
    pub(crate) fn new(config: &crate::Config, stop: &Arc<AtomicBool>, supervisor: Option<Unparker>) -> Self {
        let busy = [config.shards.len() + config.workers, config.workers].map(AtomicUsize::new);
        Self {
            progress: Arc::new(Progress { phase: AtomicU8::new(0), busy, supervisor }),
            stop: Arc::clone(stop),
        }
    }

    /// Acquires what the supervisor has set up for the phase, such as the maps of clocks.
    #[inline]
    pub(crate) fn phase(&self) -> Phase {
        [Phase::Starting, Phase::Running, Phase::Ended][usize::from(self.progress.phase.load(Acquire))]
    }

    /// One more shard or worker is through with `phase`. Only workers say so of [`Phase::Running`].
    pub(crate) fn finish(&self, phase: Phase) {
        // Relaxed: the count only tells who is last. What a phase needs is published by `advance`.
        if self.progress.busy[phase as usize].fetch_sub(1, Relaxed) == 1 {
            self.progress.supervisor.as_ref().map_or_else(|| self.advance(), Unparker::unpark);
        }
    }

    /// Whether all are through with the present phase.
    pub(crate) fn is_awaited(&self) -> bool {
        self.progress.busy.get(self.phase() as usize).is_some_and(|busy| busy.load(Relaxed) == 0)
    }

    pub(crate) fn advance(&self) {
        // Pairs with the acquiring load in `phase`.
        self.progress.phase.fetch_add(1, Release);
    }

    #[inline]
    pub(crate) fn has_begun(&self) -> bool {
        self.phase() != Phase::Starting
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        // Relaxed: no data comes with the flag.
        self.stop.load(Relaxed)
    }
}
