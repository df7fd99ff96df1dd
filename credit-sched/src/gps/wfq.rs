//! Weighted fair queueing (Demers, Keshav and Shenker) and WF²Q (Bennett and Zhang), with a fluid server for each
//! channel as in "Scheduling on Overlapping Bonded Channels".

use super::stamps::Stamps;
use super::work_of;
use crate::bonded::{Route, Routes};
use crate::quanta::{UNIT_WEIGHT, whole_weight};
use crate::{LineScheduler, Setup, Time, Transmission};

/// Each channel's fluid server gets its fraction of every packet, and the channel sends the head packet that would
/// finish there first. Under WF²Q, packets that it has begun go before the rest.
#[derive(Debug)]
pub(crate) struct Wfq {
    channels: Vec<Stamps>,
    routes: Routes,
    /// How far in virtual time a packet can finish ahead of the fluid server, if the fractions are true.
    longest_lead: u128,
}

impl Wfq {
    pub(crate) fn new(setup: &Setup, worst_case_fair: bool) -> Self {
        Self {
            channels: setup
                .channels
                .iter()
                .map(|&rate| Stamps::new(setup.flows, rate, worst_case_fair))
                .collect(),
            routes: Routes::new(setup),
            longest_lead: work_of(setup.max_turn * (setup.channels.len() as u64 + 1))
                / u128::from(UNIT_WEIGHT),
        }
    }
}

/// The part of a packet of `cost` that is meant for `route`.
fn part(cost: u64, route: &Route) -> u128 {
    u128::from(cost) * u128::from(((work_of(1) as f64 * route.fraction) as u64).max(1))
}

impl LineScheduler for Wfq {
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool) {
        for route in self.routes.of(flow) {
            let stamps = &mut self.channels[route.channel];
            stamps.gps.advance(now);
            stamps.arrive(flow, whole_weight(route.weight), part(cost, route));
            if first {
                stamps.stamp(flow, part(cost, route));
                stamps.nominate(flow);
            }
        }
    }

    fn select(&mut self, now: Time, channel: usize) -> Option<usize> {
        let stamps = &mut self.channels[channel];
        stamps.gps.advance(now);
        let flow = stamps.best().or_else(|| Some(stamps.next_to_start()?.1))?;
        // Fractions that overload a channel would leave its virtual time ever further behind, and a flow that came
        // late would then shut out the rest.
        stamps.gps.skip_to(stamps.finish(flow).saturating_sub(self.longest_lead));
        Some(flow)
    }

    fn start(&mut self, packet: &Transmission) {
        let gps = &mut self.channels[packet.channel].gps;
        gps.allow_for_overhead(packet, gps.rate);
        for route in self.routes.of(packet.flow) {
            let stamps = &mut self.channels[route.channel];
            stamps.send(packet.flow, part(packet.cost, route));
            if let Some(next) = packet.next {
                stamps.stamp(packet.flow, part(next, route));
                stamps.nominate(packet.flow);
            }
        }
    }
}
