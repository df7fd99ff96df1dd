//! The computed routes of trees with cables down, against a search of their graphs.

use primitives::{Port, Rate, Time};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::sync::Arc;
use topologies::{Epoch, Failure, Failures, Hop, Level, Paths, Physics, Routes, Tree};

/// A tree of up to four levels, of which anything from few cables to half are down.
fn damaged(seed: u64) -> (Arc<Tree>, Routes, Vec<u32>) {
    let r = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let levels = (0..r.random_range(1..=4)).map(|height| {
        let mut few = |most| r.random_range(1..=if height == 0 { 1 } else { most });
        let (parents, bundle) = (few(3), few(2));
        Level { name: "x".into(), children: r.random_range(1..=3), parents, bundle }
    });
    let tree = Tree::new(levels.collect());
    let graph = tree.graph(|_| Physics {
        link_rate: Rate::from_gbps(1),
        link_delay: Time::ZERO,
        switch_delay: Time::ZERO,
    });
    let share = [0.03, 0.15, 0.5][r.random_range(0..3)];
    let down: Vec<u32> = (0..graph.cables().len() as u32).filter(|_| r.random_bool(share)).collect();
    let outage = Failure { cables: down.clone(), start: Time::ZERO, end: Time::NEVER, speed: 0.0 };
    let failures = Failures { list: vec![outage], reroute_delay: Time::ZERO };
    (Arc::new(tree), Routes::new(Arc::new(graph), Paths::Shortest, failures), down)
}

#[test]
fn every_switch_has_the_choices_that_a_search_finds() {
    let mut dead_ends = 0;
    for seed in 0..150 {
        let (tree, routes, down) = damaged(seed);
        let (graph, mut epoch) = (routes.graph(), Epoch::new(Arc::clone(&tree), down.iter().copied()));
        let usable = routes.failures().usable(graph, Time::ZERO);
        let r = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        for _ in 0..40 {
            let [from, to] = [(); 2].map(|()| r.random_range(0..tree.ports()) as Port);
            let (path, height) = (r.random_range(0..tree.paths()) as u16, tree.height(from, to));
            let link = |tier: usize, upward, path| {
                let (stage, port) = if upward { (tier, from) } else { (graph.stages().len() - 1 - tier, to) };
                (graph.stages()[stage].links.start + tree.tiers()[tier].router()(port, path)) as u32
            };
            // The path need not lead on: the routes may have changed under the frame.
            let (table, mut came_by) = (routes.table(graph.edge(to), &usable), u32::from(from));
            for (tier, upward) in
                (1..=height).map(|tier| (tier, true)).chain((1..=height).rev().map(|tier| (tier, false)))
            {
                let choices = epoch.choices(Hop { tier, upward, from, to, height, path });
                let links = choices
                    .iter()
                    .map(|&choice| link(tier, upward, tree.tiers()[tier].with_choice(path, choice)));
                let found =
                    if usable[usize::from(to)] { table.choices(routes.place_after(came_by)) } else { &[] };
                assert_eq!(links.collect::<Vec<_>>(), found, "seed {seed}");
                (dead_ends, came_by) = (dead_ends + usize::from(found.is_empty()), link(tier, upward, path));
            }
        }
    }
    assert!(dead_ends > 100, "{dead_ends}");
}

#[test]
fn of_two_ports_without_a_route_the_one_that_reaches_fewer_is_unreachable() {
    for seed in 0..150 {
        let (tree, routes, _) = damaged(seed);
        let (graph, ports) = (routes.graph(), 0..tree.ports() as Port);
        let usable = routes.failures().usable(graph, Time::ZERO);
        let live: Vec<Port> = ports.clone().filter(|&port| usable[usize::from(port)]).collect();
        let reached_by = |to: Port| {
            let table = routes.table(graph.edge(to), &usable);
            let has_way = |&from: &Port| {
                graph.edge(from) == graph.edge(to)
                    || !table.choices(routes.place_after(from.into())).is_empty()
            };
            live.iter().copied().filter(has_way).collect()
        };
        let reach: Vec<Vec<Port>> = ports.clone().map(reached_by).collect();
        let is_cut_off = |&port: &Port| {
            let own = &reach[usize::from(port)];
            let outdoes =
                |other: &Port| !own.contains(other) && reach[usize::from(*other)].len() >= own.len();
            !live.contains(&port) || live.iter().any(outdoes)
        };
        assert_eq!(routes.unreachable_ports(), ports.filter(is_cut_off).collect::<Vec<_>>(), "seed {seed}");
    }
}
