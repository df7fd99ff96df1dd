//! Figures and routes of graphs that can be worked out on paper.

use primitives::{Rate, Time};
use std::sync::Arc;
use topologies::{Cable, Failure, Failures, Graph, Latencies, Node, Paths, Physics, Routes, Switch, Tree};

const PHYSICS: Physics = Physics {
    link_rate: Rate::from_gbps(100),
    link_delay: Time::from_ns(10),
    switch_delay: Time::from_ns(145),
};

/// A port on each switch. Cable `size + n` joins switch n to the next.
fn ring(size: u32) -> Graph {
    let cable =
        |a, b| Cable { ends: [a, Node::Switch(b)], rate: PHYSICS.link_rate, delay: PHYSICS.link_delay };
    let ports = (0..size).map(|n| cable(Node::Port(n as u16), n));
    let cables = ports.chain((0..size).map(|n| cable(Node::Switch(n), (n + 1) % size))).collect();
    Graph::new(
        (0..size).map(|n| Switch { name: format!("<r\"{n}>"), delay: PHYSICS.switch_delay }).collect(),
        cables,
    )
}

fn routes(graph: Graph, paths: Paths, down: &[u32]) -> Routes {
    let outage = Failure { cables: down.into(), start: Time::from_ns(5), end: Time::NEVER, speed: 0.0 };
    Routes::new(Arc::new(graph), paths, Failures { list: vec![outage], reroute_delay: Time::ZERO })
}

#[test]
fn bisection_oversubscription_and_diameter_are_those_of_the_shape() {
    for (graph, gbps, ratio, diameter) in [
        (Tree::bmin(8, 3).graph(|_| PHYSICS), 3200, 1.0, 5),
        (Tree::clos(4, 2, 12, 2).graph(|_| PHYSICS), 800, 3.0, 3),
        (Tree::crossbar(10).graph(|_| PHYSICS), 500, 1.0, 1),
        (ring(8), 200, 2.0, 5),
    ] {
        assert_eq!(graph.bisection(), Some(Rate::from_gbps(gbps)));
        assert_eq!(graph.oversubscription(Rate::from_gbps(100)), Some(ratio));
        assert_eq!(routes(graph, Paths::Shortest, &[]).diameter(), diameter);
    }
}

#[test]
fn shortest_paths_round_a_ring_form_a_cycle_and_up_down_breaks_it() {
    assert_eq!(routes(ring(3), Paths::Shortest, &[]).cycle(), None);
    assert_eq!(routes(ring(5), Paths::Shortest, &[]).cycle(), Some((0..5).map(Node::Switch).collect()));
    assert_eq!(routes(ring(5), Paths::UpDown, &[]).cycle(), None);
    assert_eq!(routes(ring(5), Paths::UpDown, &[6]).cycle(), None);
}

#[test]
fn up_down_goes_the_long_way_past_the_bottom_of_a_ring() {
    let over = |switches: u64| Time::from_ns(155 * switches + 10);
    assert_eq!(Latencies::new(&routes(ring(6), Paths::Shortest, &[])).one_way(2, 4), over(3));
    assert_eq!(Latencies::new(&routes(ring(6), Paths::UpDown, &[])).one_way(2, 4), over(5));
}

#[test]
fn only_the_smaller_side_of_a_cut_is_unreachable() {
    for paths in [Paths::Shortest, Paths::UpDown] {
        assert_eq!(routes(ring(6), paths, &[6]).unreachable_ports(), []);
        assert_eq!(routes(ring(6), paths, &[6, 8]).unreachable_ports(), [1, 2]);
        assert_eq!(routes(ring(6), paths, &[4]).unreachable_ports(), [4]);
    }
}
