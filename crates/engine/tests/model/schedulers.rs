//! What every discipline must keep to, with any channels, hierarchy and splitting.

use crate::cases::Case;
use crate::harness::{Run, generate, one_worker, replay, run};
use crate::invariants::{every_frame_is_delivered_or_dropped_once, no_egress_buffer_overflows};
use crate::properties::{Hesitant, seeds};
use crate::reference::wire_time;
use credit_sched::deficit_table::{Entry, Table};
use credit_sched::{Discipline, FlowSettings, Hierarchy, TokenBucket};
use engine::{Config, Topology};
use ingress::Replay;
use primitives::{ChannelUse, Delivery, FlowRule, FlowRules, Split, Time};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::BTreeMap;
use std::sync::Arc;

fn table(rng: &mut impl Rng) -> Discipline {
    let entries = (0..rng.random_range(0..6))
        .map(|_| Entry { flow: rng.random_range(0..4), weight: rng.random_range(1..40) });
    Discipline::DeficitTable(Table { entries: entries.collect(), mtu: 16, unit: 1 })
}

/// One that keeps flows to their own channels, or else any.
fn discipline(rng: &mut impl Rng, keeps_to_channels: bool) -> Discipline {
    use Discipline::{
        Drr, Fifo, GlobalRoundRobin, LocalRoundRobin, Msf2q, Msfq, Priority, QfqPlus, Scfq, TqSmooth, Wf2q,
        Wfq,
    };
    let bucket = Discipline::TokenBucket(TokenBucket {
        resets_only_used: rng.random(),
        resets_at_start: rng.random(),
        subtracts: rng.random(),
        earns_in_service: rng.random(),
        ignores_cost: rng.random(),
    });
    let mut choices = vec![Fifo, LocalRoundRobin, GlobalRoundRobin, Wfq, Wf2q, bucket];
    if !keeps_to_channels {
        choices.extend([TqSmooth, Drr, Priority, Scfq, Msfq, Msf2q, QfqPlus(1), QfqPlus(8), table(rng)]);
    }
    choices.choose(rng).unwrap().clone()
}

fn case(seed: u64) -> Case {
    let (mut case, r) = (Case::new(seed), &mut Xoshiro256PlusPlus::seed_from_u64(!seed));
    let (ports, config) = (case.config.ports() as u16, &mut case.config);
    let channels = r.random_range(1..=4);
    let rates = (0..channels).map(|_| config.port_rate.scaled(*[0.1, 0.25, 0.25, 1.0].choose(r).unwrap()));
    config.egress_line = egress::LineOptions { channels: rates.collect(), audit: r.random() };
    let has_sets = r.random_bool(0.3);
    let mut egress = discipline(r, has_sets);
    if !has_sets && r.random_bool(0.3) {
        let classes = (0..8).map(|_| (FlowSettings::default(), discipline(r, false))).collect();
        egress = Discipline::Hierarchy(Arc::new(Hierarchy { among: egress, classes }));
    }
    config.egress_scheduler = Some(egress);
    let terms = |channel| ChannelUse { channel, weight: None, fraction: None };
    let rules = (0..5).map(|first| FlowRule {
        from: Some((first..ports).step_by(5).collect()),
        weight: [0.5, 1.0, 1.0, 3.0, 1000.0].choose(r).copied(),
        priority: Some(r.random_range(0..2)),
        channels: has_sets.then(|| (r.random_range(0..channels)..channels).map(terms).collect()),
        ..FlowRule::default()
    });
    config.flows = FlowRules::new(rules.collect());
    if r.random_bool(0.25) {
        config.flows = config.flows.clone().with_splits([Some(Split { mtu: config.mtu / 3, header: 8 }); 8]);
    }
    if let Topology::Network(network) = &mut config.topology
        && let Some(credit) = &mut network.credit
    {
        credit.discipline = [Discipline::TqSmooth, Discipline::Priority, table(r)].choose(r).unwrap().clone();
    }
    case
}

fn channels_keep_their_rates_and_flows_their_channels(config: &Config, run: &Run) {
    let mut by_start = run.delivered.clone();
    by_start.sort_by_key(|delivery| delivery.start);
    let mut free_at = BTreeMap::new();
    for Delivery { packet, start, departure, channel, ordered, .. } in by_start {
        let rate = config.egress_line.channels[usize::from(channel)];
        assert_eq!(departure - start, wire_time(packet.bytes, config.overhead, rate));
        assert!(start >= ordered && free_at.insert((packet.to, channel), departure) <= Some(start));
        let own = config.flows.settings(packet.from, packet.to, packet.class).channels;
        assert!(own.is_none_or(|own| own.iter().any(|terms| terms.channel == channel.into())));
    }
}

fn flows_start_in_order_and_overtaking_is_counted(run: &Run) {
    let (mut latest, mut overtakers) = (BTreeMap::new(), 0);
    for &Delivery { packet, start, departure, .. } in &run.delivered {
        let before = latest.entry((packet.from, packet.to, packet.class)).or_insert((start, departure));
        assert!(before.0 <= start, "{packet:?} started before an earlier frame");
        overtakers += u64::from(departure < before.1);
        *before = (start, departure.max(before.1));
    }
    assert_eq!(run.counters.lines.reordered, overtakers);
}

fn check(config: &Config, run: &Run) {
    every_frame_is_delivered_or_dropped_once(run);
    if !config.flows.split_messages() {
        no_egress_buffer_overflows(config, run);
        channels_keep_their_rates_and_flows_their_channels(config, run);
        flows_start_in_order_and_overtaking_is_counted(run);
    }
}

#[test]
fn every_discipline_keeps_the_invariants_on_any_number_of_workers() {
    for seed in seeds(200) {
        let mut case = case(seed);
        let (trace, (generators, duration), placement) = (case.trace(), case.generators(), case.placement(1));
        let (config, alone) = (&case.config, one_worker(&case.config));
        let (traced, generated) =
            (replay(config, &alone, &trace), generate(config, &alone, &generators, duration));
        check(config, &traced);
        check(config, &generated);
        assert_eq!(replay(config, &placement, &trace), traced);
        assert_eq!(generate(config, &placement, &generators, duration), generated);
    }
}

#[test]
fn no_discipline_depends_on_where_windows_end() {
    for seed in seeds(100) {
        let mut case = case(seed);
        let (trace, alone) = (case.trace(), one_worker(&case.config));
        let hesitant = run(&case.config, &alone, |_| Hesitant {
            arrivals: Replay::new(trace.clone()),
            known: Time::ZERO,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        });
        assert_eq!(hesitant, replay(&case.config, &alone, &trace));
    }
}
