//! The time-stamp counter as the run's clock.

use crate::Clock;
use primitives::Time;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Long enough to find the counter's rate to a few parts in a million. EAL's own estimate may be rounded to 10 MHz.
const CALIBRATION: Duration = Duration::from_millis(50);

#[inline]
fn cycles() -> u64 {
    #[cfg(not(target_arch = "x86_64"))]
    use dpdk_sys::tandem_cycles as read;
    #[cfg(target_arch = "x86_64")]
    use std::arch::x86_64::_rdtsc as read;
    // SAFETY: reads a register. Only a started EAL leads here, so the shim exists.
    unsafe { read() }
}

/// The counter and the system's clock at one moment.
#[derive(Debug)]
pub(super) struct Reading(u64, Instant);

impl Reading {
    /// The tightest of several tries, since any one may be interrupted.
    pub(super) fn take() -> Self {
        let tries = (0..16).map(|_| (cycles(), Instant::now(), cycles()));
        let (before, instant, after) =
            tries.min_by_key(|(before, _, after)| after.wrapping_sub(*before)).expect("there were tries");
        Self(before.midpoint(after), instant)
    }
}

/// A clock whose clones agree, and which starts when one of them is first read.
#[derive(Clone, Debug)]
pub struct Tsc {
    /// In units of 2⁻³².
    ps_per_cycle: u128,
    start: Arc<OnceLock<u64>>,
}

impl Tsc {
    /// Measures the counter's rate over the time since `first`.
    pub(super) fn calibrated(first: &Reading) -> Self {
        std::thread::sleep(CALIBRATION.saturating_sub(first.1.elapsed()));
        let second = Reading::take();
        let ps = (second.1 - first.1).as_nanos() * 1000;
        Self { ps_per_cycle: (ps << 32) / u128::from(second.0 - first.0), start: Arc::default() }
    }
}

impl Clock for Tsc {
    #[inline]
    fn now(&self) -> Time {
        let start = *self.start.get_or_init(cycles);
        Time::from_ps(((u128::from(cycles().saturating_sub(start)) * self.ps_per_cycle) >> 32) as u64)
    }
}
