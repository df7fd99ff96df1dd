//! Lists of ports, such as `0-7,12`.

use crate::input::{Invalid, quoted};
use primitives::{Port, PortSet};
use std::fmt::{self, Display};
use std::str::FromStr;

const FIX: &str = "write ports from 0 to 65535 as in \"3\", \"0-7,12\" or \"all\"";

/// One or more ports, kept as ranges so that a short text takes little memory. It reads numbers and ranges,
/// both ends included, separated by commas or semicolons, and prints the shortest such list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PortList(Vec<(Port, Port)>);

impl PortList {
    /// The list of `ports`, which are in rising order; `None` if there are none.
    pub fn of(ports: &[Port]) -> Option<Self> {
        let runs = ports.chunk_by(|a, b| a.checked_add(1) == Some(*b));
        (!ports.is_empty()).then(|| Self(runs.map(|run| (run[0], run[run.len() - 1])).collect()))
    }

    /// How many ports it names.
    pub fn count(&self) -> usize {
        self.0.iter().map(|(first, last)| usize::from(last - first) + 1).sum()
    }

    /// The highest of them.
    pub fn highest(&self) -> Port {
        self.0[self.0.len() - 1].1
    }

    /// All of them.
    pub fn to_set(&self) -> PortSet {
        self.0.iter().flat_map(|&(first, last)| first..=last).collect()
    }
}

fn parse_range(item: &str) -> Result<(Port, Port), Invalid> {
    let port = |number: &str| {
        let fault = |_| Invalid::new(format!("{} is not a port or a range of ports", quoted(item)), FIX);
        number.trim().parse::<Port>().map_err(fault)
    };
    let (first, last) = item.split_once(['-', '–']).unwrap_or((item, item));
    let (first, last) = (port(first)?, port(last)?);
    if first > last {
        let problem = format!("the range {} runs backwards", quoted(item));
        return Err(Invalid::new(problem, format!("write \"{last}-{first}\"")));
    }
    Ok((first, last))
}

impl From<Port> for PortList {
    fn from(port: Port) -> Self {
        Self(vec![(port, port)])
    }
}

impl FromStr for PortList {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let items = text.split([',', ';']).map(str::trim).filter(|item| !item.is_empty());
        let mut ranges = items.map(parse_range).collect::<Result<Vec<_>, _>>()?;
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1.saturating_add(1);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        if ranges.is_empty() { Err(Invalid::new("the list names no port", FIX)) } else { Ok(Self(ranges)) }
    }
}

impl Display for PortList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(index, &(first, last))| {
            let comma = if index == 0 { "" } else { "," };
            if first == last { write!(f, "{comma}{first}") } else { write!(f, "{comma}{first}-{last}") }
        })
    }
}
