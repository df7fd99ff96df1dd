//! Runs that cannot finish end with an error.

use crate::harness::{default_fabric, generator, traffic};
use egress::{Outcomes, Sink};
use engine::Topology;
use engine::{Failure, Placement};
use ingress::Replay;
use primitives::{Packet, Rate, Time};
use traffic::{Load, Sizes};

#[derive(Clone)]
struct Fuse(u32);

impl Sink for Fuse {
    fn accept(&mut self, _: &Outcomes) {
        self.0 = self.0.checked_sub(1).expect("the fuse blew");
    }
}

#[test]
fn a_worker_that_panics_stops_all_the_others() {
    let config = default_fabric();
    let placement = Placement::by_hand(&config, &[], &[[0, 1, 2], [3, 4, 5]]).unwrap();
    let endless = [generator(0..64, 0..64, Load::Share(0.1), Sizes::Imix)];
    let mut sources =
        [0, 1].map(|shard| traffic(&config, &endless, Time::NEVER, placement.shards().ports(shard)));
    let failure = engine::run(&config, &placement, &mut sources, &mut [Fuse(u32::MAX), Fuse(5)]).unwrap_err();
    assert!(matches!(failure, Failure::Panic(reason) if reason.contains("the fuse blew")));
}

#[test]
fn a_run_that_outlasts_the_clock_fails() {
    let mut config = default_fabric();
    (config.port_rate, config.ingress_buffer) = (Rate::from_bps(1000), 1 << 40);
    // With this overhead each takes 8,400 s, and the clock spans 18.4 million.
    let packets = vec![Packet { bytes: 1518, ..Packet::default() }; 3000];
    config.overhead = 1 << 20;
    for topology in [config.topology.clone(), Topology::Link { queues: 1 }] {
        config.topology = topology;
        let (sources, sinks) = (&mut [Replay::new(packets.clone())], &mut [Outcomes::default()]);
        let result = engine::run(&config, &Placement::automatic(&config, &[]), sources, sinks);
        assert!(matches!(result, Err(Failure::ClockRanOut)));
    }
}

#[test]
fn leftover_credit_is_not_blamed_on_the_clock() {
    let mut counters = engine::Counters::default();
    assert!(Failure::of(&counters).is_none());
    counters.has_leftovers = true;
    assert!(matches!(Failure::of(&counters), Some(Failure::Leftovers)));
    counters.ran_out = true;
    assert!(matches!(Failure::of(&counters), Some(Failure::ClockRanOut)));
}
