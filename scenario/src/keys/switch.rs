//! `[switch]`.

use super::topology::DELAYS;
use crate::check::{Checked, Checker};
use crate::values::{Bytes, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The switches inside the fabric.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Switch {
    /// How a switch queues frames.
    model: Model,
    /// From a frame's first bit entering a switch to its being ready to leave.
    pub(super) delay: Span,
    /// Buffer per port and class. A fifo switch is never full, and ignores it.
    buffer: Bytes,
    /// The scheduler among the classes on each link. A fifo switch has none, and ignores it.
    pub(super) scheduler: Scheduler,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Model {
    /// Cut-through, output-queued and never full.
    Fifo,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Scheduler {
    /// Deficit round robin.
    Drr,
    /// Self-clocked fair queueing.
    Scfq,
    /// The Deficit Table.
    Dtable,
    /// Strict priority.
    Priority,
}

impl Default for Switch {
    fn default() -> Self {
        Self { model: Model::Fifo, delay: Span::ns(145), buffer: Bytes(16 << 10), scheduler: Scheduler::Drr }
    }
}

impl Switch {
    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        if checker.settings.topology.is_link() {
            checker.unused(&["model", "delay", "buffer", "scheduler"], "on a link");
            return Ok(());
        }
        match self.model {
            Model::Fifo => checker.unused(&["buffer", "scheduler"], "with fifo switches"),
        }
        checker.within("delay", self.delay, DELAYS)
    }
}
