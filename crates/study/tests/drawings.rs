//! Drawings of a topology.

use primitives::{Rate, Time};
use study::drawing::{self, Stroke};
use topologies::{Cable, Graph, Node, Switch};

/// Four switches whose names need escaping, with a port on each.
fn square() -> Graph {
    let ends =
        (0..4).map(|n| (Node::Port(n as u16), n)).chain((0..4).map(|n| (Node::Switch(n), (n + 1) % 4)));
    let cable = |(one, other)| Cable {
        ends: [one, Node::Switch(other)],
        rate: Rate::from_gbps(1),
        delay: Time::ZERO,
    };
    let switch = |n| Switch { name: format!("<r\"{n}>"), delay: Time::ZERO };
    Graph::new((0..4).map(switch).collect(), ends.map(cable).collect())
}

#[test]
fn drawings_have_every_link_and_keep_names_as_text() {
    let svg = drawing::svg(&square(), |link| Stroke { colour: format!("#00{link:x}"), note: String::new() });
    assert_eq!(svg.matches("<path").count(), 16);
    assert!(svg.contains("stroke=\"#00f\"") && svg.contains("&lt;r&quot;3&gt;") && !svg.contains("<r\""));
    let dot = drawing::dot(&square(), |_| String::new());
    assert_eq!(dot.matches(" -- ").count(), 8);
    assert!(dot.contains(r#""<r\"3>" -- "<r\"0>""#));
}
