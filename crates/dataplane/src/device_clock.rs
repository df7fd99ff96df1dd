//! A NIC's clock against the run's.

use crate::devices::Clock;
use crossbeam::atomic::AtomicCell;
use primitives::Time;
use std::collections::VecDeque;
use std::sync::Arc;

/// Any one reading may be interrupted.
const TRIES: usize = 8;
/// The rate is that over so many readings: about a second, which follows a crystal that warms up.
const READINGS: usize = 10;

/// Both clocks at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    ticks: u64,
    time: Time,
    /// How long the NIC took to answer.
    span: Time,
}

impl Reading {
    /// The tightest of several tries at `read`.
    pub(crate) fn take(clock: &impl Clock, read: impl Fn() -> Option<u64>) -> Option<Self> {
        let once = |_| {
            let (before, ticks, after) = (clock.now(), read()?, clock.now());
            Some(Self { ticks, time: Time::from_ps(before.ps().midpoint(after.ps())), span: after - before })
        };
        (0..TRIES).filter_map(once).min_by_key(|reading| reading.span)
    }

    /// The length of a tick since an `earlier` reading, in units of 2⁻³² ps.
    pub(crate) fn tick_since(&self, earlier: &Self) -> Option<u64> {
        let ticks = u128::from((self.ticks as u32).wrapping_sub(earlier.ticks as u32));
        let tick = (u128::from((self.time - earlier.time).ps()) << 32).checked_div(ticks)?;
        u64::try_from(tick).ok().filter(|&tick| tick > 0)
    }
}

/// The line through the latest reading. Only the low 32 bits of a stamp count, so a counter may wrap at any width
/// from there up, and stamps within two seconds of the reading come out right.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClockMap {
    reading: Reading,
    /// In units of 2⁻³² ps.
    tick: u64,
}

impl ClockMap {
    /// The run's time at `ticks`.
    #[inline]
    pub(crate) fn time_of(&self, ticks: u64) -> Time {
        // Signed, since a stamp may be from before the reading.
        let since = i128::from(ticks.wrapping_sub(self.reading.ticks) as i32);
        Time::from_ps(
            self.reading.time.ps().saturating_add_signed(((since * i128::from(self.tick)) >> 32) as i64),
        )
    }

    /// What gives the NIC's time at a time of the run, with no division.
    pub(crate) fn inverse(&self) -> impl Fn(Time) -> u64 + use<> {
        // Ticks in a picosecond, in units of 2⁻⁶⁰.
        let (Reading { ticks, time, .. }, rate) = (self.reading, (1 << 92) / i128::from(self.tick.max(1)));
        move |at| {
            ticks.wrapping_add(((i128::from(at.ps().wrapping_sub(time.ps()) as i64) * rate) >> 60) as u64)
        }
    }

    /// The width of the span within which a mapped time is certain.
    pub(crate) fn error(&self) -> Time {
        self.reading.span
    }
}

/// The map as workers see it. Reading it takes no lock.
pub(crate) type SharedMap = Arc<AtomicCell<ClockMap>>;

/// Keeps a map up to date.
#[derive(Debug)]
pub(crate) struct Tracker {
    readings: VecDeque<Reading>,
    tick: u64,
    pub(crate) map: SharedMap,
}

impl Tracker {
    /// For a clock whose `tick` has been measured before the run.
    pub(crate) fn new(tick: u64) -> Self {
        Self { readings: VecDeque::new(), tick, map: SharedMap::default() }
    }

    pub(crate) fn add(&mut self, reading: Reading) {
        if let Some(oldest) = self.readings.front() {
            // A crystal is off by parts in a million. Far more means that the clock was set, or has wrapped unseen.
            match reading.tick_since(oldest).filter(|tick| tick.abs_diff(self.tick) < self.tick / 1000) {
                Some(tick) => self.tick = tick,
                None => self.readings.clear(),
            }
        }
        if self.readings.len() == READINGS {
            self.readings.pop_front();
        }
        self.readings.push_back(reading);
        self.map.store(ClockMap { reading, tick: self.tick });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_follows_a_change_of_rate_and_survives_a_clock_that_is_set() {
        let reading =
            |ms: u64, ticks| Reading { ticks, time: Time::from_ns(ms * 1_000_000), span: Time::ZERO };
        // It was measured at 1 GHz, and now runs 200 ppm faster.
        let mut tracker = Tracker::new(1000 << 32);
        (0..3).for_each(|step| tracker.add(reading(100 * step, 100_020_000 * step)));
        let at_300_ms =
            |tracker: &Tracker, ticks| tracker.map.load().time_of(ticks).ps().abs_diff(300_000_000_000);
        assert!(at_300_ms(&tracker, 300_060_000) <= 1);
        assert!(tracker.map.load().inverse()(Time::from_ns(100_000_000)).abs_diff(100_020_000) <= 1);
        tracker.add(reading(250, 7));
        assert!(at_300_ms(&tracker, 7 + 50_010_000) <= 1);
    }
}
