//! The `latency` field of a result.

use crate::Percentiles;
use serde::{Deserialize, Serialize};

/// The latency of the frames that arrived after the warm-up, in detail.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Latency {
    /// All traffic together.
    pub totals: Profile,
    /// Each traffic entry, in the order of the result's `traffic`.
    pub traffic: Vec<Profile>,
    /// Each class that had a frame.
    pub classes: Vec<ClassLatency>,
    /// Each egress port that had a frame.
    pub ports: Vec<PortLatency>,
    /// Each flow that was asked for and had a frame.
    pub flows: Vec<FlowLatency>,
}

/// How long some traffic took, and where.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Profile {
    /// Departure minus arrival.
    pub latency_ns: Percentiles,
    /// Where the wait arose.
    pub stages: Stages,
    /// Latency by percentile, from 0 to 100, in steps that are even on a logarithmic tail. Empty without frames.
    pub curve: Vec<Point>,
}

/// The parts of a frame's wait. With its time on the egress line they add up to its latency. A percentile is at
/// most 1 % high.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stages {
    /// From its arrival until its grant reached the ingress.
    pub grant_ns: Percentiles,
    /// From then until its last bit reached the egress.
    pub fabric_ns: Percentiles,
    /// From then until all before it in its flow were there too.
    pub reorder_ns: Percentiles,
    /// From then until its first bit left.
    pub egress_ns: Percentiles,
}

impl Stages {
    /// Each with its name in words, in the order of a frame's way.
    #[doc(hidden)]
    pub fn named(&self) -> impl Iterator<Item = (&'static str, Percentiles)> + use<> {
        [
            ("wait for grant", self.grant_ns),
            ("fabric", self.fabric_ns),
            ("reordering", self.reorder_ns),
            ("egress queue", self.egress_ns),
        ]
        .into_iter()
    }
}

/// One point of a curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// From 0 to 100.
    pub percentile: f64,
    /// The latency that so many of the frames did not exceed.
    pub ns: f64,
}

/// The latency of one class.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClassLatency {
    /// Its number.
    pub class: u8,
    /// Its figures.
    #[serde(flatten)]
    pub profile: Profile,
}

/// The latency of the frames that left by one port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PortLatency {
    /// The egress port.
    pub port: u16,
    /// A percentile is at most 1 % high.
    pub latency_ns: Percentiles,
}

/// The latency of one flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FlowLatency {
    /// The ingress port.
    pub from: u16,
    /// The egress port.
    pub to: u16,
    /// The class.
    pub class: u8,
    /// A percentile is at most 1 % high.
    pub latency_ns: Percentiles,
}
