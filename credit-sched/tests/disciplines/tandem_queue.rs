//! Chrysos et al., "Tandem Queue Weighted Fair Smooth Scheduling".

use crate::{MTU, Queues, random};
use credit_sched::Discipline::{self, Tq, TqSmooth};
use rand::Rng;

const FLOWS: usize = 4;

/// Random weights, in bytes, and the turns of flows of random sizes.
fn random_run(discipline: &Discipline, seed: u64) -> (Vec<i64>, Vec<(usize, u64)>) {
    let mut rng = random(seed);
    let quanta: Vec<i64> = (0..FLOWS).map(|_| rng.random_range(MTU..=8 * MTU) as i64).collect();
    let weights: Vec<f64> = quanta.iter().map(|&quantum| quantum as f64 / MTU as f64).collect();
    let turns = Queues::new(discipline, &weights, 1, MTU).backlogged(1500, |_| rng.random_range(1..=MTU));
    (quanta, turns)
}

/// What both lemmas say of the `service` of a flow over `count` visits or super-rounds.
fn assert_bounds(service: u64, count: usize, quantum: i64) {
    let (service, count, largest) = (service as i64, count as i64, MTU as i64);
    assert!((count - 1) * quantum - largest < service && service < (count + 1) * quantum + largest);
}

fn service(turns: &[(usize, u64)], flow: usize) -> u64 {
    turns.iter().filter(|turn| turn.0 == flow).map(|turn| turn.1).sum()
}

#[test]
fn lemma_1_bounds_the_service_of_m_visits_under_tq() {
    for seed in 0..50 {
        let (quanta, turns) = random_run(&Tq, seed);
        let visits: Vec<_> = turns.chunk_by(|a, b| a.0 == b.0).collect();
        let mut rng = random(seed);
        for _ in 0..50 {
            // The last visit may be cut short; so may the first of an interval here.
            let first = rng.random_range(0..visits.len() - 1);
            let interval = &visits[first..rng.random_range(first + 1..visits.len())];
            let turns = &interval.concat()[rng.random_range(0..interval[0].len())..];
            for (flow, &quantum) in quanta.iter().enumerate() {
                let count = interval.iter().filter(|visit| visit[0].0 == flow).count();
                assert_bounds(service(turns, flow), count, quantum);
            }
        }
    }
}

#[test]
fn lemma_2_bounds_the_service_of_m_super_rounds_under_tq_smooth() {
    for seed in 0..50 {
        let (quanta, turns) = random_run(&TqSmooth, seed);
        // A super-round ends when all flows have had a visit and are in lowQ again. One that is served from there
        // gets its weight.
        let (mut credits, mut ends) = ([0; FLOWS], vec![0]);
        for (index, &(flow, bytes)) in turns.iter().enumerate() {
            credits[flow] += if credits[flow] <= 0 { quanta[flow] } else { 0 } - bytes as i64;
            let visited = |flow| service(&turns[ends[ends.len() - 1]..=index], flow) > 0;
            if credits.iter().all(|&credit| credit <= 0) && (0..FLOWS).all(visited) {
                ends.push(index + 1);
            }
        }
        assert!(ends.len() > 20);
        for (first, last) in
            (0..ends.len()).flat_map(|last| (0..last).step_by(5).map(move |first| (first, last)))
        {
            for (flow, &quantum) in quanta.iter().enumerate() {
                assert_bounds(service(&turns[ends[first]..ends[last]], flow), last - first, quantum);
            }
        }
    }
}

#[test]
fn tq_serves_bursts_of_a_weight_and_tq_smooth_interleaves() {
    let longest_run = |discipline| {
        let turns = Queues::new(&discipline, &[100.0; 3], 1, MTU).backlogged(3000, |_| MTU);
        turns.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max()
    };
    assert_eq!([Tq, TqSmooth].map(longest_run), [Some(100), Some(1)]);
}

#[test]
fn a_flow_of_weight_one_does_not_starve_heavy_ones_under_tq_smooth() {
    let mut queues = Queues::new(&TqSmooth, &[100.0, 100.0, 1.0], 1, MTU);
    queues.backlogged(20_100, |_| MTU);
    assert_eq!(queues.sent, [10_000 * MTU, 10_000 * MTU, 100 * MTU]);
}
