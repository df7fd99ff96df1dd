//! Finds where a worker's time goes, without a clock read in every window.

use primitives::Time;

/// One window in this many is timed. A prime, so as not to keep step with the bursts.
const PERIOD: u32 = 1021;
/// No window takes this long, unless the thread lost its core in it.
const LONGEST: Time = Time::from_ns(200_000);

/// Picks the first window, and then one in every [`PERIOD`].
#[derive(Debug, Default)]
pub(crate) struct Sampler {
    countdown: u32,
    /// The estimated time in all windows.
    pub(crate) busy: Time,
}

impl Sampler {
    #[inline]
    pub(crate) fn is_due(&mut self) -> bool {
        let due;
        (self.countdown, due) = self.countdown.overflowing_sub(1);
        due
    }

    /// Must follow each window that was due.
    pub(crate) fn record(&mut self, took: Time) {
        self.countdown = PERIOD - 1;
        if took < LONGEST {
            self.busy += took * PERIOD.into();
        }
    }
}
