//! How far ahead of the known releases arrivals are taken. It changes no result, only the size of batches.

use crate::Config;
use primitives::{Time, Wire};

/// Enough requests to make a window's fixed cost small, and few enough for their records to stay in the cache.
const REQUESTS_PER_WINDOW: u64 = 256;
/// However idle the ports have been, a window is no longer than all of them take for so many of the largest frames.
const MOST_FRAMES: u64 = 1 << 15;

/// Follows the rate of requests, so that a window has about [`REQUESTS_PER_WINDOW`].
pub(crate) struct Lookahead {
    /// The length of a window that waits for all feedback.
    shortest: Time,
    longest: Time,
    length: Time,
    horizon: Time,
    /// The requests since a time.
    requests: u64,
    since: Time,
}

impl Lookahead {
    pub(crate) fn new(config: &Config, ports: usize, shortest: Time) -> Self {
        let frame_time = Wire::new(config.port_rate, config.overhead).time(config.largest());
        let longest = (frame_time * (MOST_FRAMES / ports as u64)).max(shortest);
        Self { shortest, longest, length: shortest, horizon: Time::ZERO, requests: 0, since: Time::ZERO }
    }

    /// The horizon of the sources, once the releases before `known` are. It never goes back.
    #[inline]
    pub(crate) fn horizon(&mut self, known: Time) -> Time {
        self.horizon = self.horizon.max(known + (self.length - self.shortest));
        self.horizon
    }

    /// Notes so many more `requests`, for arrivals up to `complete`.
    #[inline]
    pub(crate) fn record(&mut self, requests: u64, complete: Time) {
        self.requests += requests;
        let span = complete - self.since;
        if self.requests >= REQUESTS_PER_WINDOW || span >= self.length {
            let fitting = Time::from_ps(span.ps() / self.requests.max(1)) * REQUESTS_PER_WINDOW;
            // It grows by steps, since a lull says little about the next burst.
            self.length = fitting.min(self.length * 4).clamp(self.shortest, self.longest);
            (self.requests, self.since) = (0, complete);
        }
    }
}
