//! What failures do to the frames on a cable, under either engine.

use primitives::{Rate, Time, Wire};
use std::ops::Range;
use topologies::Failures;

/// The failures of one cable.
#[derive(Debug, Default)]
pub(crate) struct CableFailures {
    /// When it is down, and when the routes know that.
    outages: Vec<(Range<Time>, Range<Time>)>,
    /// When it is slowed, to which share of its rate, and that rate. The slowest is first.
    slowdowns: Vec<(Range<Time>, f64, Wire)>,
}

impl CableFailures {
    /// How long a frame of `bytes` that starts at `start` takes, if the cable is slowed then.
    #[inline]
    pub(crate) fn slowed_time(&self, start: Time, bytes: u32) -> Option<Time> {
        self.slowdown(start).map(|(_, _, wire)| wire.time(bytes))
    }

    /// The time at the full rate for what the cable sends in `span` from `now`.
    #[inline]
    pub(crate) fn at_full_rate(&self, now: Time, span: Time) -> Time {
        self.slowdown(now).map_or(span, |(_, speed, _)| Time::from_ps((span.ps() as f64 * speed) as u64))
    }

    /// Whether it is down at any time from a frame's first bit entering it to its last bit leaving.
    #[inline]
    pub(crate) fn loses(&self, on_cable: Range<Time>) -> bool {
        self.outages.iter().any(|(down, _)| down.start < on_cable.end && on_cable.start < down.end)
    }

    /// Whether the routes avoid it at `now`.
    pub(crate) fn is_avoided(&self, now: Time) -> bool {
        self.outages.iter().any(|(_, avoided)| avoided.contains(&now))
    }

    #[inline]
    fn slowdown(&self, now: Time) -> Option<&(Range<Time>, f64, Wire)> {
        self.slowdowns.iter().find(|(span, ..)| span.contains(&now))
    }
}

/// Those of every cable that has any.
#[derive(Debug)]
pub(crate) struct FailuresByCable {
    /// By cable: its place in `lists`, plus one. It is allocated zeroed.
    places: Vec<u32>,
    lists: Vec<CableFailures>,
}

impl FailuresByCable {
    /// For so many `cables`, each of which has a `rate`.
    pub(crate) fn new(
        failures: &Failures,
        cables: usize,
        rate: impl Fn(usize) -> Rate,
        overhead: u32,
    ) -> Self {
        let (mut places, mut lists) = (vec![0; cables], Vec::new());
        let mut slowest_first: Vec<_> = failures.list.iter().collect();
        slowest_first.sort_by(|a, b| a.speed.total_cmp(&b.speed));
        for failure in slowest_first {
            for cable in failure.cables.iter().map(|&cable| cable as usize) {
                if places[cable] == 0 {
                    lists.push(CableFailures::default());
                    places[cable] = lists.len() as u32;
                }
                let (own, span) = (&mut lists[places[cable] as usize - 1], failure.start..failure.end);
                if failure.is_outage() {
                    own.outages.push((span, failures.avoided(failure)));
                } else {
                    let wire = Wire::new(rate(cable).scaled(failure.speed), overhead);
                    own.slowdowns.push((span, failure.speed, wire));
                }
            }
        }
        Self { places, lists }
    }

    /// Those of `cable`, if it ever fails.
    #[inline(always)]
    pub(crate) fn of(&self, cable: usize) -> Option<&CableFailures> {
        self.lists.get((self.places[cable] as usize).wrapping_sub(1))
    }
}
