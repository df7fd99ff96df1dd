//! Where the fate of each frame is reported.

use credit_sched::CreditLoop;
use primitives::{Delivery, Dropped, Packet, Time};

/// What became known in one window, for the ports of one shard.
#[derive(Clone, Debug, Default)]
pub struct Outcomes {
    /// Frames whose departure is now certain, each channel's in order of start. They may lie ahead of `now`.
    pub delivered: Vec<Delivery>,
    /// Frames dropped.
    pub dropped: Vec<Dropped>,
    /// If arrivals are logged: every frame offered to these ingress ports, in the order of the offers.
    pub arrivals: Vec<Packet>,
    /// No frame that arrives before this is still to be offered to these ports.
    pub arrivals_complete: Time,
    /// No frame that starts before this is still to be reported. [`Time::NEVER`] in the last window.
    pub now: Time,
}

impl Outcomes {
    /// Empties the lists, and keeps their memory.
    #[inline]
    pub fn clear(&mut self) {
        self.delivered.clear();
        self.dropped.clear();
        self.arrivals.clear();
    }
}

/// Takes the outcomes of one shard: statistics, a record, or devices.
pub trait Sink {
    /// Called once per window, also when nothing happened.
    fn accept(&mut self, outcomes: &Outcomes);

    /// What a fabric calls in its place. A sink that passes the lists on may swap them for others, and spare a copy.
    fn take(&mut self, outcomes: &mut Outcomes) {
        self.accept(outcomes);
    }

    /// Called once per window of a fabric, when all grants before `horizon` are made.
    fn inspect(&mut self, _credits: &CreditLoop, _horizon: Time) {}

    /// Called on the worker, after the last window.
    fn finish(&mut self) {}
}

/// Keeps everything, for tests and short runs.
impl Sink for Outcomes {
    fn accept(&mut self, outcomes: &Outcomes) {
        self.delivered.extend(&outcomes.delivered);
        self.dropped.extend(&outcomes.dropped);
        self.arrivals.extend(&outcomes.arrivals);
        self.arrivals_complete = outcomes.arrivals_complete;
        self.now = outcomes.now;
    }
}
