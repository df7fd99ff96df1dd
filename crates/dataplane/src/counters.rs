//! What a device loses during a run, from counters that may wrap or be reset.

use dpdk_sys::RawCounters;

/// What a device has lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PortCounters {
    /// Frames that found a receive queue or the port's own buffer full.
    pub missed: u64,
    /// Times that the driver could get no mbuf.
    pub no_mbuf: u64,
    /// Frames received with errors.
    pub rx_errors: u64,
    /// Frames that it took and then failed to send.
    pub tx_errors: u64,
}

/// Sums the steps between readings, which must come more often than a counter of 32 bits wraps: 28 s at 100G.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Losses {
    last: Option<RawCounters>,
    pub(crate) sum: PortCounters,
}

impl Losses {
    /// The first reading is where counting starts. What is lost on receiving counts only while `is_receiving`.
    pub(crate) fn add(&mut self, reading: Option<RawCounters>, is_receiving: bool) {
        let Some(now) = reading else { return };
        let Some(before) = self.last.replace(now) else { return };
        self.sum.tx_errors += step(before.tx_errors, now.tx_errors);
        if is_receiving {
            self.sum.missed += step(before.missed, now.missed) + step(before.phy_discards, now.phy_discards);
            self.sum.no_mbuf += step(before.no_mbuf, now.no_mbuf);
            self.sum.rx_errors +=
                step(before.rx_errors, now.rx_errors) + step(before.phy_errors, now.phy_errors);
        }
    }
}

fn step(before: u64, now: u64) -> u64 {
    match now.checked_sub(before) {
        Some(step) => step,
        // Only a counter that was near its top has wrapped. Any other was reset.
        None if (1 << 31..1 << 32).contains(&before) => (1 << 32) - before + now,
        None => now,
    }
}
