//! QFQ+ across a fabric with credits. Its description leaves the order of service open, so it is held to a bound on
//! each flow's lag behind a fluid server that gives the flow its share of the line.

use crate::cases::pick;
use crate::harness::{default_fabric, network, one_worker, replay};
use crate::properties::seeds;
use credit_sched::Discipline;
use primitives::{Delivery, FlowRule, FlowRules, Packet, Port, Rate, Time};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::VecDeque;

const FLOWS: Port = 64;
const MTU: u32 = 1522;

/// The weights, and the frames in the order of their starts. Flow 0 weighs as much as all the others.
fn incast(seed: u64, discipline: Discipline) -> (Vec<f64>, Vec<Delivery>) {
    let (mut config, r) = (default_fabric(), &mut Xoshiro256PlusPlus::seed_from_u64(seed));
    let mut weights: Vec<f64> = (1..FLOWS).map(|_| pick(r, &[1.0, 1.0, 1.0, 2.0, 5.0])).collect();
    weights.insert(0, weights.iter().sum());
    let rule = |(from, &weight)| FlowRule {
        from: Some([from].into_iter().collect()),
        weight: Some(weight),
        ..FlowRule::default()
    };
    config.flows = FlowRules::new((0..FLOWS).zip(&weights).map(rule).collect());
    // A slow line, so that the backlog stands at the egress and not at the ingresses.
    config.egress_line.channels = vec![Rate::from_gbps(10)];
    (config.egress_scheduler, config.mtu) = (Some(discipline), MTU);
    network(&mut config).credit.as_mut().unwrap().buffer = 4 << 20;
    let smallest = pick(r, &[64, MTU]);
    let packet = |token| Packet {
        arrival: Time::from_ns(100) * token,
        token,
        bytes: r.random_range(smallest..=MTU),
        from: if r.random_bool(0.3) { 0 } else { r.random_range(1..FLOWS) },
        ..Packet::default()
    };
    let trace: Vec<Packet> = (0..2000).map(packet).collect();
    let mut sent = replay(&config, &one_worker(&config), &trace).delivered;
    assert_eq!(sent.len(), trace.len());
    sent.sort_by_key(|frame| frame.start);
    (weights, sent)
}

/// The most bytes by which `flow` falls short of its `share` of the line, over any time for which it is backlogged.
fn worst_lag(sent: &[Delivery], flow: Port, share: f64) -> f64 {
    let mut unsent: VecDeque<_> = sent.iter().filter(|frame| frame.packet.from == flow).collect();
    let (mut lag, mut worst) = (0.0_f64, 0.0_f64);
    for frame in sent {
        let Some(head) = unsent.front() else { break };
        if head.ordered > frame.start {
            lag = 0.0;
        }
        let backlogged = frame.departure - head.ordered.clamp(frame.start, frame.departure);
        let bytes = f64::from(frame.packet.bytes);
        lag += share * bytes * backlogged.ps() as f64 / (frame.departure - frame.start).ps() as f64;
        if frame.packet.from == flow {
            lag = (lag - bytes).max(0.0);
            unsent.pop_front();
        }
        worst = worst.max(lag);
    }
    worst
}

/// In bytes, for a flow with this `share` φ and aggregates of at most M `members`. It is derived, not published.
///
/// An aggregate's start is rounded down by up to a slot and its group finishes two slots after that, and a slot is
/// less than 2L of service for each member: 6L. Virtual time may overshoot by one budget of ML, and another may be
/// under way: 2φML. DRR inside an aggregate adds a quantum and a deficit: 2L.
fn bound(share: f64, members: u16) -> f64 {
    let inside = if members > 1 { 2.0 } else { 0.0 };
    (6.0 + 2.0 * share * f64::from(members) + inside) * f64::from(MTU)
}

/// The flows whose lag under `discipline` is beyond the bound of QFQ+.
fn beyond_the_bound(seed: u64, discipline: Discipline, members: u16) -> Vec<Port> {
    let (weights, sent) = incast(seed, discipline);
    let mut ready: Vec<Time> = sent.iter().map(|frame| frame.ordered).collect();
    ready.sort_unstable();
    let mut free = Time::ZERO;
    for (frame, ready) in sent.iter().zip(ready) {
        assert_eq!(frame.start, free.max(ready), "the line idles only when no frame is ready");
        free = frame.departure;
    }
    let total: f64 = weights.iter().sum();
    let is_beyond = |&flow: &Port| {
        let share = weights[usize::from(flow)] / total;
        worst_lag(&sent, flow, share) > bound(share, members)
    };
    (0..FLOWS).filter(is_beyond).collect()
}

#[test]
fn qfq_plus_keeps_every_flow_within_a_few_frames_of_its_share() {
    for seed in seeds(8) {
        for members in [1, 3, 8] {
            assert_eq!(beyond_the_bound(seed, Discipline::QfqPlus(members), members), [], "M = {members}");
        }
    }
}

#[test]
fn the_bound_of_qfq_plus_rejects_disciplines_whose_lag_grows_with_the_flows() {
    for discipline in [Discipline::Fifo, Discipline::Drr, Discipline::RoundRobin] {
        assert!(beyond_the_bound(0, discipline.clone(), 8).contains(&0), "{discipline:?}");
    }
}
