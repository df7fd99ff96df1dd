//! Intervals of virtual time. A frame belongs to the one in which it starts, so the log does not depend on how
//! ports are split or windows fall.

use super::{Collector, Probe, Sheet};
use crate::Distribution;
use primitives::{Delivery, Time};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

const SHORTEST: Time = Time::from_ns(1_000_000);
const LONGEST: Time = Time::from_ns(1_000_000_000);
/// Enough for logging an interval to cost little beside simulating it, and few enough to take seconds at most.
const FRAMES_PER_INTERVAL: u64 = 2_000_000;

/// Sheets by the start of their interval.
type Sheets = BTreeMap<Time, Sheet>;

#[derive(Debug)]
struct Desk {
    collector: Collector,
    /// Those that some shard has yet to hand in.
    sheets: Sheets,
    /// For each shard, the time before which it has handed in everything.
    reached: Vec<Time>,
}

/// Logs each interval once every shard has passed its end.
#[derive(Debug)]
pub struct IntervalLog {
    length: Time,
    desk: Mutex<Desk>,
}

impl IntervalLog {
    /// For a fabric whose ports together can send one of the largest frames every `frame_time`.
    pub fn new(collector: Collector, frame_time: Time) -> Self {
        let mut length = SHORTEST;
        while length < LONGEST && length * 10 <= frame_time * FRAMES_PER_INTERVAL {
            length = length * 10;
        }
        Self { length, desk: Mutex::new(Desk { collector, sheets: Sheets::new(), reached: Vec::new() }) }
    }

    /// The end of one more shard. All are made before the run.
    pub fn recorder(&self) -> IntervalRecorder<'_> {
        let mut desk = self.desk();
        desk.reached.push(Time::ZERO);
        let (shard, probe) = (desk.reached.len() - 1, Some(desk.collector.probe()));
        IntervalRecorder { interval_log: self, shard, probe, sheets: Sheets::new(), due: self.length }
    }

    /// Once all recorders are dropped.
    pub fn into_collector(self) -> Collector {
        self.desk.into_inner().unwrap_or_else(PoisonError::into_inner).collector
    }

    fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start_of(&self, time: Time) -> Time {
        Time::from_ps(time.ps() - time.ps() % self.length.ps())
    }
}

/// Records the frames of one shard. Dropping it hands in the rest.
#[derive(Debug)]
pub struct IntervalRecorder<'a> {
    interval_log: &'a IntervalLog,
    shard: usize,
    probe: Option<Probe>,
    /// More than one only while frames are known to start in later intervals.
    sheets: Sheets,
    /// The end of the current interval.
    due: Time,
}

impl IntervalRecorder<'_> {
    /// Counts `frames`, after which none starts before `now`. Returns false if the log turns out to have failed.
    pub fn record(&mut self, mut frames: &[Delivery], now: Time) -> bool {
        while let (Some(first), Some(probe)) = (frames.first(), &mut self.probe) {
            let start = self.interval_log.start_of(first.start);
            let interval = start..start + self.interval_log.length;
            let count = 1 + frames[1..].iter().take_while(|frame| interval.contains(&frame.start)).count();
            probe.record(&frames[..count], self.sheets.entry(start).or_default());
            frames = &frames[count..];
        }
        now < self.due || self.hand_in(self.interval_log.start_of(now))
    }

    #[cold]
    fn hand_in(&mut self, before: Time) -> bool {
        let length = self.interval_log.length;
        self.due = before + length;
        let Desk { collector, sheets, reached } = &mut *self.interval_log.desk();
        for (start, sheet) in take_before(&mut self.sheets, before) {
            sheets.entry(start).or_default().merge(&sheet);
        }
        reached[self.shard] = before;
        for (start, sheet) in take_before(sheets, reached.iter().copied().fold(before, Time::min)) {
            collector.interval(start..start + length, &sheet, &Distribution::default());
        }
        !collector.has_failed()
    }
}

impl Drop for IntervalRecorder<'_> {
    fn drop(&mut self) {
        self.hand_in(Time::NEVER);
        if let Some(probe) = self.probe.take() {
            self.interval_log.desk().collector.absorb(probe);
        }
    }
}

fn take_before(sheets: &mut Sheets, time: Time) -> Sheets {
    let later = sheets.split_off(&time);
    std::mem::replace(sheets, later)
}
