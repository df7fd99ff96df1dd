//! The engine's settings.

use credit_sched::{FlowSettings, LinkDiscipline};
use primitives::Rate;
use std::sync::Arc;
use topologies::{Latencies, Routes, Routing};

/// The unit of link-level credits and of the switches' buffers.
pub const CREDIT_BYTES: u32 = 64;

/// Everything that the fate of a granted frame depends on.
#[derive(Clone, Debug)]
pub struct Config {
    /// The switches and links, their failures, and the ways through them.
    pub routes: Arc<Routes>,
    /// Those of `routes`.
    pub latencies: Arc<Latencies>,
    /// The choice among the ways.
    pub routing: Routing,
    /// Varies that choice.
    pub seed: u64,
    /// Bytes of preamble and gap per frame.
    pub overhead: u32,
    /// The largest frame.
    pub mtu: u32,
    /// Classes in use are below this.
    pub classes: usize,
    /// `None` for `fifo` switches.
    pub buffers: Option<Buffers>,
    /// Where no credit scheduler guards the egresses: the rate at which they take frames from a `buffered` fabric.
    pub egress_rate: Option<Rate>,
}

/// What a `buffered` switch has. A link and the switch behind it must take some time together.
#[derive(Clone, Debug)]
pub struct Buffers {
    /// Bytes per class at each input and at each output, at least one MTU. It is rounded up to whole credits.
    pub bytes: u64,
    /// The rate of the crossbar, divided by that of the faster of a frame's two links. At least 1.
    pub speedup: f64,
    /// How the classes share each link.
    pub scheduler: LinkDiscipline,
    /// The weight and priority of each class.
    pub classes: Vec<FlowSettings>,
}
