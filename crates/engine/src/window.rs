//! How far ahead of the known releases arrivals are taken. It changes no result, only the size of batches.

use crate::Config;
use primitives::{Time, Wire};

/// Enough requests to make a window's fixed cost small, and few enough for their records to stay in the cache.
const REQUESTS_PER_WINDOW: u64 = 1024;
/// However idle the ports have been, a window is no longer than all of them take for so many of the largest frames.
const MOST_FRAMES: u64 = 1 << 15;

/// Follows the rate of requests, so that a window has about [`REQUESTS_PER_WINDOW`]. Where feedback keeps windows
/// shorter than that, running further ahead would only make frames wait in the ingress.
pub(crate) struct Lookahead {
    /// The length of a window that waits for all feedback.
    shortest: Time,
    longest: Time,
    /// The length that would have the right number of requests.
    fitting: Time,
    /// The longest of the last few windows.
    reached: Time,
    known: Time,
    horizon: Time,
    /// The requests since a time.
    requests: u64,
    since: Time,
}

impl Lookahead {
    pub(crate) fn new(config: &Config, ports: usize, shortest: Time) -> Self {
        let frame_time = Wire::new(config.port_rate, config.overhead).time(config.largest());
        let longest = (frame_time * (MOST_FRAMES / ports as u64)).max(shortest);
        let [reached, known, horizon, since] = [Time::ZERO; 4];
        Self { shortest, longest, fitting: shortest, reached, known, horizon, requests: 0, since }
    }

    /// The horizon of the sources, once the releases before `known` are. It never goes back.
    #[inline]
    pub(crate) fn horizon(&mut self, known: Time) -> Time {
        let last = (known - std::mem::replace(&mut self.known, known)).min(self.longest);
        self.reached = last.max(self.reached - Time::from_ps(self.reached.ps() / 8));
        self.horizon = self.horizon.max(known + (self.fitting.min(self.reached * 2) - self.shortest));
        self.horizon
    }

    /// Notes so many more `requests`, for arrivals up to `complete`.
    #[inline]
    pub(crate) fn record(&mut self, requests: u64, complete: Time) {
        self.requests += requests;
        let span = complete - self.since;
        if self.requests >= REQUESTS_PER_WINDOW || span >= self.fitting {
            let fitting = Time::from_ps(span.ps() / self.requests.max(1)) * REQUESTS_PER_WINDOW;
            // It grows by steps, since a lull says little about the next burst.
            self.fitting = fitting.min(self.fitting * 4).clamp(self.shortest, self.longest);
            (self.requests, self.since) = (0, complete);
        }
    }
}
