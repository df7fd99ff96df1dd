//! QFQ+ with flows that come and go.

use crate::{MTU, Queues, random};
use credit_sched::Discipline::QfqPlus;
use credit_sched::{Scheduler, Time};
use rand::Rng;
use rand::seq::IndexedRandom;

#[test]
fn a_flow_gains_nothing_from_others_that_come_and_go_in_its_aggregate() {
    // Flows 0 to 7 share an aggregate, flow 8 has one of its own, and only 0 and 8 stay backlogged.
    let (mut queues, mut rng) = (Queues::new(&QfqPlus(8), &[1.0; 9], 1, MTU), random(1));
    (0..9).for_each(|flow| queues.push(flow, 64));
    for _ in 0..20_000 {
        [0, 8].into_iter().for_each(|flow| queues.top_up(flow, |_| MTU));
        let visitor = rng.random_range(1..8);
        if queues.queued[visitor] == 0 && rng.random_bool(0.3) {
            queues.push(visitor, 64);
        }
        queues.serve();
    }
    let ratio = queues.sent[0] as f64 / queues.sent[8] as f64;
    assert!((0.9..1.1).contains(&ratio), "{:?}", queues.sent);
}

#[test]
fn every_packet_is_served_whatever_the_weights_and_the_churn() {
    for seed in 0..100 {
        let mut rng = random(seed);
        let weights: Vec<f64> =
            (0..40).map(|_| *[1.0, 1.0, 2.5, 30.0, 1e3, 1e6].choose(&mut rng).unwrap()).collect();
        let mut queues = Queues::new(&QfqPlus(*[1, 3, 8, 32].choose(&mut rng).unwrap()), &weights, 1, MTU);
        let (mut waiting, mut offered) = (0, 0);
        for step in 0..3000 {
            if step < 2000 && rng.random_bool(0.55) {
                let bytes = rng.random_range(1..=MTU);
                queues.push(rng.random_range(0..40), bytes);
                (waiting, offered) = (waiting + 1, offered + bytes);
            } else if waiting > 0 {
                queues.serve();
                waiting -= 1;
            }
        }
        assert_eq!((queues.scheduler.select(Time::ZERO), queues.sent.iter().sum()), (None, offered));
    }
}
