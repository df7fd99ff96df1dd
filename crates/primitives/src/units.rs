//! Time, rates, and the exact arithmetic between them.

use std::ops::{Add, AddAssign, Mul, Sub};

const PS_PER_SECOND: u64 = 1_000_000_000_000;

/// An instant or a span, in picoseconds. Arithmetic saturates, so [`Time::NEVER`] stays never.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub struct Time(u64);

impl Time {
    /// The start of a run, or no time at all.
    pub const ZERO: Self = Self(0);
    /// The smallest step of the clock.
    pub const TICK: Self = Self(1);
    /// Later than every event: about 213 days.
    pub const NEVER: Self = Self(u64::MAX);

    /// From picoseconds.
    #[inline]
    pub const fn from_ps(ps: u64) -> Self {
        Self(ps)
    }

    /// From nanoseconds.
    #[inline]
    pub const fn from_ns(ns: u64) -> Self {
        Self(ns.saturating_mul(1000))
    }

    /// In picoseconds.
    #[inline]
    pub const fn ps(self) -> u64 {
        self.0
    }

    /// The later of the two, without the branch that `max` may become: whether a line is free is a coin toss.
    #[inline]
    pub fn or_later(self, other: Self) -> Self {
        Self(std::hint::select_unpredictable(self.0 < other.0, other.0, self.0))
    }

    /// In nanoseconds, for reports.
    pub fn ns_f64(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// In seconds, for reports.
    pub fn seconds_f64(self) -> f64 {
        self.0 as f64 / PS_PER_SECOND as f64
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

/// A bit rate, never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate(u64);

impl Rate {
    /// From bits per second; zero counts as one.
    pub const fn from_bps(bps: u64) -> Self {
        Self(if bps == 0 { 1 } else { bps })
    }

    /// From gigabits per second.
    pub const fn from_gbps(gbps: u64) -> Self {
        Self::from_bps(gbps.saturating_mul(1_000_000_000))
    }

    /// In bits per second.
    pub const fn bps(self) -> u64 {
        self.0
    }

    /// This rate times `factor`, to the nearest bit per second.
    pub fn scaled(self, factor: f64) -> Self {
        Self::from_bps((self.0 as f64 * factor).round() as u64)
    }

    /// The whole bytes that pass in `span`.
    pub fn bytes_in(self, span: Time) -> u64 {
        let bytes = u128::from(self.0) * u128::from(span.0) / u128::from(8 * PS_PER_SECOND);
        u64::try_from(bytes).unwrap_or(u64::MAX)
    }

    /// A span in which no more than `bytes` pass.
    pub fn time_for(self, bytes: u64) -> Time {
        let ps = u128::from(bytes) * u128::from(8 * PS_PER_SECOND) / u128::from(self.0);
        Time(u64::try_from(ps).unwrap_or(u64::MAX))
    }
}

/// A fraction that multiplies and rounds up without dividing.
#[derive(Clone, Copy, Debug)]
struct Ratio {
    whole: u64,
    /// In units of 2⁻⁶⁴, rounded down.
    fraction: u64,
}

impl Ratio {
    /// `numerator / denominator`. Panics if `denominator` is zero.
    fn new(numerator: u64, denominator: u64) -> Self {
        let fraction = (u128::from(numerator % denominator) << 64) / u128::from(denominator);
        Self { whole: numerator / denominator, fraction: fraction as u64 }
    }

    /// ⌈x · ratio⌉. Exact while x times the denominator in lowest terms is under 2⁶⁴, because the error of
    /// `fraction` then stays below the smallest remainder that there can be.
    #[inline]
    fn ceil(self, x: u64) -> u64 {
        // So it is at every standard rate of a port.
        if self.fraction == 0 {
            return x * self.whole;
        }
        let part = (u128::from(x) * u128::from(self.fraction) + u128::from(u64::MAX)) >> 64;
        x * self.whole + part as u64
    }
}

/// How long a line of some rate is busy with a frame.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    ps_per_byte: Ratio,
    overhead: u64,
}

impl Wire {
    /// A line that adds `overhead` bytes to each frame. Frames of a few MiB need a `rate` of 1 kbit/s or more.
    pub fn new(rate: Rate, overhead: u32) -> Self {
        Self { ps_per_byte: Ratio::new(8 * PS_PER_SECOND, rate.0), overhead: overhead.into() }
    }

    /// The time for a frame of `bytes`, rounded up so that no line exceeds its rate.
    #[inline]
    pub fn time(self, bytes: u32) -> Time {
        self.time_of_frames(bytes, 1)
    }

    /// The same for so many `frames` back to back, which have `bytes` in all.
    #[inline]
    pub fn time_of_frames(self, bytes: u32, frames: u32) -> Time {
        Time(self.ps_per_byte.ceil(u64::from(bytes) + u64::from(frames) * self.overhead))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn a_frame_at_100g_takes_80_ps_a_byte() {
        let wire = Wire::new(Rate::from_gbps(100), 20);
        assert_eq!(wire.time(64), Time::from_ps(6_720));
        assert_eq!(wire.time(1518), Time::from_ps(123_040));
    }

    #[test]
    fn wire_time_equals_long_division() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200_000 {
            let bps =
                rng.random_range(1000..=8000) * 10u64.pow(rng.random_range(0..9)) + rng.random_range(0..2);
            let bytes = rng.random_range(1..=1 << 20);
            let exact = (u128::from(bytes) * 8_000_000_000_000).div_ceil(bps.into());
            assert_eq!(
                u128::from(Wire::new(Rate::from_bps(bps), 0).time(bytes).ps()),
                exact,
                "{bytes} B at {bps}"
            );
        }
    }
}
