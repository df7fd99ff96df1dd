//! A second of a live run, in one line.

use crate::{Figures, Percentiles, grouped, rates, span};
use std::fmt::{self, Display, Formatter};

/// The line that a live run prints every second.
#[derive(Debug)]
pub struct StatusLine {
    /// The time since the run began.
    pub seconds: u64,
    /// The figures since the last line.
    pub figures: Figures,
    /// The lateness since the last line.
    pub lateness: Percentiles,
}

impl Display for StatusLine {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Figures { delivered, dropped, mpps, latency_ns, .. } = self.figures;
        write!(out, "{:>4} s  {} sent, {} dropped", self.seconds, grouped(delivered), grouped(dropped))?;
        if mpps > 0.0 {
            write!(out, " | {}", rates(&self.figures))?;
        }
        if latency_ns.count > 0 {
            write!(out, " | latency p50 {}, p99 {}", span(latency_ns.p50), span(latency_ns.p99))?;
        }
        if self.lateness.count > 0 {
            write!(out, " | lateness p99 {}", span(self.lateness.p99))?;
        }
        Ok(())
    }
}
