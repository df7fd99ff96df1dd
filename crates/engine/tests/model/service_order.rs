//! Each discipline's order of service across a fabric with credits, held to the reference.

use crate::cases::{Case, pick};
use crate::harness::{Run, default_fabric, default_interior, identity, network, one_worker, replay};
use crate::invariants;
use crate::properties::seeds;
use crate::reference::{check_lines, simulate};
use credit_sched::Discipline::{
    self, Drr, Fifo, GlobalRoundRobin, LocalRoundRobin, Msf2q, Msfq, Priority, RoundRobin, Scfq, Tq,
    TqSmooth, Wf2q, Wfq,
};
use credit_sched::deficit_table::{Entry, Table};
use credit_sched::{FlowSettings, Hierarchy, TokenBucket};
use engine::{Config, Topology};
use primitives::{ChannelUse, FlowRule, FlowRules, Packet, Port, Rate, Time};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::sync::Arc;
use topologies::Tree;

const PORTS: Port = 8;
const CLASSES: u8 = 2;
const WEIGHTS: [f64; 6] = [1.0, 1.0, 2.0, 3.0, 5.0, 8.0];
/// In Gbit/s. A byte takes whole picoseconds on each channel, and 50 Gbit/s leave the fabric faster than the line.
const LINES: [&[u64]; 4] = [&[50], &[10, 20, 20], &[25, 25], &[10, 10, 10, 20]];

/// The variant with the options whose `bits` are set.
fn token_bucket(bits: u64) -> Discipline {
    let [resets_only_used, resets_at_start, subtracts, earns_in_service, ignores_cost] =
        [0, 1, 2, 3, 4].map(|bit| bits >> bit & 1 == 1);
    let variant =
        TokenBucket { resets_only_used, resets_at_start, subtracts, earns_in_service, ignores_cost };
    Discipline::TokenBucket(variant)
}

/// It names some of the first `flows`, and the rest go by their weights.
fn table(seed: u64, flows: usize, unit: u64) -> Discipline {
    let r = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let entries = (0..r.random_range(0..12))
        .map(|_| Entry { flow: r.random_range(0..flows), weight: r.random_range(8..50) });
    Discipline::DeficitTable(Table { entries: entries.collect(), mtu: 16, unit })
}

/// Two egresses, each with a flow from every port in every class.
struct Contest {
    config: Config,
    trace: Vec<Packet>,
}

impl Contest {
    fn new(seed: u64, line: &[u64], has_sets: bool) -> Self {
        let (mut config, r) = (default_fabric(), &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let fabric = network(&mut config);
        fabric.interior = default_interior(Tree::bmin(4, 3));
        // The smaller buffer runs out, so that the line's choices decide the grants.
        fabric.credit.as_mut().unwrap().buffer = pick(r, &[16 << 10, 256 << 10]);
        config.egress_line.channels = line.iter().map(|&gbps| Rate::from_gbps(gbps)).collect();
        (config.classes, config.overhead) = (CLASSES.into(), pick(r, &[0, 20]));
        let rule = |flow: Port| FlowRule {
            from: Some([flow % PORTS].into_iter().collect()),
            class: Some((flow / PORTS) as u8),
            weight: Some(pick(r, &WEIGHTS)),
            priority: Some(pick(r, &[0, 0, 0, 1])),
            channels: has_sets.then(|| channel_set(r, line.len())),
            ..FlowRule::default()
        };
        config.flows = FlowRules::new((0..PORTS * Port::from(CLASSES)).map(rule).collect());
        // Few flows hold several channels each, and equal sizes make ties.
        let (senders, sizes) = (pick(r, &[2, PORTS]), pick(r, &[64..=1522, 64..=1522, 800..=800]));
        let (mut now, mut longest_gap) = (0, 0);
        let packet = |token| {
            // Spells at about 0.5, 1 and 4 times the lines' rate, so that flows fill and empty.
            if token % 50 == 0 {
                longest_gap = pick(r, &[260_000, 130_000, 32_000]);
            }
            now += r.random_range(0..longest_gap);
            Packet {
                arrival: Time::from_ps(now),
                token,
                bytes: r.random_range(sizes.clone()),
                from: r.random_range(0..senders),
                to: pick(r, &[2, PORTS - 1]),
                class: r.random_range(0..CLASSES),
                ..Packet::default()
            }
        };
        Self { trace: (0..400).map(packet).collect(), config }
    }

    fn under(&self, discipline: &Discipline) -> Config {
        let among = if let Discipline::Hierarchy(levels) = discipline { &levels.among } else { discipline };
        // The paper's rule compares amounts of service, and has no place for overhead.
        let overhead = if matches!(among, Msf2q) { 0 } else { self.config.overhead };
        Config { egress_scheduler: Some(discipline.clone()), overhead, ..self.config.clone() }
    }

    fn run(&self, config: &Config) -> Run {
        let run = replay(config, &one_worker(config), &self.trace);
        assert_eq!(run.delivered.len(), self.trace.len());
        run
    }

    fn check(&self, discipline: &Discipline) {
        let config = self.under(discipline);
        assert_eq!(check_lines(&config, &self.run(&config).delivered), Ok(()), "{discipline:?}");
    }
}

/// Some neighbouring channels, at times with weights of their own and fractions that need not be true.
fn channel_set(rng: &mut impl Rng, channels: usize) -> Arc<[ChannelUse]> {
    let first = rng.random_range(0..channels);
    let set = first..rng.random_range(first..channels) + 1;
    let fraction = rng.random_bool(0.5).then_some(1.0 / set.len() as f64);
    let terms =
        |channel| ChannelUse { channel, weight: rng.random_bool(0.3).then(|| pick(rng, &WEIGHTS)), fraction };
    set.map(terms).collect()
}

/// Those that keep a flow to its own channels.
fn bonded(seed: u64) -> Vec<Discipline> {
    vec![Fifo, LocalRoundRobin, GlobalRoundRobin, Wfq, Wf2q, token_bucket(seed)]
}

fn disciplines(seed: u64, flows: usize) -> Vec<Discipline> {
    [bonded(seed), vec![Drr, Tq, Priority, table(seed, flows, 64), Scfq, Msfq, Msf2q]].concat()
}

#[test]
fn every_frame_starts_when_and_where_the_reference_starts_it() {
    for seed in seeds(32) {
        let contest = Contest::new(seed, LINES[seed as usize % LINES.len()], false);
        disciplines(seed, 16).iter().for_each(|discipline| contest.check(discipline));
    }
}

#[test]
fn flows_with_channels_of_their_own_are_served_as_in_the_reference() {
    for seed in seeds(32) {
        let contest = Contest::new(seed, LINES[1 + seed as usize % 3], true);
        bonded(seed).iter().for_each(|discipline| contest.check(discipline));
    }
}

#[test]
fn classes_are_served_as_in_the_reference() {
    for seed in seeds(8) {
        let contest = Contest::new(seed, LINES[seed as usize % LINES.len()], false);
        let class = |(weight, priority)| {
            let mut settings = FlowSettings::default();
            (settings.weight, settings.priority) = (weight, priority);
            (settings, Fifo)
        };
        for among in disciplines(seed, CLASSES.into()) {
            let classes = [(3.0, 0), (1.0, i32::from(seed % 3 == 0))].map(class).into();
            contest.check(&Discipline::Hierarchy(Arc::new(Hierarchy { among, classes })));
        }
    }
}

#[test]
fn the_reference_of_each_discipline_rejects_the_run_of_every_other() {
    let mut contest = Contest::new(0, LINES[1], false);
    // The same in every run, so that only the order of service can give one away.
    contest.config.overhead = 0;
    let all = [disciplines(0, 16), [1, 2, 4, 8, 16].map(token_bucket).into()].concat();
    for (own, served) in all.iter().enumerate() {
        let run = contest.run(&contest.under(served));
        for (index, expected) in all.iter().enumerate() {
            // Where every flow's load follows the channels' rates, each channel's GPS is the line's, scaled.
            if matches!((served, expected), (Wfq, Msfq) | (Msfq, Wfq)) {
                continue;
            }
            let verdict = check_lines(&contest.under(expected), &run.delivered);
            assert_eq!(verdict.is_ok(), index == own, "{served:?} held to {expected:?}: {verdict:?}");
        }
    }
}

#[test]
fn priority_and_the_deficit_table_grant_and_send_what_the_reference_does() {
    for seed in seeds(100) {
        let (mut case, r) = (Case::new(seed), &mut Xoshiro256PlusPlus::seed_from_u64(!seed));
        let (trace, ports) = (case.trace(), case.config.ports());
        let rule = |first| FlowRule {
            from: Some((first..ports as Port).step_by(5).collect()),
            weight: Some(pick(r, &[1.0, 1.0, 1.75, 3.0, 8.0])),
            priority: Some(r.random_range(-1..2)),
            ..FlowRule::default()
        };
        let config = &mut case.config;
        config.flows = FlowRules::new((0..5).map(rule).collect());
        config.egress_scheduler = pick(r, &[None, Some(Priority), Some(table(seed, ports, 64))]);
        if let Topology::Network(network) = &mut config.topology
            && let Some(credit) = &mut network.credit
        {
            credit.discipline = pick(r, &[Priority, table(!seed, ports, 1)]);
        }
        invariants::check(config, &replay(config, &one_worker(config), &trace));
    }
}

#[test]
fn the_reference_of_each_credit_scheduler_rejects_the_run_of_every_other() {
    let contest = Contest::new(0, &[], false);
    let configs = [Drr, RoundRobin, Tq, TqSmooth, Priority, table(0, PORTS.into(), 1)].map(|discipline| {
        let mut config = contest.config.clone();
        let credit = network(&mut config).credit.as_mut().unwrap();
        (credit.discipline, credit.buffer) = (discipline, 4 << 10);
        config
    });
    let runs = configs.each_ref().map(|config| contest.run(config));
    for (own, config) in configs.iter().enumerate() {
        let mut arrivals = runs[own].arrivals.clone();
        arrivals.sort_by_key(|packet| packet.token);
        let mut expected = simulate(config, &arrivals).delivered;
        expected.sort_by_key(|delivery| identity(&delivery.packet));
        for (index, run) in runs.iter().enumerate() {
            assert_eq!(run.delivered == expected, index == own, "run {index} held to reference {own}");
        }
    }
}
