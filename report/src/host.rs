//! The part of a result that depends on the machine.

use crate::Percentiles;
use serde::{Deserialize, Serialize};

/// What depends on the machine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Host {
    /// Seconds of wall time, start-up aside.
    pub wall_s: f64,
    /// Millions of delivered packets per second of wall time.
    pub mpps: f64,
    /// The CPUs of the workers; empty for one worker that was not pinned.
    pub cores: Vec<usize>,
    /// Whether the host kept up with a live run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// In a live run, when frames were handed to their device minus their modelled start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lateness_ns: Option<Percentiles>,
    /// In a live run, how often a port fell more than `live.max_lag` behind and had its stamps moved up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overloads: Option<u64>,
    /// In a live run, the pool of frame buffers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mbufs: Option<Mbufs>,
    /// In a live run, what each device lost.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<Device>,
    /// What a reader should know about the host's part, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// Whether the host kept up with a live run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The figures are the fabric's.
    Ok,
    /// The host fell behind.
    HostLimited,
}

/// The pool of frame buffers at the end of a live run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Mbufs {
    /// How many the pool has.
    pub pool: u64,
    /// How many were not back in it once the devices were closed. Any is a fault.
    pub in_use: u64,
}

/// A device's own counts of frames that it lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Device {
    /// Its fabric port.
    pub port: u16,
    /// Frames that found its receive queue full.
    pub missed: u64,
    /// Times that it found no free mbuf.
    pub no_mbuf: u64,
    /// Frames received with errors.
    pub rx_errors: u64,
    /// Frames that it failed to send.
    pub tx_errors: u64,
}
