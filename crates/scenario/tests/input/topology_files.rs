//! Topology files, valid and broken.

use primitives::{Rate, Time};
use scenario::input::topology::{Format, Shape, TopologyFile};
use scenario::input::{Error, Lines};
use topologies::{Graph, Physics};

const DEFAULTS: Physics = Physics {
    link_rate: Rate::from_gbps(150),
    link_delay: Time::from_ns(10),
    switch_delay: Time::from_ns(145),
};

const NATIVE: &str = "# Two rooms
switch a
switch b delay=1us
port 0-2 a
port 3, 4 b rate=25G
link a b rate=400G delay=50ns count=2";

const ANYNET: &str = "router 7 node 0 node 1 3 router 2 5\nrouter 2 router 7 5\nnode 2 router 2";

const HTSIM: &str = "Nodes 24\nTiers 3\nPodsize 12
Tier 0\nDownlink_speed_Gbps 100\nDownlink_Latency_ns 500\nRadix_Down 4\nRadix_Up 4
Tier 1\nDownlink_speed_Gbps 200\nDownlink_Latency_ns 600\nRadix_Down 6\nRadix_Up 3\nBundle 2\nOversubscribed 1
Tier 2\nDownlink_speed_Gbps 400\nDownlink_Latency_ns 700\nRadix_Down 2\nSwitch_Latency_ns 9";

fn read(text: &str) -> Result<TopologyFile, Error> {
    let lines = Lines::new("net".into(), std::io::Cursor::new(text.to_owned()))?;
    TopologyFile::read(lines, DEFAULTS, Time::from_ns(2))
}

fn graph(text: &str, format: Format) -> Graph {
    let file = read(text).unwrap();
    assert_eq!((file.format, file.warnings), (format, Vec::new()));
    match file.shape {
        Shape::Tree(tree, physics) => tree.graph(|level| physics[level]),
        Shape::Graph(graph) => graph,
    }
}

/// In Gbit/s and nanoseconds.
fn cables(graph: &Graph) -> Vec<(u64, u64)> {
    graph.cables().iter().map(|cable| (cable.rate.bps() / 1_000_000_000, cable.delay.ps() / 1000)).collect()
}

#[test]
fn each_link_of_tandems_format_has_its_own_rate_and_delay() {
    let graph = graph(NATIVE, Format::Tandem);
    assert_eq!(cables(&graph), [(150, 10), (150, 10), (150, 10), (25, 10), (25, 10), (400, 50), (400, 50)]);
    assert_eq!((graph.edge(2), graph.edge(3), graph.switches()[1].delay), (0, 1, Time::from_ns(1000)));
}

#[test]
fn an_anynet_link_named_from_both_ends_is_one_cable() {
    let graph = graph(ANYNET, Format::Anynet);
    assert_eq!(cables(&graph), [(150, 2), (150, 6), (150, 2), (150, 10)]);
    assert_eq!(graph.switches()[graph.edge(2)].name, "router2");
}

#[test]
fn an_htsim_tree_has_its_tiers_and_bundles() {
    let graph = graph(&HTSIM.to_uppercase().replace('\n', "\r\n"), Format::Htsim);
    let named = |prefix| graph.switches().iter().filter(|switch| switch.name.starts_with(prefix)).count();
    assert_eq!(["tor", "agg", "core"].map(named), [6, 4, 6]);
    assert_eq!(cables(&graph), [vec![(100, 500); 24], vec![(200, 600); 24], vec![(400, 700); 12]].concat());
    assert_eq!(graph.switches()[15].delay, Time::from_ns(9));
}

#[test]
fn what_cannot_be_honoured_gets_a_warning_that_names_it() {
    for (text, line, named) in [
        (format!("{HTSIM}\nQueue_Down 100"), 21, "Queue_Down"),
        (format!("{ANYNET}\nrouter 2 router 7 9"), 4, "latenc"),
        (ANYNET.replace("7 5", "7"), 1, "one way only"),
    ] {
        let [warning] = &read(&text).unwrap().warnings[..] else { panic!("not one warning") };
        assert!(warning.line() == Some(line) && warning.problem().contains(named), "{warning}");
    }
}

#[test]
fn a_broken_file_gets_an_error_with_its_line() {
    for (valid, old, new, line, problem) in [
        (NATIVE, "link a b", "link a c", 6, "no switch \"c\""),
        (NATIVE, "link a b", "link a a", 6, "to itself"),
        (NATIVE, "link a b", "link a", 6, "no switch, port or link"),
        (NATIVE, "link a b", "# link a b", 3, "no links lead from b"),
        (NATIVE, "3, 4", "2-4", 5, "line 4 already has port 2"),
        (NATIVE, "3, 4", "4", 5, "no port 3"),
        (NATIVE, "3, 4", "70000", 5, "is not a port"),
        (NATIVE, "switch b", "switch a", 3, "already has a switch"),
        (NATIVE, "switch b", "switch <b>", 3, "cannot be called"),
        (NATIVE, "rate=25G", "speed=25G", 5, "no setting"),
        (NATIVE, "1us", "1h", 3, ""),
        (NATIVE, "switch a", "swatch a", 2, "no topology format"),
        (ANYNET, "node 2 router 2", "node 0 router 2", 3, "another router"),
        (ANYNET, "node 2 router 2", "node 2 node 3", 3, "joined to a node"),
        (ANYNET, "node 2 router 2", "node 2", 3, "no router"),
        (ANYNET, "node 2 router 2", "node 2 router", 3, "ends after"),
        (ANYNET, "node 2 router 2", "node 2 router 9", 3, "no links lead from router9"),
        (ANYNET, "2 5", "2 -5", 1, "a latency cannot be"),
        (HTSIM, "Nodes 24", "Nodes 25", 1, "does not divide"),
        (HTSIM, "Tiers 3", "Tiers 2", 2, "there is a Tier 2"),
        (HTSIM, "Radix_Down 6", "Radix_Down 3", 12, "bundles of 2"),
        (HTSIM, "Radix_Up 4", "Radix_Up 0", 8, "does not divide"),
        (HTSIM, "Radix_Up 4", "", 4, "Tier 0 has no Radix_Up"),
        (HTSIM, "Oversubscribed 1", "Oversubscribed 2", 15, "1200 Gbit/s down and 1200 up"),
        (HTSIM, "Gbps 200", "Gbps fast", 10, "cannot be"),
    ] {
        let error = read(&valid.replace(old, new)).expect_err(new);
        assert!(error.line() == Some(line) && error.problem().contains(problem), "{error}");
    }
}
