//! Topology files: Tandem's own, htsim's `.topo` and BookSim's anynet. The first word tells them apart.

mod anynet;
mod htsim;
mod native;
mod wiring;

use crate::input::error::MOST_WARNINGS;
use crate::input::{Error, Invalid, Lines, quoted};
use primitives::{Rate, Time};
use std::ops::RangeInclusive;
use topologies::{Graph, Physics, Tree};

const MEBIBYTES: u64 = 128;

/// The most ports of a fabric.
pub const MOST_PORTS: usize = 65_536;
/// The most cables of a fabric.
pub const MOST_CABLES: usize = 1 << 20;
/// The rates that a link may have.
pub const RATES: RangeInclusive<Rate> = Rate::from_bps(1_000)..=Rate::from_gbps(100_000);
/// The longest delay of a link or a switch.
pub const LONGEST_DELAY: Time = Time::from_ns(10_000_000_000);

/// What a file describes.
#[derive(Clone, Debug)]
pub enum Shape {
    /// A fat tree, with the physics of each level.
    Tree(Tree, Vec<Physics>),
    /// Anything else.
    Graph(Graph),
}

/// The format of a topology file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Tandem's own.
    Tandem,
    /// htsim's `.topo`.
    Htsim,
    /// BookSim's anynet.
    Anynet,
}

/// A valid topology file.
#[derive(Clone, Debug)]
pub struct TopologyFile {
    /// Its format.
    pub format: Format,
    /// What it describes.
    pub shape: Shape,
    /// What it says that Tandem cannot honour.
    pub warnings: Vec<Error>,
}

impl TopologyFile {
    /// Reads `lines`. `defaults` stand for what they leave out, and an anynet's latencies count in `cycle`s.
    pub fn read(lines: Lines, defaults: Physics, cycle: Time) -> Result<Self, Error> {
        let mut words = Words { lines: lines.at_most(MEBIBYTES)?, warnings: Vec::new() };
        if !words.advance()? {
            let error = Error::new("the file describes no topology", "check that this is the right file");
            return Err(error.in_origin(words.lines.origin()));
        }
        let first = words.all()[0].to_lowercase();
        let (format, shape) = match first.as_str() {
            "switch" | "port" | "link" => (Format::Tandem, native::read(&mut words, defaults)?),
            "nodes" | "tiers" | "podsize" => (Format::Htsim, htsim::read(&mut words, defaults)?),
            "router" | "node" => (Format::Anynet, anynet::read(&mut words, defaults, cycle)?),
            _ => {
                return Err(words.lines.error(Invalid::new(
                    format!("no topology format starts with {}", quoted(&first)),
                    "Tandem's starts with \"switch\", htsim's with \"Nodes\" and BookSim's with \"router\"",
                )));
            }
        };
        Ok(Self { format, shape, warnings: words.warnings })
    }
}

/// The lines that say something, without their comments.
struct Words {
    lines: Lines,
    warnings: Vec<Error>,
}

/// A line, kept for a fault that only later lines reveal.
#[derive(Clone)]
struct Place(u64, String);

impl Words {
    fn advance(&mut self) -> Result<bool, Error> {
        while self.lines.advance()? {
            if !self.all().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn all(&self) -> Vec<&str> {
        self.lines.text().split('#').next().unwrap_or_default().split_whitespace().collect()
    }

    /// Gives `read` the words of the current line and of each that follows. It may answer with a warning.
    fn each_line(
        &mut self,
        mut read: impl FnMut(&[&str], Place) -> Result<Option<Invalid>, Invalid>,
    ) -> Result<(), Error> {
        loop {
            let place = Place(self.lines.number(), self.lines.text().chars().take(120).collect());
            let warning = read(&self.all(), place).map_err(|fault| self.lines.error(fault))?;
            let warning = warning.filter(|_| self.warnings.len() < MOST_WARNINGS);
            self.warnings.extend(warning.map(|warning| self.lines.error(warning)));
            if !self.advance()? {
                return Ok(());
            }
        }
    }

    fn error(&self, place: &Place, problem: impl Into<String>, fix: impl Into<String>) -> Error {
        Error::new(problem, fix).in_origin(self.lines.origin()).on_line(place.0, &place.1)
    }
}

fn whole_number(what: &str, word: &str, range: RangeInclusive<usize>) -> Result<usize, Invalid> {
    word.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        let fix = format!("use a whole number from {} to {}", range.start(), range.end());
        Invalid::new(format!("{what} cannot be {}", quoted(word)), fix)
    })
}

fn bounded_delay(delay: Time) -> Result<Time, Invalid> {
    if delay > LONGEST_DELAY {
        Err(Invalid::new("the delay is too long", "use at most 10s"))
    } else {
        Ok(delay)
    }
}
