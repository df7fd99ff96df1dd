//! `[[failure]]`.

use super::Settings;
use crate::input::{Invalid, nearest, quoted};
use crate::keys::checker::{Checked, Checker};
use crate::values::Span;
use primitives::{Rate, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use topologies::{Graph, Node};

const MOST_FAILURES: usize = 1024;

/// A link or a switch that is down or slow for a time.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Failure {
    /// The switch that fails, with all its links.
    #[serde(skip_serializing_if = "Option::is_none")]
    switch: Option<String>,
    /// The two ends of the link that fails, such as "leaf0,spine1"; or a port, such as "port3".
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<String>,
    /// Which cable of a bundle fails. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    cable: Option<u32>,
    /// When the failure begins.
    start: Span,
    /// When it is over. By default, never.
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<Span>,
    /// The share of its rate that a link keeps; with 0 it is down.
    speed: f64,
}

impl Default for Failure {
    fn default() -> Self {
        Self { switch: None, link: None, cable: None, start: Span::ns(0), end: None, speed: 0.0 }
    }
}

impl Failure {
    /// The cables that fail; or the key at fault, and why.
    fn cables(&self, graph: &Graph) -> Result<Vec<u32>, (&'static str, Invalid)> {
        let (key, text, most) = match (&self.switch, &self.link) {
            (Some(switch), None) => ("switch", switch, 1),
            (None, Some(link)) => ("link", link, 2),
            _ => {
                let fix =
                    "give either switch = \"NAME\" or link = \"NAME,NAME\"; `tandem topo` gives the names";
                return Err(("link", Invalid::new("a failure is of one switch or of one link", fix)));
            }
        };
        let names = text.split(|c: char| c == ',' || c.is_whitespace()).filter(|name| !name.is_empty());
        let ends: Vec<Node> =
            names.map(|name| find(graph, name)).collect::<Result<_, _>>().map_err(|fault| (key, fault))?;
        let is_whole = ends.len() == most || matches!(ends[..], [Node::Port(_)]);
        let joins = |cable: &topologies::Cable| ends.iter().all(|end| cable.ends.contains(end));
        let cables: Vec<u32> =
            (0..).zip(graph.cables()).filter(|(_, cable)| joins(cable)).map(|found| found.0).collect();
        if !is_whole || cables.is_empty() || ends.first() == ends.get(1) {
            let fix = "name one switch, or the two ends of a link; `tandem topo --dot FILE` lists them all";
            return Err((key, Invalid::new(format!("there is no {key} {}", quoted(text)), fix)));
        }
        match self.cable.filter(|_| key == "link") {
            None => Ok(cables),
            Some(cable) => cables.get(cable as usize).map(|&cable| vec![cable]).ok_or_else(|| {
                let fix = format!("use 0 to {}", cables.len() - 1);
                ("cable", Invalid::new(format!("the link has no cable {cable}"), fix))
            }),
        }
    }

    fn check(&self, graph: &Graph, checker: &mut Checker) -> Checked {
        let cables = match self.cables(graph) {
            Ok(cables) => cables,
            Err((key, fault)) => return checker.fail(&[key], fault.problem, fault.fix),
        };
        if self.switch.is_some() {
            checker.unused(&["cable"], "on a switch");
        }
        checker.within("speed", self.speed, 0.0..=1.0)?;
        let is_too_slow = |rate: Rate| rate.scaled(self.speed) < *crate::input::topology::RATES.start();
        if self.speed > 0.0 && cables.iter().any(|&cable| is_too_slow(graph.cables()[cable as usize].rate)) {
            return checker.fail(
                &["speed"],
                "a link would run at under 1kbit/s",
                "raise it, or write 0 for down",
            );
        }
        if self.end.is_some_and(|end| end <= self.start) {
            return checker.fail(
                &["end"],
                "the failure ends before it has begun",
                "make end later than start",
            );
        }
        if checker.settings.duration.is_some_and(|duration| duration <= self.start) {
            checker.warn(
                "start",
                "the failure begins after the traffic has ended",
                "make it less than duration",
            );
        }
        Ok(())
    }
}

fn find(graph: &Graph, name: &str) -> Result<Node, Invalid> {
    let port = name.strip_prefix("port").and_then(|number| number.parse().ok());
    let port = port.filter(|&port| usize::from(port) < graph.ports()).map(Node::Port);
    let names = || graph.switches().iter().map(|switch| switch.name.as_str());
    port.or_else(|| names().position(|own| own == name).map(|switch| Node::Switch(switch as u32))).ok_or_else(
        || {
            let guess = nearest(name, names()).or(names().next()).unwrap_or_default();
            let fix = format!("use a name such as \"{guess}\" or \"port0\"; `tandem topo` gives them");
            Invalid::new(format!("there is no switch or port {}", quoted(name)), fix)
        },
    )
}

pub(super) fn check(failures: &[Failure], checker: &mut Checker) -> Checked {
    let settings = checker.settings;
    checker.length("failure", failures.len(), MOST_FAILURES)?;
    if failures.is_empty() {
        return Ok(());
    }
    if settings.topology.is_link() {
        checker.warn("/failure.0", "a failure has no effect on a link", "remove it");
        return Ok(());
    }
    let graph = settings.topology.graph(settings);
    (0..)
        .zip(failures)
        .try_for_each(|(index, failure)| failure.check(graph, checker.enter_entry("failure", index)))
}

/// The failures must have been checked.
pub(super) fn model(settings: &Settings, graph: &Graph) -> Vec<topologies::Failure> {
    let failure = |keys: &Failure| topologies::Failure {
        cables: keys.cables(graph).unwrap_or_default(),
        start: keys.start.0,
        end: keys.end.map_or(Time::NEVER, |end| end.0),
        speed: keys.speed,
    };
    settings.failure.iter().map(failure).collect()
}
