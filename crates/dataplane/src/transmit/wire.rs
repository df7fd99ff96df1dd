//! What the fabric ports that share an outgoing wire ask of it.

use crate::Config;
use primitives::{Delivery, Time, Wire};
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Frames are summed by their modelled start, over about a millisecond. So the order in which shards and ports
/// report them does not matter, and neither does the host's lateness.
const INTERVAL: Time = Time::from_ps(1 << 30);

/// The load that the model put on a wire.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WireLoad {
    /// The share of its rate that was asked for in the busiest millisecond.
    pub peak: f64,
    /// The longest that a frame would have had to wait for it.
    pub backlog: Time,
    /// Whether that is more than the ports' starting a frame each at once explains.
    pub overloaded: bool,
}

#[derive(Debug, Default)]
struct Ledger {
    /// By shard that sends: the first interval that it has not reported.
    reached: Vec<u64>,
    /// The wire time asked for in intervals that some shard has not reported.
    open: BTreeMap<u64, Time>,
    /// When the wire will have sent all of the closed intervals.
    free: Time,
    load: WireLoad,
}

#[derive(Debug)]
struct Shared {
    /// `None` if the ports cannot overload it.
    wire: Option<Wire>,
    allowance: Time,
    ledger: Mutex<Ledger>,
}

/// The outgoing wire of one device, for all shards.
#[derive(Clone, Debug)]
pub(crate) struct SharedWire(Arc<Shared>);

impl SharedWire {
    pub(crate) fn new(config: &Config, device: usize) -> Self {
        let port = &config.ports[device];
        let (wire, ports) = (Wire::new(port.wire_rate, config.overhead), port.ports.as_slice().len() as u64);
        let ledger = Ledger { reached: vec![0; config.shards_of(device).len()], ..Ledger::default() };
        Self(Arc::new(Shared {
            wire: (config.rate.bps().saturating_mul(ports) > port.wire_rate.bps()).then_some(wire),
            // A pack counts at its start. Its frames' overhead at most doubles its time.
            allowance: wire.time(config.packs.map_or(0, |packs| 2 * packs.bytes).max(config.mtu)) * ports,
            ledger: Mutex::new(ledger),
        }))
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.0.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `send` while no other worker does.
    #[inline(never)]
    pub(super) fn alone(&self, send: impl FnOnce() -> usize) -> usize {
        let _alone = self.ledger();
        send()
    }

    /// For the shard at place `writer` among those that send, unless there is nothing to watch.
    pub(crate) fn meter(&self, writer: usize) -> Option<Meter> {
        Some(Meter { wire: self.0.wire?, shared: self.clone(), writer, first: 0, intervals: VecDeque::new() })
    }

    pub(crate) fn load(&self) -> Option<WireLoad> {
        let load = self.0.wire.map(|_| self.ledger().load)?;
        Some(WireLoad { overloaded: load.backlog > self.0.allowance, ..load })
    }
}

/// One shard's frames on a wire.
#[derive(Debug)]
pub(crate) struct Meter {
    wire: Wire,
    shared: SharedWire,
    writer: usize,
    /// The wire time asked for in each interval from `first` on.
    first: u64,
    intervals: VecDeque<Time>,
}

impl Meter {
    #[inline]
    pub(crate) fn add(&mut self, frame: &Delivery) {
        let index = (frame.start.ps() / INTERVAL.ps()).saturating_sub(self.first) as usize;
        if index >= self.intervals.len() {
            self.intervals.resize(index + 1, Time::ZERO);
        }
        self.intervals[index] += self.wire.time_of_frames(frame.packet.bytes, frame.packet.frames());
    }

    /// No frame that starts before `now` is still to come.
    pub(crate) fn reach(&mut self, now: Time) {
        let reached = now.ps() / INTERVAL.ps();
        if reached <= self.first {
            return;
        }
        let ledger = &mut *self.shared.ledger();
        for (interval, asked) in (self.first..reached).zip(std::iter::from_fn(|| self.intervals.pop_front()))
        {
            *ledger.open.entry(interval).or_default() += asked;
        }
        (self.first, ledger.reached[self.writer]) = (reached, reached);
        let closed = ledger.reached.iter().copied().fold(reached, u64::min);
        while let Some(first) = ledger.open.first_entry().filter(|first| *first.key() < closed) {
            let (interval, asked) = first.remove_entry();
            ledger.free = ledger.free.max(INTERVAL * interval) + asked;
            ledger.load.backlog = ledger.load.backlog.max(ledger.free - INTERVAL * (interval + 1));
            ledger.load.peak = ledger.load.peak.max(asked.ns_f64() / INTERVAL.ns_f64());
        }
    }
}
