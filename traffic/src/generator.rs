//! What a generator is asked to send.

use crate::Sizes;
use primitives::PortSet;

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

/// How destinations are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// At random for each frame.
    Uniform,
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrivals {
    /// By exponential gaps.
    Poisson,
    /// Evenly, from a random phase.
    Constant,
}
