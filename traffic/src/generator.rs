//! What a generator is asked to send.

use crate::{Pattern, Periods, Sizes};
use primitives::{Port, PortSet};

/// One entry of traffic.
#[derive(Clone, Debug)]
pub struct Generator {
    /// The entry under which its frames are counted.
    pub entry: u16,
    /// The ports at which it runs.
    pub from: PortSet,
    /// The ports to which it sends. A port never sends to itself, and is silent if that leaves it none.
    pub to: PortSet,
    /// How it chooses among them.
    pub pattern: Pattern,
    /// The class of its frames.
    pub class: u8,
    /// How much each port sends.
    pub load: Load,
    /// When, unless it saturates.
    pub arrivals: Arrivals,
    /// The sizes of its frames.
    pub sizes: Sizes,
}

impl Generator {
    /// Sets of senders and receivers that together cover all its frames.
    pub fn demand(&self) -> Vec<(PortSet, PortSet)> {
        if !matches!(self.pattern, Pattern::Paired(_)) {
            return vec![(self.from.clone(), self.to.clone())];
        }
        self.from
            .as_slice()
            .iter()
            .map(|&from| (PortSet::from_iter([from]), self.receivers_of(from)))
            .collect()
    }

    pub(crate) fn receivers_of(&self, from: Port) -> PortSet {
        let Pattern::Paired(partners) = &self.pattern else { return self.to.clone() };
        self.from.as_slice().binary_search(&from).map(|place| partners[place]).into_iter().collect()
    }
}

/// How much a port sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// This share of the port's rate, overhead included.
    Share(f64),
    /// As much as keeps its scheduler backlogged, and never a frame that would be dropped.
    Saturate,
}

/// How frames are spaced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrivals {
    /// By exponential gaps.
    Poisson,
    /// Evenly, from a random phase.
    Constant,
    /// In bursts at the line rate. The load is at most 1.
    Bursts {
        /// How the bursts and the pauses vary.
        periods: Periods,
        /// The mean of a burst; no less than that of a frame.
        bytes: u64,
    },
}
