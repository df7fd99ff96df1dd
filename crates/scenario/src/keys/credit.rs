//! `[credit]`.

use super::Settings;
use crate::document::{reject, reread};
use crate::input::Invalid;
use crate::input::quantity::LARGEST_FRAME;
use crate::keys::checker::{Checked, Checker};
use crate::values::Bytes;
use credit_sched::CreditConfig;
use credit_sched::Discipline;
use credit_sched::deficit_table::Table;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

/// With the heaviest weight, a larger turn would overflow a flow's service credit.
const LARGEST_TURN: Bytes = Bytes(16 << 20);

/// The scheduler that grants each egress's buffer to the ingresses that request it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Credit {
    /// How requesting ingresses take turns.
    #[serde(deserialize_with = "takes_refunds")]
    scheduler: Scheduler,
    /// The buffer unit in which frames are requested and granted: b.
    unit: Bytes,
    /// The step in which the unused part of a unit is refunded: k. It divides the unit; equal to it, it turns
    /// the refund off.
    subunit: Bytes,
    /// Buffer per egress and class, from one mtu or pack up.
    buffer: Bytes,
    /// Units in the largest turn. The default and the minimum is ⌈mtu/unit⌉, or the same of a larger pack.
    #[serde(skip_serializing_if = "Option::is_none")]
    max_grant: Option<u64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Scheduler {
    /// Tandem Queue Smooth.
    TqSmooth,
    /// Tandem Queue.
    Tq,
    /// Deficit round robin.
    Drr,
    /// Round robin, blind to size.
    Rr,
    /// Strict priority.
    Priority,
    /// The Deficit Table.
    Dtable,
    /// Frames are sent without asking.
    None,
}

/// Refuses a scheduler that only a line can have, with the reason.
fn takes_refunds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Scheduler, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    let of_a_line = reread::<super::egress::Scheduler, D::Error>(&value).ok();
    let Some(reason) = of_a_line.and_then(|scheduler| scheduler.cannot_grant()) else {
        return reread(&value);
    };
    Err(reject(Invalid::new(
        format!("{value} cannot take the refunds that a credit scheduler gets: {reason}"),
        "use it as egress.scheduler; here, use one of: tq-smooth, tq, drr, rr, priority, dtable, none",
    )))
}

impl Default for Credit {
    fn default() -> Self {
        Self {
            scheduler: Scheduler::TqSmooth,
            unit: Bytes(256),
            subunit: Bytes(4),
            buffer: Bytes(256 << 10),
            max_grant: None,
        }
    }
}

impl Credit {
    pub(super) fn is_on(&self) -> bool {
        !matches!(self.scheduler, Scheduler::None)
    }

    pub(super) fn has_priorities(&self) -> bool {
        matches!(self.scheduler, Scheduler::Priority)
    }

    pub(super) fn is_table(&self) -> bool {
        matches!(self.scheduler, Scheduler::Dtable)
    }

    fn discipline(&self, settings: &Settings) -> Option<Discipline> {
        match self.scheduler {
            Scheduler::TqSmooth => Some(Discipline::TqSmooth),
            Scheduler::Tq => Some(Discipline::Tq),
            Scheduler::Drr => Some(Discipline::Drr),
            Scheduler::Rr => Some(Discipline::RoundRobin),
            Scheduler::Priority => Some(Discipline::Priority),
            // Costs are subunits here, which need no more rounding.
            Scheduler::Dtable => Some(Discipline::DeficitTable(Table {
                unit: 1,
                ..settings.dtable.of_flows(settings.largest())
            })),
            Scheduler::None => None,
        }
    }

    fn units_of(&self, bytes: Bytes) -> u64 {
        bytes.0.div_ceil(self.unit.0.max(1))
    }

    pub(super) fn complete(&mut self, largest: Bytes) {
        self.max_grant = self.max_grant.or(Some(self.units_of(largest)));
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        let Self { unit, subunit, .. } = *self;
        checker.within("unit", unit, Bytes(1)..=Bytes(LARGEST_FRAME.into()))?;
        if checker.settings.topology.is_link() {
            checker.unused(&["scheduler", "unit", "subunit", "buffer", "max_grant"], "on a link");
            return Ok(());
        }
        if !self.is_on() {
            checker.unused(&["unit", "subunit", "buffer", "max_grant"], "without a credit scheduler");
            return Ok(());
        }
        if !unit.0.is_multiple_of(subunit.0) {
            let divisor = (1..=subunit.0.min(unit.0)).rfind(|&k| unit.0.is_multiple_of(k)).unwrap_or(1);
            let problem = format!("a subunit of {subunit} does not divide a unit of {unit}");
            let fix = format!("set credit.subunit to a divisor of the unit, such as \"{}\"", Bytes(divisor));
            return checker.fail(&["subunit", "unit"], problem, fix);
        }
        checker.buffer("buffer", self.buffer)?;
        self.check_max_grant(checker)
    }

    fn check_max_grant(&self, checker: &Checker) -> Checked {
        let (unit, least) = (self.unit, self.units_of(checker.settings.largest()));
        let max_grant = self.max_grant.unwrap_or(least);
        if max_grant < least {
            let (largest, its_key) = checker.settings.name_largest();
            let problem = format!("a turn of {max_grant} × {unit} does not hold {largest}");
            let fix = format!("make credit.max_grant at least {least}, or leave it out");
            return checker.fail(&["max_grant", "unit", its_key], problem, fix);
        }
        checker.within("max_grant", max_grant, least..=LARGEST_TURN.0 / unit.0)
    }

    pub(super) fn model(&self, settings: &Settings) -> Option<CreditConfig> {
        Some(CreditConfig {
            discipline: self.discipline(settings)?,
            unit: self.unit.0 as u32,
            subunit: self.subunit.0 as u32,
            buffer: self.buffer.0,
            max_grant: self.max_grant.expect("complete() fills it in"),
        })
    }
}
