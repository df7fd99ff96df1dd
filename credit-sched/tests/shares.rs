//! Backlogged flows under each discipline, against arithmetic and the Tandem Queue paper.

use credit_sched::{Discipline, FlowSettings, Scheduler, Setup, Time};
use rand::{Rng, SeedableRng};

const MTU: u64 = 1500;

/// The first `turns` flows served, among flows of (weight, size) that never empty.
fn service(discipline: &Discipline, flows: &[(f64, u64)], turns: usize) -> Vec<usize> {
    let settings = |flow: usize| {
        let mut settings = FlowSettings::default();
        settings.weight = flows[flow].0;
        settings
    };
    let mut scheduler = discipline.build(&Setup::new(flows.len(), MTU).with_settings(&settings));
    flows.iter().enumerate().for_each(|(flow, &(_, size))| scheduler.enqueue(Time::ZERO, flow, size, true));
    let turn = |_| {
        let flow = scheduler.select(Time::ZERO).unwrap();
        scheduler.charge(flow, flows[flow].1, Some(flows[flow].1));
        flow
    };
    (0..turns).map(turn).collect()
}

fn assert_shares(served: &[usize], flows: &[(f64, u64)], cost: impl Fn(u64) -> f64) {
    let mut got = vec![0.0; flows.len()];
    served.iter().for_each(|&flow| got[flow] += cost(flows[flow].1));
    let (total, weights): (f64, f64) = (got.iter().sum(), flows.iter().map(|flow| flow.0).sum());
    for (got, (weight, _)) in got.iter().zip(flows) {
        assert!((got / total - weight / weights).abs() < 0.002, "{flows:?}: {got} of {total}");
    }
}

#[test]
fn bytes_follow_weights_whatever_the_sizes() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..10 {
        let flows: Vec<_> =
            (0..5).map(|_| (rng.random_range(1.0..8.0), rng.random_range(64..=MTU))).collect();
        for discipline in [Discipline::Tq, Discipline::TqSmooth, Discipline::Drr] {
            assert_shares(&service(&discipline, &flows, 100_000), &flows, |bytes| bytes as f64);
        }
        assert_shares(&service(&Discipline::RoundRobin, &flows, 100_000), &flows, |_| 1.0);
    }
}

#[test]
fn tq_serves_bursts_of_a_weight_and_tq_smooth_interleaves() {
    let longest_run =
        |discipline| service(&discipline, &[(100.0, MTU); 3], 3000).chunk_by(usize::eq).map(<[_]>::len).max();
    assert_eq!(longest_run(Discipline::Tq), Some(100));
    assert_eq!(longest_run(Discipline::TqSmooth), Some(1));
}

#[test]
fn a_flow_of_weight_one_does_not_starve_heavy_ones_under_tq_smooth() {
    let flows = [(100.0, MTU), (100.0, MTU), (1.0, MTU)];
    assert_shares(&service(&Discipline::TqSmooth, &flows, 20_100), &flows, |_| 1.0);
}
