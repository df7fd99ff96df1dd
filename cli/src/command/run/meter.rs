//! Counting on the workers, and the thread that prints a line every second.
//!
//! The monitor leaves blank counts in a worker's tray. The worker, between two windows, swaps them for its own.
//! So it never copies, merges, prints or waits.

use crate::command::output::tell;
use crossbeam::queue::ArrayQueue;
use dataplane::Observer;
use egress::Outcomes;
use primitives::{Delivery, Dropped, Time};
use report::{Distribution, Feed, Pulse, Tally};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Acquire, Ordering::Release};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How often the monitor looks for the answers of the workers.
const POLL: Duration = Duration::from_millis(2);

/// What one shard, or all, have counted over some time.
#[derive(Clone)]
pub(super) struct Counts {
    pub(super) tally: Tally,
    pub(super) lateness: Distribution,
}

impl Counts {
    pub(super) fn new(tally: Tally) -> Self {
        Self { tally, lateness: Distribution::default() }
    }

    fn merge(&mut self, other: &Self) {
        self.tally.merge(&other.tally);
        self.lateness.merge(&other.lateness);
    }

    fn clear(&mut self) {
        self.tally.clear();
        self.lateness.clear();
    }
}

struct Tray {
    /// Set while the monitor waits for the worker to swap.
    wanted: AtomicBool,
    /// Spare counts, and the modelled time at which they were last swapped.
    counts: ArrayQueue<(Counts, Time)>,
}

impl Tray {
    /// Only the side whose turn it is may call this.
    fn with(&self, change: impl FnOnce(&mut Counts, &mut Time)) {
        if let Some((mut counts, mut time)) = self.counts.pop() {
            change(&mut counts, &mut time);
            self.counts.force_push((counts, time));
        }
    }
}

/// Counts the outcomes of one shard. Aligned so that no two shards share a cache line.
#[repr(align(128))]
pub(super) struct Meter {
    counts: Counts,
    feed: Option<Feed>,
    modelled: Time,
    tray: Arc<Tray>,
}

impl Meter {
    #[cold]
    fn hand_over(&mut self) {
        self.tray.with(|blank, time| {
            std::mem::swap(blank, &mut self.counts);
            *time = self.modelled;
        });
        self.tray.wanted.store(false, Release);
    }
}

impl Observer for Meter {
    #[inline]
    fn sent(&mut self, frames: &[Delivery], at: Time) {
        self.counts.tally.delivered_all(frames);
        for frame in frames {
            self.counts.lateness.record(at.max(frame.start) - frame.start);
        }
        if let Some(feed) = &mut self.feed {
            feed.delivered(frames);
        }
    }

    #[inline]
    fn dropped(&mut self, frames: &[Dropped]) {
        self.counts.tally.dropped_all(frames);
        if let Some(feed) = &mut self.feed {
            feed.dropped(frames);
        }
    }

    #[inline]
    fn window(&mut self, outcomes: &Outcomes) {
        if let Some(feed) = &mut self.feed {
            feed.arrived(&outcomes.arrivals, outcomes.arrivals_complete);
        }
        self.modelled = self.modelled.max(outcomes.now);
        if self.tray.wanted.load(Acquire) {
            self.hand_over();
        }
    }
}

/// Gathers what the meters hand over.
pub(super) struct Monitor {
    total: Counts,
    /// Since the last line.
    recent: Counts,
    overhead: u32,
    trays: Vec<Arc<Tray>>,
}

impl Monitor {
    /// With a meter for each shard. `feeds` has one for each too, or none.
    pub(super) fn new(blank: Counts, overhead: u32, shards: usize, feeds: Vec<Feed>) -> (Self, Vec<Meter>) {
        let mut feeds = feeds.into_iter();
        let meter = |_| {
            let tray = Tray { wanted: AtomicBool::new(false), counts: ArrayQueue::new(1) };
            tray.counts.force_push((blank.clone(), Time::ZERO));
            Meter { counts: blank.clone(), feed: feeds.next(), modelled: Time::ZERO, tray: Arc::new(tray) }
        };
        let meters: Vec<_> = (0..shards).map(meter).collect();
        let trays = meters.iter().map(|meter| Arc::clone(&meter.tray)).collect();
        (Self { total: blank.clone(), recent: blank, overhead, trays }, meters)
    }

    /// Prints a line every second while `run` lasts.
    pub(super) fn watch<T>(&mut self, run: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel();
            scope.spawn(move || self.print_until(&ended));
            run()
        })
    }

    /// The counts of the whole run.
    pub(super) fn total(mut self, meters: Vec<Meter>) -> Counts {
        for meter in meters {
            self.total.merge(&meter.counts);
            meter.tray.with(|counts, _| self.total.merge(counts));
        }
        self.total
    }

    fn print_until(&mut self, ended: &Receiver<()>) {
        let runs_after = |pause| ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout);
        let (began, mut from) = (Instant::now(), Time::ZERO);
        while runs_after(Duration::from_secs(1) - Duration::from_nanos(began.elapsed().subsec_nanos().into()))
        {
            let asked = began.elapsed();
            self.trays.iter().for_each(|tray| tray.wanted.store(true, Release));
            while self.trays.iter().any(|tray| tray.wanted.load(Acquire)) {
                if !runs_after(POLL) {
                    return;
                }
            }
            // Rates go by the model's clock while it is behind, or catching up would show more than line rate.
            let to = self.gather().min(Time::from_ns(asked.as_nanos() as u64)).max(from);
            let figures = self.recent.tally.figures(from, to, self.overhead);
            tell(Pulse { seconds: asked.as_secs(), figures, lateness: self.recent.lateness.percentiles() });
            from = to;
        }
    }

    /// Empties the trays, and returns the modelled time that all have reached.
    fn gather(&mut self) -> Time {
        let mut reached = Time::NEVER;
        self.recent.clear();
        for tray in &self.trays {
            tray.with(|counts, time| {
                self.recent.merge(counts);
                counts.clear();
                reached = reached.min(*time);
            });
        }
        self.total.merge(&self.recent);
        reached
    }
}
