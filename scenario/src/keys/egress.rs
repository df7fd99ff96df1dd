//! `[egress]`.

use super::Settings;
use crate::check::{Checked, Checker};
use crate::document::reject;
use credit_sched::Discipline;
use input::Invalid;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

/// The output line of each port.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Egress {
    /// How the flows that wait for the line take turns.
    scheduler: Scheduler,
    /// How many channels make up the line.
    #[serde(deserialize_with = "channel_count")]
    channels: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Scheduler {
    /// First come, first served.
    Fifo,
    /// Round robin, blind to size.
    Rr,
    /// Deficit round robin.
    Drr,
    /// Tandem Queue.
    Tq,
    /// Tandem Queue Smooth.
    TqSmooth,
    /// Strict priority.
    Priority,
    /// The Deficit Table.
    Dtable,
    /// Self-clocked fair queueing.
    Scfq,
}

impl Default for Egress {
    fn default() -> Self {
        Self { scheduler: Scheduler::Fifo, channels: 1 }
    }
}

fn channel_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    u32::deserialize(deserializer).map_err(|_| reject(Invalid::new(SEVERAL_CHANNELS, "use 1")))
}

const SEVERAL_CHANNELS: &str = "a line of other than one channel is not supported";

impl Egress {
    pub(super) fn is_fifo(&self) -> bool {
        matches!(self.scheduler, Scheduler::Fifo)
    }

    pub(super) fn is_table(&self) -> bool {
        matches!(self.scheduler, Scheduler::Dtable)
    }

    pub(super) fn has_priorities(&self) -> bool {
        matches!(self.scheduler, Scheduler::Priority)
    }

    pub(super) fn discipline(&self, settings: &Settings) -> Option<Discipline> {
        match self.scheduler {
            Scheduler::Fifo => None,
            Scheduler::Rr => Some(Discipline::RoundRobin),
            Scheduler::Drr => Some(Discipline::Drr),
            Scheduler::Tq => Some(Discipline::Tq),
            Scheduler::TqSmooth => Some(Discipline::TqSmooth),
            Scheduler::Priority => Some(Discipline::Priority),
            Scheduler::Dtable => Some(Discipline::DeficitTable(settings.dtable.of_flows(settings.mtu))),
            Scheduler::Scfq => Some(Discipline::Scfq),
        }
    }

    pub(super) fn check(&self, checker: &Checker) -> Checked {
        if self.channels == 1 { Ok(()) } else { checker.fail(&["channels"], SEVERAL_CHANNELS, "use 1") }
    }
}
