//! One suite for every weighted discipline: backlogged flows get bytes by weight.

use crate::{MTU, Queues, random, weighing};
use credit_sched::Discipline::{self, Drr, Msf2q, Msfq, Priority, QfqPlus, Scfq, Tq, TqSmooth, Wf2q, Wfq};
use credit_sched::{Hierarchy, Scheduler, Setup, Time};
use rand::Rng;
use rand::seq::IndexedRandom;
use std::sync::Arc;

fn weighted() -> [Discipline; 12] {
    let table = Discipline::DeficitTable(Default::default());
    [Tq, TqSmooth, Drr, Priority, table, Scfq, Wfq, Wf2q, Msfq, Msf2q, QfqPlus(1), QfqPlus(8)]
}

/// Per unit of weight, no two flows are further apart than so many largest packets, however long they have run. A
/// flow may be one round of its weight and one packet off, either way.
fn assert_by_weight(sent: &[u64], weights: &[f64], mtu: u64, discipline: &Discipline) {
    let each = || sent.iter().zip(weights).map(|(&bytes, weight)| bytes as f64 / weight / mtu as f64);
    let (least, most) = (each().fold(f64::MAX, f64::min), each().fold(0.0, f64::max));
    assert!(least > 100.0 && most - least <= 4.0, "{discipline:?} gave {sent:?} at weights {weights:?}");
}

#[test]
fn bytes_follow_weights_whatever_the_sizes() {
    for seed in 0..6 {
        let mut rng = random(seed);
        let weights: Vec<f64> =
            (0..12).map(|_| *[1.0, 1.0, 1.0, 1.7, 3.0, 7.25].choose(&mut rng).unwrap()).collect();
        let largest: Vec<u64> = (0..12).map(|_| *[200, 700, MTU, MTU].choose(&mut rng).unwrap()).collect();
        for discipline in weighted() {
            let mut queues = Queues::new(&discipline, &weights, 1, MTU);
            queues.backlogged(40_000, |flow| rng.random_range(largest[flow] / 4..=largest[flow]));
            assert_by_weight(&queues.sent, &weights, MTU, &discipline);
        }
    }
}

#[test]
fn nothing_overflows_or_drifts_in_the_bytes_of_a_day_at_400g() {
    const DAY: u64 = 86_400 * 50_000_000_000;
    let weights = [1.0, 3.0, 17.5];
    for discipline in weighted() {
        // Giant packets get there quickly. QFQ+ counts its deficits in 32 bits.
        let mtu = if matches!(discipline, QfqPlus(_)) { 1 << 29 } else { 1 << 36 };
        let mut queues = Queues::new(&discipline, &weights, 1, mtu);
        while queues.sent.iter().sum::<u64>() < DAY {
            queues.backlogged(10_000, |flow| mtu - 7 * flow as u64);
        }
        assert_by_weight(&queues.sent, &weights, mtu, &discipline);
    }
}

#[test]
fn a_hierarchy_shares_by_class_and_then_by_flow_under_every_pair_of_disciplines() {
    let (mut rng, weights) = (random(1), [1.0, 1.0, 4.0, 1.0, 2.0, 1.0]);
    for (among, within) in
        weighted().iter().flat_map(|among| weighted().map(|within| (among.clone(), within)))
    {
        let classes = vec![(weighing(1.0), within.clone()), (weighing(3.0), within)];
        let discipline = Discipline::Hierarchy(Arc::new(Hierarchy { among, classes }));
        let mut queues = Queues::new(&discipline, &weights, 2, MTU);
        queues.backlogged(8_000, |flow| rng.random_range(300..=MTU - 200 * flow as u64));
        let classes = [&queues.sent[..3], &queues.sent[3..]];
        assert_by_weight(&classes.map(|class| class.iter().sum()), &[1.0, 3.0], MTU, &discipline);
        for (sent, weights) in classes.into_iter().zip(weights.chunks(3)) {
            assert_by_weight(sent, weights, MTU, &discipline);
        }
    }
}

#[test]
fn round_robin_gives_turns_by_weight() {
    let weights = [1.0, 2.5, 4.0];
    for discipline in [Discipline::RoundRobin, Discipline::LocalRoundRobin, Discipline::GlobalRoundRobin] {
        let turns =
            Queues::new(&discipline, &weights, 1, MTU).backlogged(1500, |flow| 100 + 600 * flow as u64);
        assert_eq!([0, 1, 2].map(|flow| turns.iter().filter(|turn| turn.0 == flow).count()), [200, 500, 800]);
    }
}

#[test]
fn a_higher_priority_goes_first_even_within_anothers_turn() {
    let settings = |flow: usize| {
        let mut settings = weighing(10.0);
        settings.priority = [-5, 7, 0][flow];
        settings
    };
    let mut scheduler = Priority.build(&Setup::new(3, MTU).with_settings(&settings));
    scheduler.enqueue(Time::ZERO, 0, 100, true);
    assert_eq!(scheduler.select(Time::ZERO), Some(0));
    [2, 1].into_iter().for_each(|flow| scheduler.enqueue(Time::ZERO, flow, 100, true));
    scheduler.charge(0, 100, Some(100));
    let order = std::iter::from_fn(|| {
        scheduler.select(Time::ZERO).inspect(|&flow| scheduler.charge(flow, 100, None))
    });
    assert_eq!(order.collect::<Vec<_>>(), [1, 2, 0]);
}
