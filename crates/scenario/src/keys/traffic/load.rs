//! How much an entry sends, and when.

use super::{Traffic, neither};
use crate::document::reject;
use crate::input::quantity::parse_number;
use crate::keys::checker::{Checked, Checker};
use crate::values::Bytes;
use crate::values::written_as;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use traffic::Periods;

const HIGHEST_LINK_LOAD: f64 = 1000.0;
const LARGEST_BURST: Bytes = Bytes(1 << 40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Arrivals {
    /// By exponential gaps.
    Poisson,
    /// Evenly.
    Constant,
    /// In bursts at the line rate, with exponential bursts and pauses.
    OnOff,
    /// In bursts at the line rate, with Pareto bursts and pauses.
    SelfSimilar,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Load(pub(super) traffic::Load);

written_as!(Load, { "type": ["number", "string"], "minimum": 0, "examples": [0.5, "saturate"] });

impl Traffic {
    pub(super) fn arrivals(&self) -> traffic::Arrivals {
        let bursts = |periods| traffic::Arrivals::Bursts { periods, bytes: self.burst.0 };
        match self.arrivals {
            Arrivals::Poisson => traffic::Arrivals::Poisson,
            Arrivals::Constant => traffic::Arrivals::Constant,
            Arrivals::OnOff => bursts(Periods::Exponential),
            Arrivals::SelfSimilar => bursts(Periods::Pareto(3.0 - 2.0 * self.hurst)),
        }
    }

    pub(super) fn check_load(&self, mean_frame: f64, checker: &mut Checker) -> Checked {
        let traffic::Load::Share(load) = self.load.0 else {
            checker.unused(&["arrivals", "burst", "hurst"], "with a load of \"saturate\"");
            return Ok(());
        };
        let has_bursts = matches!(self.arrivals, Arrivals::OnOff | Arrivals::SelfSimilar);
        if load > 1.0 && (has_bursts || !checker.settings.topology.is_link()) {
            let problem = format!("a load of {load} is more than a port's line can carry");
            return checker.fail(
                &["load"],
                problem,
                "give a share of port_rate from 0 to 1, or \"saturate\"",
            );
        }
        if has_bursts {
            checker.within("burst", self.burst, Bytes(mean_frame.ceil() as u64)..=LARGEST_BURST)?;
        } else {
            checker.unused(&["burst"], "unless arrivals are \"on-off\" or \"self-similar\"");
        }
        if self.arrivals == Arrivals::SelfSimilar {
            checker.within("hurst", self.hurst, 0.5..=0.99)?;
        } else {
            checker.unused(&["hurst"], "unless arrivals are \"self-similar\"");
        }
        checker.within("load", load, 0.0..=HIGHEST_LINK_LOAD)
    }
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
