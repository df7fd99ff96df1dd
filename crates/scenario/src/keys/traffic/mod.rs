//! `[[traffic]]`.

mod flows;
mod load;
mod pattern;
mod size;

pub(crate) use flows::load as load_flows;

use super::Settings;
use crate::input::{Invalid, nearest};
use crate::keys::checker::{Checked, Checker};
use crate::values::{Bytes, Ports, Span};
use flows::{Flows, StartUnit};
use load::{Arrivals, Load};
use pattern::Pattern;
use primitives::{CLASSES, PortSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use size::Size;
use std::path::{Path, PathBuf};
use traffic::Generator;

const MOST_ENTRIES: usize = 4_096;
/// An entry runs one generator at each of its ports.
const MOST_GENERATORS: usize = 1 << 20;

/// One generator at each port of `from`, or a trace.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Traffic {
    /// What results call this entry. By default "traffic.N", counted from 0.
    pub(crate) name: String,
    /// The ports that send.
    pub(super) from: Ports,
    /// The ports that receive. A port never sends to itself.
    to: Ports,
    /// How a frame's destination is chosen.
    pattern: Pattern,
    /// How many places the "shift" pattern goes on. By default, half of the receivers.
    #[serde(skip_serializing_if = "Option::is_none")]
    shift: Option<u32>,
    /// The hot ports of the "hotspot" pattern. By default, the first receiver.
    #[serde(skip_serializing_if = "Option::is_none")]
    hotspot: Option<Ports>,
    /// The share of the traffic that is aimed at the hot ports. The rest is uniform.
    hotspot_share: f64,
    /// The class of the frames, 0 to 7. In a trace, of the rows that name none.
    pub(crate) class: u8,
    /// Each port's share of the port rate, overhead included; or "saturate", which keeps its scheduler
    /// backlogged and never drops.
    load: Load,
    /// How frames are spaced.
    arrivals: Arrivals,
    /// The mean size of a burst, for "on-off" and "self-similar" arrivals.
    burst: Bytes,
    /// The Hurst parameter of "self-similar" arrivals.
    hurst: f64,
    /// The size of every frame, FCS included; or "imix", or a distribution.
    size: Size,
    /// Sends flows of this size in place of single frames.
    #[serde(skip_serializing_if = "Option::is_none")]
    flow_size: Option<Bytes>,
    /// The size of each member's buffer in a collective. Each step moves a share of it.
    data: Bytes,
    /// How often a collective runs, back to back.
    rounds: u32,
    /// From the end of a flow to the start of those that wait for it.
    notice: Span,
    /// What the start times of a connection matrix count.
    start_unit: StartUnit,
    /// A CSV file of arrivals, a capture or an htsim connection matrix in place of a generator, relative to the
    /// scenario file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) trace: Option<PathBuf>,
    #[serde(skip)]
    flows: Option<Flows>,
}

impl Default for Traffic {
    fn default() -> Self {
        Self {
            name: String::new(),
            from: Ports::All,
            to: Ports::All,
            pattern: Pattern::Uniform,
            shift: None,
            hotspot: None,
            hotspot_share: 0.25,
            class: 0,
            load: Load(traffic::Load::Share(0.5)),
            arrivals: Arrivals::Poisson,
            burst: Bytes(64 << 10),
            hurst: 0.8,
            size: Size::Fixed(1518),
            flow_size: None,
            data: Bytes(1 << 20),
            rounds: 1,
            notice: Span::ns(0),
            start_unit: StartUnit::Unknown,
            trace: None,
            flows: None,
        }
    }
}

impl Traffic {
    /// It keeps the keys for a connection matrix of the first entry that it replaces.
    pub(crate) fn of_trace(path: PathBuf, replaced: &[Self]) -> Self {
        let blank = Self::default();
        let &Self { notice, start_unit, .. } = replaced.first().unwrap_or(&blank);
        Self { name: "trace".into(), trace: Some(path), notice, start_unit, ..blank }
    }

    /// Each path that it names, with its key.
    pub(crate) fn paths_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let table = if let Size::Cdf { path, .. } = &mut self.size { Some(("size.cdf", path)) } else { None };
        self.trace.as_mut().map(|path| ("trace", path)).into_iter().chain(table)
    }

    /// The file that it reads.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.trace.as_deref().or(self.size.file())
    }

    /// Its trace, if that is a file of frames and not of flows.
    pub(crate) fn frame_trace(&self) -> Option<&PathBuf> {
        self.trace.as_ref().filter(|_| self.flows.is_none())
    }

    /// Whether it goes on for as long as it is let.
    pub(super) fn is_endless(&self) -> bool {
        self.trace.is_none() && !self.is_collective()
    }

    /// The ports of a collective, among `ports`.
    pub(super) fn members(&self, ports: usize) -> Option<PortSet> {
        self.is_collective().then(|| self.from.among(ports))
    }

    pub(super) fn complete(&mut self, index: usize) {
        if self.name.is_empty() {
            self.name = format!("traffic.{index}");
        }
    }

    /// Its classes are below this.
    pub(super) fn classes(&self) -> usize {
        if self.trace.is_some() { CLASSES } else { usize::from(self.class) + 1 }
    }

    fn check(&self, checker: &mut Checker) -> Checked {
        checker.class("class", self.class)?;
        if let Some(path) = &self.trace {
            checker.unused(&["from", "to", "pattern", "shift", "hotspot", "hotspot_share"], "with a trace");
            checker.unused(&["load", "arrivals", "burst", "hurst", "size"], "with a trace");
            checker.unused(&["flow_size", "data", "rounds"], "with a trace");
            self.check_notice(checker)?;
            return checker.file("trace", path);
        }
        checker.senders("from", &self.from)?;
        if self.is_collective() {
            return self.check_collective(checker);
        }
        checker.unused(&["data", "rounds"], "outside a collective");
        checker.unused(&["notice"], "outside a collective or a connection matrix");
        checker.unused(&["start_unit"], "outside a connection matrix");
        checker.receivers("to", &self.to)?;
        checker.not_only_itself(&self.from, &self.to)?;
        self.check_pattern(checker)?;
        let mean_frame = match self.draws_flows() {
            true => self.check_drawn_flows(checker).map(|()| checker.settings.mtu.0 as f64)?,
            false => self.size.check(checker)?.mean(),
        };
        self.check_load(mean_frame, checker)
    }

    /// `None` for a trace, a collective, and a load of 0.
    pub(super) fn generator(&self, entry: u16, settings: &Settings, ports: usize) -> Option<Generator> {
        if !self.is_endless() || self.load.0 == traffic::Load::Share(0.0) {
            return None;
        }
        let from = self.from.among(ports);
        let (to, pattern) = self.destinations(&from, entry, settings);
        let mtu = settings.mtu.0 as u32;
        let (sizes, flows) = match &self.flows {
            Some(Flows::Drawn(sizes)) => (traffic::Sizes::Fixed(mtu), Some(sizes.clone())),
            _ => (self.size.frames(mtu).ok()?, None),
        };
        let (class, load, arrivals) = (self.class, self.load.0, self.arrivals());
        Some(Generator { entry, from, to, pattern, class, load, arrivals, sizes, flows })
    }
}

pub(super) fn check(entries: &[Traffic], checker: &mut Checker) -> Checked {
    checker.length("traffic", entries.len(), MOST_ENTRIES)?;
    let mut generators = 0;
    let mut loads = vec![0.0; checker.ports];
    for (index, entry) in entries.iter().enumerate() {
        entry.check(checker.enter_entry("traffic", index))?;
        if !entry.is_endless() {
            continue;
        }
        let senders = entry.from.among(checker.ports);
        generators += senders.as_slice().len();
        if generators > MOST_GENERATORS {
            let problem = format!("the entries up to here run more than {MOST_GENERATORS} generators");
            return checker.fail(&["from"], problem, "use fewer entries, or fewer ports in each");
        }
        if let (traffic::Load::Share(load), false) = (entry.load.0, checker.settings.topology.is_link()) {
            add_load(load, senders.as_slice(), &mut loads, checker);
        }
    }
    Ok(())
}

/// Warns where `load` takes a port's sum past its line rate.
fn add_load(load: f64, senders: &[u16], sums: &mut [f64], checker: &mut Checker) {
    const FULL: f64 = 1.0 + 1e-9;
    let overloaded = senders.iter().find(|&&port| (FULL - load..FULL).contains(&sums[usize::from(port)]));
    if let Some(port) = overloaded {
        let problem = format!("the loads at port {port} add up to more than 1, so its line holds them back");
        checker.warn("load", problem, "lower them, or send from other ports");
    }
    senders.iter().for_each(|&port| sums[usize::from(port)] += load);
}

/// The fault of `text` where a number or `word` would do.
fn neither(text: &str, word: &str, fault: Invalid) -> Invalid {
    let fix = match nearest(text, [word]) {
        Some(_) => format!("did you mean \"{word}\"?"),
        None => format!("{}, or \"{word}\"", fault.fix),
    };
    Invalid::new(fault.problem, fix)
}
