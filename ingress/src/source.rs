//! Where arrivals come from.

use crate::Ingress;
use primitives::{Packet, Time};

/// How far a source has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// Every arrival before this has been offered. At most the horizon, unless the source is done.
    pub complete: Time,
    /// Nothing arrives before this, unless a release wakes the source; the model skips idle time up to it.
    /// [`Time::NEVER`] ends the run once the fabric is empty.
    pub next: Time,
}

impl Progress {
    /// Nothing more will arrive.
    pub const DONE: Self = Self { complete: Time::NEVER, next: Time::NEVER };
}

/// A supply of arrivals for some ports: generators, a trace or devices. It is called once per window.
pub trait Source {
    /// Offers `ingress` the arrivals before `horizon`, and none after. Each port's must be in order of time;
    /// ports may interleave in any way. A source that does not yet know them all says so in
    /// [`Progress::complete`]. A source that fails keeps its error and answers [`Progress::DONE`].
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress;
}

/// Arrivals from memory.
#[derive(Debug)]
pub struct Replay(std::vec::IntoIter<Packet>);

impl Replay {
    /// `packets` must be in order of arrival.
    pub fn new(packets: Vec<Packet>) -> Self {
        Self(packets.into_iter())
    }
}

impl Source for Replay {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        let due = self.0.as_slice().iter().take_while(|packet| packet.arrival < horizon).count();
        self.0.by_ref().take(due).for_each(|packet| ingress.offer(packet));
        self.0
            .as_slice()
            .first()
            .map_or(Progress::DONE, |next| Progress { complete: horizon, next: next.arrival })
    }
}
