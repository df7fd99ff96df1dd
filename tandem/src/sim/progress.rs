//! A view of a running simulation from another thread.

use crossbeam::atomic::AtomicCell;
use crossbeam::utils::CachePadded;
use primitives::Time;
use std::sync::Arc;
use std::time::Duration;

/// How far a simulation has come. Reading it does not hold the workers up.
#[derive(Clone, Debug)]
pub struct Progress {
    pub(super) now: Arc<CachePadded<AtomicCell<Time>>>,
    pub(super) duration: Option<Time>,
}

impl Progress {
    /// The modelled time up to which traffic has been offered.
    pub fn modelled(&self) -> Duration {
        Duration::from_nanos(self.now.load().min(self.duration.unwrap_or(Time::NEVER)).ps() / 1000)
    }

    /// The share of the duration that is done, from 0 to 1; `None` for a trace that runs to its end.
    pub fn fraction(&self) -> Option<f64> {
        self.duration.map(|duration| (self.now.load().ns_f64() / duration.ns_f64()).min(1.0))
    }
}
