//! MSFQ and MSF²Q: Blanquer and Özden, "Fair Queuing for Aggregated Multiple Links". One fluid server has the rate
//! of all channels together.

use super::backlogs::Backlogs;
use super::stamps::Stamps;
use super::{SLACK, total_rate, work_of};
use crate::quanta::{UNIT_WEIGHT, Weights};
use crate::{LineScheduler, Setup, Time, Transmission};

/// An idle channel takes the packet that the fluid server would finish first.
#[derive(Debug)]
pub(crate) struct Msfq {
    stamps: Stamps,
    backlogs: Backlogs,
    weights: Weights,
}

impl Msfq {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self::holding_back(setup, false)
    }

    fn holding_back(setup: &Setup, holds_back: bool) -> Self {
        Self {
            stamps: Stamps::new(setup.flows, total_rate(setup.channels), holds_back),
            backlogs: Backlogs::new(setup),
            weights: Weights::new(setup),
        }
    }

    fn arrive(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        self.stamps.gps.advance(now);
        self.stamps.arrive(flow, self.weights.whole(flow), work_of(cost));
        self.backlogs.queued[flow] += cost;
        if first {
            self.stamps.stamp(flow, work_of(cost));
        }
    }

    fn send(&mut self, packet: &Transmission) {
        self.stamps.gps.allow_for_overhead(packet, self.backlogs.rates[packet.channel]);
        self.stamps.send(packet.flow, work_of(packet.cost));
        self.backlogs.start(packet);
        if let Some(next) = packet.next {
            self.stamps.stamp(packet.flow, work_of(next));
        }
    }
}

impl LineScheduler for Msfq {
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        self.arrive(now, flow, cost, first);
        if first {
            self.stamps.nominate(flow);
        }
    }

    fn select(&mut self, now: Time, _channel: usize) -> Option<usize> {
        self.stamps.gps.advance(now);
        self.stamps.best()
    }

    fn start(&mut self, packet: &Transmission) {
        self.send(packet);
        if packet.next.is_some() {
            self.stamps.nominate(packet.flow);
        }
    }
}

/// MSFQ among the flows that are behind the fluid server, or level with it and on fewer channels than their rate
/// there calls for. For a flow on no channel that is WF²Q's rule; the few others are looked at one by one.
#[derive(Debug)]
pub(crate) struct Msf2q(Msfq);

impl Msf2q {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self(Msfq::holding_back(setup, true))
    }

    /// The flows that hold a channel and have more to send.
    fn in_service(&self) -> impl Iterator<Item = usize> {
        self.0.backlogs.in_service().filter(|&flow| self.0.backlogs.queued[flow] > 0)
    }

    /// The rate of `flow` at the fluid server and on the line, each times the backlogged weight.
    fn rates(&self, flow: usize) -> (u128, u128) {
        let gps = &self.0.stamps.gps;
        (
            u128::from(gps.spells[flow].weight) * u128::from(gps.rate.bps()),
            u128::from(gps.backlogged_weight) * u128::from(self.0.backlogs.rate_of(flow)),
        )
    }

    /// The work by which `flow` is behind, counted from where rounding alone cannot have put it ahead.
    fn margin(&self, flow: usize) -> i128 {
        self.0.backlogs.lag(flow, &self.0.stamps.gps)
            + (SLACK * u128::from(self.0.weights.whole(flow))) as i128
    }

    fn may_send(&self, flow: usize) -> bool {
        let Ok(margin) = u128::try_from(self.margin(flow)) else { return false };
        let (fluid, real) = self.rates(flow);
        // A wake-up is rounded up to the picosecond, so a flow that is behind by less than that is level.
        let tick = fluid / u128::from(self.0.stamps.gps.backlogged_weight.max(1)) * u128::from(UNIT_WEIGHT);
        real < fluid || margin > tick + 2 * SLACK * u128::from(self.0.weights.whole(flow))
    }

    /// No later than when the fluid server catches up with `flow`, at their present rates.
    fn caught_up(&self, flow: usize) -> Time {
        let ((fluid, real), gps) = (self.rates(flow), &self.0.stamps.gps);
        if fluid <= real {
            return Time::NEVER;
        }
        let gain_per_ps = (fluid - real) as f64 / gps.backlogged_weight as f64 * UNIT_WEIGHT as f64;
        gps.time_after(0).max(gps.clock + Time::from_ps((-self.margin(flow) as f64 / gain_per_ps) as u64))
    }
}

impl LineScheduler for Msf2q {
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        self.0.arrive(now, flow, cost, first);
        if first && self.0.backlogs.rate_of(flow) == 0 {
            self.0.stamps.nominate(flow);
        }
    }

    fn select(&mut self, now: Time, channel: usize) -> Option<usize> {
        let unserved = self.0.select(now, channel);
        let candidates = self.in_service().filter(|&flow| self.may_send(flow)).chain(unserved);
        candidates.min_by_key(|&flow| (self.0.stamps.finish(flow), flow))
    }

    fn start(&mut self, packet: &Transmission) {
        self.0.send(packet);
    }

    fn finish(&mut self, packet: &Transmission) {
        let Msfq { stamps, backlogs, .. } = &mut self.0;
        backlogs.finish(packet);
        if backlogs.queued[packet.flow] > 0 && backlogs.rate_of(packet.flow) == 0 {
            stamps.nominate(packet.flow);
        }
    }

    fn wake_up(&self, _now: Time) -> Time {
        let stamps = &self.0.stamps;
        let start = stamps.next_to_start().map_or(u128::MAX, |(start, _)| start - SLACK);
        self.in_service().map(|flow| self.caught_up(flow)).fold(stamps.gps.next_change(start), Time::min)
    }
}
