//! `tandem topo`.

use super::output::{is_same_file, print, tell};
use crate::Error;
use engine::Topology;
use primitives::{Rate, Time};
use scenario::input::quantity::{format_rate, format_time};
use scenario::{Demo, Scenario};
use serde_json::json;
use std::path::{Path, PathBuf};
use study::drawing::{self, Stroke};
use topologies::{Graph, Node, Routes};

const EXAMPLES: &str = "\
Examples:
  tandem topo
  tandem topo --set topology.kind=clos --set topology.spines=2 --svg clos.svg
  tandem topo --set topology.kind=file --set topology.path=fat_tree.topo --json";

/// Describe and draw a scenario's topology
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A scenario file, or the name of an embedded example; without it, the default fabric
    scenario: Option<String>,

    /// Override a key, as in topology.kind=clos; repeats
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    /// Draw it as SVG; links that ever fail are red
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Write it in Graphviz's DOT language
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
}

pub(crate) fn execute(args: &Args) -> Result<(), Error> {
    let scenario = Scenario::load(args.scenario.as_deref(), Demo::Sim, &args.set)?;
    scenario.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    let config = scenario.model();
    let Topology::Network(network) = &config.topology else {
        let problem = "a link is one egress port, with no topology to describe";
        return Err(scenario.error_at("topology.kind", problem, "choose another kind").into());
    };
    let routes = network.routes();
    let inputs: Vec<&Path> = args.scenario.iter().map(Path::new).chain(scenario.topology_file()).collect();
    if let Some(path) = &args.svg {
        save("--svg", path, &svg(&routes), &inputs)?;
    }
    if let Some(path) = &args.dot {
        save("--dot", path, &drawing::dot(routes.graph(), |cable| speed(cable.rate, cable.delay)), &inputs)?;
    }
    print(&if args.json { figures(&routes, config.port_rate) } else { summary(&routes, config.port_rate) })
}

fn speed(rate: Rate, delay: Time) -> String {
    format!("{}, {}", format_rate(rate), format_time(delay))
}

fn svg(routes: &Routes) -> String {
    let mut fails = vec![false; routes.graph().cables().len()];
    let failed = routes.failures().list.iter().flat_map(|failure| &failure.cables);
    failed.for_each(|&cable| fails[cable as usize] = true);
    drawing::svg(routes.graph(), |id| {
        let link = routes.graph().links()[id as usize];
        let colour = if fails[link.cable as usize] { "#d62728" } else { "#8795a1" };
        Stroke { colour: colour.into(), note: format!("({})", speed(link.rate, link.delay)) }
    })
}

fn save(flag: &str, path: &Path, text: &str, inputs: &[&Path]) -> Result<(), scenario::input::Error> {
    let refusal = |cause: String| {
        let problem = format!("cannot write {}: {cause}", path.display());
        scenario::input::Error::new(problem, "name another file, in a writable folder").in_origin(flag)
    };
    if inputs.iter().any(|input| is_same_file(input, path)) {
        return Err(refusal("it is an input".into()));
    }
    std::fs::write(path, text).map_err(|cause| refusal(cause.to_string()))
}

fn figures(routes: &Routes, port_rate: Rate) -> String {
    let graph = routes.graph();
    let figures = json!({
        "format": 1,
        "ports": graph.ports(),
        "switches": graph.switches().len(),
        "links": graph.cables().len(),
        "diameter": routes.diameter() + 1,
        "bisection_gbps": graph.bisection().map(|rate| rate.bps() as f64 / 1e9),
        "oversubscription": graph.oversubscription(port_rate),
        "unreachable_ports": routes.unreachable_ports(),
    });
    format!("{figures:#}\n")
}

fn summary(routes: &Routes, port_rate: Rate) -> String {
    let graph = routes.graph();
    let (ports, cables, switches) = (graph.ports(), graph.cables().len(), routes.diameter());
    let mut rows = vec![
        ("Ports", format!("{ports} of {}", format_rate(port_rate))),
        ("Switches", graph.switches().len().to_string()),
    ];
    rows.extend(levels(graph).into_iter().map(|level| ("", level)));
    rows.push((
        "Links",
        format!("{cables}, each both ways: {ports} to ports and {} between switches", cables - ports),
    ));
    rows.push((
        "Diameter",
        format!(
            "{} links, with {switches} switch{} between them",
            switches + 1,
            if switches == 1 { "" } else { "es" }
        ),
    ));
    rows.extend(
        graph.bisection().map(|rate| ("Bisection", format!("{} Gbit/s each way", rate.bps() as f64 / 1e9))),
    );
    rows.extend(graph.oversubscription(port_rate).map(|ratio| ("Oversubscription", format!("{ratio:.2}:1"))));
    rows.iter().map(|(name, value)| format!("{name:<18}{value}\n")).collect()
}

/// The switches of each level, by the names that failures take.
fn levels(graph: &Graph) -> Vec<String> {
    let mut switches: Vec<Node> = graph.nodes().skip(graph.ports()).collect();
    switches.sort_by_key(|&switch| graph.level(switch));
    let describe = |level: &[Node]| {
        let mut names: Vec<String> = level.iter().map(|&switch| graph.name(switch)).collect();
        if names.len() > 4 {
            names.splice(2..level.len() - 1, ["…".to_owned()]);
        }
        format!("{} at level {}: {}", level.len(), graph.level(level[0]), names.join(", "))
    };
    switches.chunk_by(|&a, &b| graph.level(a) == graph.level(b)).map(describe).collect()
}
