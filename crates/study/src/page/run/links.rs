//! The topology, with each link coloured by its use.

use crate::chart::{Axis, Bars, Csv, line_shade, quantity};
use crate::drawing::{self, Stroke};
use crate::page::html::Page;
use scenario::Scenario;
use stats::Report;
use std::collections::BTreeMap;
use topologies::{Graph, Node};

/// Up to this many ports and links, every switch is drawn with its name.
const DRAWN_IN_FULL: (usize, usize) = (64, 2048);
/// Otherwise a level has at most this many boxes.
const BOXES: usize = 32;
/// With more links, the chart's data is the drawing's, group by group.
const MOST_LISTED: usize = 16_384;

pub(super) fn draw(page: &mut Page, report: &Report) {
    let stages = &report.fabric.stages;
    if report.fabric.links.is_empty() {
        return;
    }
    page.heading("Links");
    match with_graph(report, |graph| topology(report, graph)) {
        Some((figure, caption)) => page.figure(&figure, caption),
        None => page.note("The topology cannot be drawn, since its file has moved or changed."),
    }
    let bars = Bars::new(
        "Use of each stage of links",
        Axis::linear("Use", "%").including(100.0),
        stages.iter().map(|stage| &stage.name),
    );
    let bars = bars.with("mean", stages.iter().map(|stage| 100.0 * stage.mean_use));
    let bars = bars.with("busiest link", stages.iter().map(|stage| 100.0 * stage.max_use));
    page.figure(
        &bars.draw(),
        "The share of the run for which a link was sending. Level 1 is the switches that have ports.",
    );
}

/// A result lists only the links that carried a frame, so the graph comes from its scenario.
fn with_graph<T>(report: &Report, draw: impl FnOnce(&Graph) -> Option<T>) -> Option<T> {
    let keys = serde_json::json!({ "topology": report.scenario["topology"] });
    let config = Scenario::from_toml(&crate::keys::to_toml(&keys), &[]).ok()?.model();
    let engine::Topology::Network(network) = &config.topology else { return None };
    draw(network.routes().graph())
}

fn topology(report: &Report, graph: &Graph) -> Option<(crate::chart::Figure, &'static str)> {
    let mut usage = vec![0.0; graph.links().len()];
    let mut csv = Csv::new(["from", "to", "Use (%)"]);
    for link in &report.fabric.links {
        graph.links().get(link.id as usize).filter(|own| graph.name(own.from) == link.from)?;
        usage[link.id as usize] = link.usage;
        csv.row([&link.from, &link.to, &(100.0 * link.usage).to_string()]);
    }
    let (drawing, caption) = if graph.ports() <= DRAWN_IN_FULL.0 && usage.len() <= DRAWN_IN_FULL.1 {
        let stroke = |id: u32| {
            let share = usage[id as usize];
            Stroke { colour: line_shade(share), note: format!("({})", quantity(100.0 * share, "%")) }
        };
        (drawing::svg(graph, stroke), "Each direction of a cable is a line. Grey ones carried nothing.")
    } else {
        let (drawing, groups) = grouped(graph, &usage);
        if report.fabric.links.len() > MOST_LISTED {
            csv = groups;
        }
        (
            drawing,
            "A box stands for neighbouring ports or switches, and a line for the busiest link between two boxes.",
        )
    };
    Some((
        crate::chart::keyed("The topology, with links by use", "Use (% of the run)", &drawing, csv),
        caption,
    ))
}

fn grouped(graph: &Graph, usage: &[f64]) -> (String, Csv) {
    let mut levels: Vec<Vec<Node>> = Vec::new();
    for node in graph.nodes() {
        let level = graph.level(node) as usize;
        levels.resize(levels.len().max(level + 1), Vec::new());
        levels[level].push(node);
    }
    let groups: Vec<Vec<&[Node]>> =
        levels.iter().map(|nodes| nodes.chunks(nodes.len().div_ceil(BOXES)).collect()).collect();
    let mut places = BTreeMap::new();
    for (level, groups) in groups.iter().enumerate() {
        for (place, group) in groups.iter().enumerate() {
            places.extend(group.iter().map(|node| (*node, (level, place))));
        }
    }
    let mut busiest = BTreeMap::new();
    for (link, &share) in graph.links().iter().zip(usage) {
        let (from, to) = (places[&link.from], places[&link.to]);
        let most: &mut f64 = busiest.entry([from.min(to), from.max(to)]).or_default();
        *most = most.max(share);
    }
    let name = |(level, place): (usize, usize)| {
        let group = groups[level][place];
        format!("{} to {}", graph.name(group[0]), graph.name(group[group.len() - 1]))
    };
    let mut csv = Csv::new(["one end", "other end", "Use of the busiest link (%)"]);
    busiest
        .iter()
        .for_each(|([from, to], share)| csv.row([name(*from), name(*to), (100.0 * share).to_string()]));
    let row = |(level, nodes): (usize, &Vec<Node>)| {
        let name = if level == 0 {
            format!("{} ports", nodes.len())
        } else {
            format!("{} at level {level}", nodes.len())
        };
        (name, groups[level].len())
    };
    (crate::chart::layers(&levels.iter().enumerate().map(row).collect::<Vec<_>>(), busiest.into_iter()), csv)
}
