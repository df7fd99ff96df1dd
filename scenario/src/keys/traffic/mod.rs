//! `[[traffic]]`.

mod pace;
mod pattern;
mod size;

use super::Settings;
use crate::check::{Checked, Checker};
use crate::values::{Bytes, Ports};
use input::{Invalid, nearest};
use pace::{Arrivals, Load};
use pattern::Pattern;
use primitives::CLASSES;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use size::Size;
use std::path::PathBuf;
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
    /// A CSV file of arrivals in place of a generator, relative to the scenario file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) trace: Option<PathBuf>,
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
            trace: None,
        }
    }
}

impl Traffic {
    pub(crate) fn of_trace(path: PathBuf) -> Self {
        Self { name: "trace".into(), trace: Some(path), ..Self::default() }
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
            return checker.file("trace", path);
        }
        checker.senders("from", &self.from)?;
        checker.receivers("to", &self.to)?;
        checker.not_only_itself(&self.from, &self.to)?;
        self.check_pattern(checker)?;
        let sizes = self.size.check(checker)?;
        self.check_pace(sizes.mean(), checker)
    }

    /// `None` for a trace, and for a load of 0.
    pub(super) fn generator(&self, entry: u16, settings: &Settings, ports: usize) -> Option<Generator> {
        if self.trace.is_some() || self.load.0 == traffic::Load::Share(0.0) {
            return None;
        }
        let from = self.from.among(ports);
        let (to, pattern) = self.destinations(&from, entry, settings);
        let sizes = self.size.frames(settings.mtu.0 as u32).ok()?;
        let (class, load, arrivals) = (self.class, self.load.0, self.arrivals());
        Some(Generator { entry, from, to, pattern, class, load, arrivals, sizes })
    }
}

pub(super) fn check(entries: &[Traffic], checker: &mut Checker) -> Checked {
    checker.length("traffic", entries.len(), MOST_ENTRIES)?;
    let mut generators = 0;
    let mut loads = vec![0.0; checker.ports];
    for (index, entry) in entries.iter().enumerate() {
        entry.check(checker.enter_entry("traffic", index))?;
        if entry.trace.is_some() {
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
    let mend = match nearest(text, [word]) {
        Some(_) => format!("did you mean \"{word}\"?"),
        None => format!("{}, or \"{word}\"", fault.mend),
    };
    Invalid::new(fault.problem, mend)
}
