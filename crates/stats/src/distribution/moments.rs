//! The exact least, greatest and sum of some spans, in picoseconds.

use crate::Extent;
use primitives::Time;

/// Moments that stay in registers for the length of a burst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sums {
    min: u64,
    max: u64,
    sum: u64,
}

impl Default for Sums {
    fn default() -> Self {
        Self { min: u64::MAX, max: 0, sum: 0 }
    }
}

impl Sums {
    /// The sum holds [`Self::MOST`] spans that are shorter than this, which is 70 s.
    pub(crate) const LONGEST: u64 = 1 << 46;
    pub(crate) const MOST: usize = 1 << 18;

    #[inline]
    pub(crate) fn record(&mut self, ps: u64) {
        *self = Self { min: self.min.min(ps), max: self.max.max(ps), sum: self.sum + ps };
    }
}

/// Moments of any number of spans.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    pub(super) min: u64,
    pub(super) max: u64,
    sum: u64,
    /// How often the sum has wrapped. Unlike the upper half of a `u128`, it is hardly ever written.
    carries: u64,
}

impl Default for Moments {
    fn default() -> Self {
        Self { min: u64::MAX, max: 0, sum: 0, carries: 0 }
    }
}

impl Moments {
    #[inline]
    pub(crate) fn record(&mut self, ps: u64) {
        self.absorb(Sums { min: ps, max: ps, sum: ps });
    }

    /// Counts `ps` so many `times`, which is at least once.
    #[inline]
    pub(crate) fn record_many(&mut self, ps: u64, times: usize) {
        let sum = u128::from(ps) * times as u128;
        self.absorb(Sums { min: ps, max: ps, sum: sum as u64 });
        self.carries += (sum >> u64::BITS) as u64;
    }

    #[inline]
    pub(crate) fn absorb(&mut self, Sums { min, max, sum }: Sums) {
        let wrapped;
        (self.sum, wrapped) = self.sum.overflowing_add(sum);
        // New extremes soon become rare, and a branch never taken is cheaper than the stores.
        if wrapped || min < self.min || max > self.max {
            self.carries += u64::from(wrapped);
            self.min = self.min.min(min);
            self.max = self.max.max(max);
        }
    }

    pub(crate) fn merge(&mut self, &Self { min, max, sum, carries }: &Self) {
        self.absorb(Sums { min, max, sum });
        self.carries += carries;
    }

    /// The figures of the `count` spans recorded.
    pub(crate) fn extent(&self, count: u64) -> Extent {
        if count == 0 {
            return Extent::default();
        }
        let sum = u128::from(self.carries) << u64::BITS | u128::from(self.sum);
        let mean_ps = (sum + u128::from(count / 2)) / u128::from(count);
        Extent { min: ns(self.min), mean: ns(mean_ps as u64), max: ns(self.max) }
    }
}

pub(super) fn ns(ps: u64) -> f64 {
    Time::from_ps(ps).ns_f64()
}
