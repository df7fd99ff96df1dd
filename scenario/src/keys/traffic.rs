//! `[[traffic]]`.

use crate::check::{Checked, Checker};
use crate::document::reject;
use crate::schema::written_as;
use crate::values::{Bytes, Ports, bare_text};
use input::quantity::{parse_number, parse_size};
use input::{Invalid, nearest, quoted};
use primitives::CLASSES;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::path::PathBuf;
use traffic::{Generator, Sizes};

const MOST_ENTRIES: usize = 4_096;
/// An entry runs one generator at each of its ports.
const MOST_GENERATORS: usize = 1 << 20;
const HIGHEST_LINK_LOAD: f64 = 1000.0;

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
    /// The class of the frames, 0 to 7. In a trace, of the rows that name none.
    pub(crate) class: u8,
    /// Each port's share of the port rate, overhead included; or "saturate", which keeps its scheduler
    /// backlogged and never drops.
    load: Load,
    /// How frames are spaced.
    arrivals: Arrivals,
    /// The size of every frame, FCS included; or "imix".
    size: Size,
    /// A CSV file of arrivals in place of a generator, relative to the scenario file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) trace: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Pattern {
    /// At random for each frame.
    Uniform,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Arrivals {
    /// By exponential gaps.
    Poisson,
    /// Evenly.
    Constant,
}

#[derive(Clone, Copy, Debug)]
struct Load(traffic::Load);

#[derive(Clone, Debug)]
struct Size(Sizes);

written_as!(Load, { "type": ["number", "string"], "minimum": 0, "examples": [0.5, "saturate"] });
written_as!(Size, { "type": ["string", "integer"], "minimum": 1, "examples": ["1518B", "imix"] });

impl Default for Traffic {
    fn default() -> Self {
        Self {
            name: String::new(),
            from: Ports::All,
            to: Ports::All,
            pattern: Pattern::Uniform,
            class: 0,
            load: Load(traffic::Load::Share(0.5)),
            arrivals: Arrivals::Poisson,
            size: Size(Sizes::Fixed(1518)),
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
            checker.unused(&["from", "to", "pattern", "load", "arrivals", "size"], "with a trace");
            return checker.file("trace", path);
        }
        checker.senders("from", &self.from)?;
        checker.receivers("to", &self.to)?;
        checker.not_only_itself(&self.from, &self.to)?;
        let (largest, mtu) = (Bytes(self.size.0.max().into()), checker.settings.mtu);
        if largest > mtu {
            let problem = format!("frames of {largest} are larger than the mtu, {mtu}");
            return checker.fail(&["size", "/mtu"], problem, "raise mtu, or give the traffic a smaller size");
        }
        self.check_load(checker)
    }

    fn check_load(&self, checker: &mut Checker) -> Checked {
        let traffic::Load::Share(load) = self.load.0 else {
            checker.unused(&["arrivals"], "with a load of \"saturate\"");
            return Ok(());
        };
        if load > 1.0 && !checker.settings.topology.is_link() {
            let problem = format!("a load of {load} is more than a port's line can carry");
            return checker.fail(
                &["load"],
                problem,
                "give a share of port_rate from 0 to 1, or \"saturate\"",
            );
        }
        checker.within("load", load, 0.0..=HIGHEST_LINK_LOAD)
    }

    /// `None` for a trace, and for a load of 0.
    pub(super) fn generator(&self, entry: u16, ports: usize, egresses: usize) -> Option<Generator> {
        (self.trace.is_none() && self.load.0 != traffic::Load::Share(0.0)).then(|| Generator {
            entry,
            from: self.from.among(ports),
            to: self.to.among(egresses),
            pattern: match self.pattern {
                Pattern::Uniform => traffic::Pattern::Uniform,
            },
            class: self.class,
            load: self.load.0,
            arrivals: match self.arrivals {
                Arrivals::Poisson => traffic::Arrivals::Poisson,
                Arrivals::Constant => traffic::Arrivals::Constant,
            },
            sizes: self.size.0.clone(),
        })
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

impl<'de> Deserialize<'de> for Load {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        if text.trim().eq_ignore_ascii_case("saturate") {
            return Ok(Self(traffic::Load::Saturate));
        }
        let share = parse_number(&text).map_err(|fault| reject(neither(&text, "saturate", fault)))?;
        Ok(Self(traffic::Load::Share(share)))
    }
}

impl Serialize for Load {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            traffic::Load::Share(share) => serializer.serialize_f64(share),
            traffic::Load::Saturate => serializer.serialize_str("saturate"),
        }
    }
}

impl Size {
    fn read(value: &toml::Value) -> Result<Sizes, Invalid> {
        const MEND: &str = "use a size from \"1B\" to \"1MiB\", or \"imix\"";
        let text = bare_text(value);
        if value.is_table() {
            return Err(Invalid::new(format!("{text} is not supported"), MEND));
        }
        if text.trim().eq_ignore_ascii_case("imix") {
            return Ok(Sizes::Imix);
        }
        let bytes = parse_size(&text).map_err(|fault| neither(&text, "imix", fault))?;
        let fitting = u32::try_from(bytes).ok().filter(|&bytes| bytes > 0);
        fitting
            .map(Sizes::Fixed)
            .ok_or_else(|| Invalid::new(format!("{} is out of range", quoted(&text)), MEND))
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(&toml::Value::deserialize(deserializer)?).map(Self).map_err(reject)
    }
}

impl Serialize for Size {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Sizes::Fixed(bytes) => Bytes(bytes.into()).serialize(serializer),
            Sizes::Imix => serializer.serialize_str("imix"),
        }
    }
}
