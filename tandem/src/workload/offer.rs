//! The generators, flows and traces of one shard, as one source.

use super::merge::Merge;
use crate::InputError;
use ingress::{Ingress, Progress, Source};
use primitives::{Port, Time};
use scenario::input::{Trace, TraceFile};
use std::ops::Range;
use traffic::Traffic;

enum Supply {
    Generated(Box<Traffic>),
    Traced(Box<Trace>, Option<InputError>),
}

impl Source for Supply {
    #[inline]
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        match self {
            Self::Generated(traffic) => traffic.offer(horizon, ingress),
            Self::Traced(trace, fault) => {
                let progress = trace.offer(horizon, ingress);
                *fault = fault.take().or_else(|| trace.take_error());
                progress
            }
        }
    }
}

/// Its frames are descriptors only: their tokens are no addresses. It may stop short of a horizon.
pub(crate) struct TrafficSource(Merge<Supply>);

impl TrafficSource {
    /// For the shard that has `ports` of `all_ports`.
    pub(super) fn new(
        traffic: Option<Traffic>,
        traces: &[TraceFile],
        ports: Range<usize>,
        all_ports: usize,
    ) -> Result<Self, InputError> {
        let mut supplies = Vec::from_iter(traffic.map(|traffic| Supply::Generated(Box::new(traffic))));
        for trace in traces {
            if ports.len() < all_ports && !trace.path.is_file() && !trace.path.is_dir() {
                let problem =
                    "each group of ports reads the trace for itself, and a pipe can be read only once";
                return Err(InputError::new(problem, "save it in a file, or use one core")
                    .in_origin(trace.path.display().to_string()));
            }
            supplies.push(Supply::Traced(Box::new(trace.open(ports.clone())?), None));
        }
        Ok(Self(Merge::new(supplies)))
    }

    /// How far toward `horizon` it can go now. Another source on the same ports must not go further.
    #[inline]
    pub(crate) fn reach(&mut self, horizon: Time, ingress: &mut Ingress) -> Time {
        match self.0.sources.first_mut() {
            Some(Supply::Generated(traffic)) => traffic.reach(horizon, ingress),
            _ => horizon,
        }
    }

    /// A time before which it has nothing to do at `port`.
    #[inline]
    pub(crate) fn next_at(&self, port: Port) -> Time {
        let next = |supply: &Supply| match supply {
            Supply::Generated(traffic) => traffic.next_at(port),
            Supply::Traced(trace, _) => trace.next_arrival(),
        };
        self.0.sources.iter().map(next).fold(Time::NEVER, Time::min)
    }

    /// Has the generators leave out what is before `time`. Traces go on as they are.
    pub(crate) fn skip_to(&mut self, time: Time) {
        if let Some(Supply::Generated(traffic)) = self.0.sources.first_mut() {
            traffic.skip_to(time);
        }
    }

    /// What ended a trace early, if anything did.
    #[inline]
    pub(crate) fn fault(&self) -> Option<&InputError> {
        self.0.sources.iter().find_map(|supply| match supply {
            Supply::Generated(_) => None,
            Supply::Traced(_, fault) => fault.as_ref(),
        })
    }

    pub(super) fn into_traffic(self) -> Option<Traffic> {
        match self.0.sources.into_iter().next()? {
            Supply::Generated(traffic) => Some(*traffic),
            Supply::Traced(..) => None,
        }
    }
}

impl Source for TrafficSource {
    #[inline]
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        let horizon = if self.0.sources.len() > 1 { self.reach(horizon, ingress) } else { horizon };
        self.0.offer(horizon, ingress)
    }
}
