//! Scheduling a line of one or more channels.

mod fcfs;
mod round_robin;
mod routes;
mod token_bucket;

pub(crate) use fcfs::Fcfs;
pub(crate) use round_robin::Cyclic;
pub(crate) use routes::{Route, Routes};
pub(crate) use token_bucket::Buckets;
pub use token_bucket::TokenBucket;

use crate::{Instance, Scheduler, Time};
use primitives::Rate;

/// A packet on a channel.
#[derive(Clone, Copy, Debug)]
pub struct Transmission {
    /// Its flow.
    pub flow: usize,
    /// The channel.
    pub channel: usize,
    /// Its bytes.
    pub cost: u64,
    /// The bytes of the packet behind it in its flow, if there is one.
    pub next: Option<u64>,
    /// When it takes the channel.
    pub start: Time,
    /// When it leaves the channel free.
    pub departure: Time,
}

/// Chooses a flow for each idle channel. Calls come in order of time; at one instant, departures come first, then
/// arrivals, then choices. A [`select`](Self::select) that names a flow is followed at once by its
/// [`start`](Self::start).
pub trait LineScheduler: Send {
    /// A packet of `cost` bytes joins `flow` at `now`; `first` if the flow had no packet queued.
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool);

    /// The flow that the idle `channel` serves at `now`, or `None` to leave it idle.
    fn select(&mut self, now: Time, channel: usize) -> Option<usize>;

    /// The selected flow's packet starts.
    fn start(&mut self, packet: &Transmission);

    /// A packet departs.
    fn finish(&mut self, _packet: &Transmission) {}

    /// After a channel was left idle at `now`: when to ask again, if nothing arrives or departs before.
    fn wake_up(&self, _now: Time) -> Time {
        Time::NEVER
    }
}

/// A discipline that knows nothing of channels gives each idle one its next choice.
pub(crate) struct AnyChannel {
    scheduler: Instance,
    queued: usize,
    last_departure: Time,
}

impl AnyChannel {
    pub(crate) fn new(scheduler: Instance) -> Self {
        Self { scheduler, queued: 0, last_departure: Time::NEVER }
    }
}

impl LineScheduler for AnyChannel {
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        // The line found nothing to send when it fell idle, which ends a pass of TQ-Smooth.
        if self.queued == 0 && self.last_departure < now {
            self.scheduler.select(self.last_departure);
        }
        self.queued += 1;
        self.scheduler.enqueue(now, flow, cost, first);
    }

    fn select(&mut self, now: Time, _channel: usize) -> Option<usize> {
        self.scheduler.select(now)
    }

    fn start(&mut self, packet: &Transmission) {
        (self.queued, self.last_departure) = (self.queued - 1, packet.departure);
        self.scheduler.charge(packet.flow, packet.cost, packet.next);
    }
}

/// Runs a [`LineScheduler`] where the rate of service varies, as inside a class: on one channel whose clock moves
/// only with the service given, at a byte per picosecond.
pub(crate) struct OnServiceClock {
    scheduler: Box<dyn LineScheduler>,
    clock: Time,
}

impl OnServiceClock {
    /// What the scheduler must be built for.
    pub(crate) const CHANNELS: &[Rate] = &[Rate::from_gbps(8000)];

    pub(crate) fn new(scheduler: Box<dyn LineScheduler>) -> Self {
        Self { scheduler, clock: Time::ZERO }
    }
}

impl Scheduler for OnServiceClock {
    fn enqueue(&mut self, _now: Time, flow: usize, cost: u64, first: bool) {
        self.scheduler.enqueue(self.clock, flow, cost, first);
    }

    fn select(&mut self, _now: Time) -> Option<usize> {
        loop {
            if let Some(flow) = self.scheduler.select(self.clock, 0) {
                return Some(flow);
            }
            self.clock = Some(self.scheduler.wake_up(self.clock)).filter(|&time| time != Time::NEVER)?;
        }
    }

    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>) {
        let departure = self.clock + Time::from_ps(cost);
        let packet = Transmission { flow, channel: 0, cost, next, start: self.clock, departure };
        self.scheduler.start(&packet);
        self.scheduler.finish(&packet);
        self.clock = departure;
    }
}
