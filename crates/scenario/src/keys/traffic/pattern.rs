//! Who sends to whom in an entry.

use super::Traffic;
use crate::keys::Settings;
use crate::keys::checker::{Checked, Checker};
use primitives::PortSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use traffic::Pairing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Pattern {
    /// At random for each frame.
    Uniform,
    /// One receiver for each sender, drawn from the seed.
    Permutation,
    /// To the receiver that is `shift` places on.
    Shift,
    /// Row and column swapped.
    Transpose,
    /// The bits of the sender's place, reversed.
    BitReverse,
    /// The bits of the sender's place, inverted.
    BitComplement,
    /// A share to the hot ports, and the rest at random.
    Hotspot,
    /// All to the first receiver, at the same instants.
    Incast,
    /// A collective among the senders: 2(n − 1) steps around a ring.
    RingAllReduce,
    /// A collective among the senders: n − 1 steps of pairwise exchange.
    AllToAll,
}

impl Traffic {
    /// The receivers of the senders `from`, and how they are chosen.
    pub(super) fn destinations(
        &self,
        from: &PortSet,
        entry: u16,
        settings: &Settings,
    ) -> (PortSet, traffic::Pattern) {
        let to = self.to.among(settings.egresses());
        let (count, first) = (to.as_slice().len(), PortSet::from_iter([to.as_slice()[0]]));
        let pairing = match self.pattern {
            Pattern::Uniform | Pattern::RingAllReduce | Pattern::AllToAll => {
                return (to, traffic::Pattern::Uniform);
            }
            Pattern::Incast => return (first, traffic::Pattern::InStep),
            Pattern::Hotspot => {
                let ports = self.hotspot.as_ref().map_or(first, |ports| ports.among(settings.egresses()));
                return (to, traffic::Pattern::Hotspot { ports, share: self.hotspot_share });
            }
            Pattern::Permutation => Pairing::Permutation(settings.seed ^ u64::from(entry).reverse_bits()),
            Pattern::Shift => Pairing::Shift(self.shift.map_or(count / 2, |shift| shift as usize)),
            Pattern::Transpose => Pairing::Transpose,
            Pattern::BitReverse => Pairing::BitReverse,
            Pattern::BitComplement => Pairing::BitComplement,
        };
        let partners = pairing.partners(from, &to);
        (to, traffic::Pattern::Paired(partners))
    }

    pub(super) fn check_pattern(&self, checker: &mut Checker) -> Checked {
        let to = self.to.among(checker.settings.egresses());
        let count = to.as_slice().len();
        let needs = match self.pattern {
            Pattern::Transpose if count.isqrt().pow(2) != count => Some(("a square", count.isqrt().pow(2))),
            Pattern::BitReverse if !count.is_power_of_two() => Some(("a power of two", 1 << count.ilog2())),
            _ => None,
        };
        if let Some((kind, fitting)) = needs {
            let problem = format!("this pattern needs {kind} of receivers, and there are {count}");
            return checker.fail(
                &["pattern", "to"],
                problem,
                format!("name {fitting} ports in from and in to"),
            );
        }
        if self.pattern != Pattern::Shift {
            checker.unused(&["shift"], "unless the pattern is \"shift\"");
        }
        if self.pattern != Pattern::Hotspot {
            checker.unused(&["hotspot", "hotspot_share"], "unless the pattern is \"hotspot\"");
            self.warn_if_silent(checker);
            return Ok(());
        }
        let hot = self.hotspot.as_ref().map(|ports| ports.among(checker.settings.egresses()));
        if let Some(port) = hot.iter().flat_map(PortSet::as_slice).find(|&&port| !to.contains(port)) {
            let problem = format!("the hot port {port} is not among the receivers");
            return checker.fail(&["hotspot", "to"], problem, "name ports that are in to");
        }
        checker.within("hotspot_share", self.hotspot_share, 0.0..=1.0)
    }

    fn warn_if_silent(&self, checker: &mut Checker) {
        let from = self.from.among(checker.ports);
        let is_silent = match self.destinations(&from, 0, checker.settings) {
            (_, traffic::Pattern::Paired(partners)) => *partners == *from.as_slice(),
            (to, _) => to == from && to.as_slice().len() == 1,
        };
        if is_silent && !checker.settings.topology.is_link() {
            let problem = "the pattern maps every sender to itself, so nothing is sent";
            checker.warn("pattern", problem, "change the pattern, its shift or the ports");
        }
    }
}
