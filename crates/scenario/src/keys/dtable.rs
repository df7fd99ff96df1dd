//! `[dtable]`.

use super::Settings;
use super::class::Class;
use super::egress::Scheduler;
use crate::input::quantity::LARGEST_FRAME;
use crate::keys::checker::{Checked, Checker};
use crate::values::Bytes;
use credit_sched::deficit_table::{Entry, Method, Misfit, Requirement, Table};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MOST_ENTRIES: u32 = 4096;
/// In MTUs.
const HEAVIEST_ENTRY: f64 = 65_536.0;

/// The arbitration table of every scheduler that is "dtable".
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Dtable {
    /// N, the length of the table that is built from the classes' distances and shares.
    entries: u32,
    /// The heaviest entry, in MTUs.
    w: f64,
    /// The mean entry, in MTUs: the pool of weight is N · mtu · k.
    k: f64,
    /// The flow-control credit in which weights are counted, and to which a link rounds packets up.
    unit: Bytes,
    /// The table entry by entry, in place of one that is built.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    table: Vec<GivenEntry>,
}

/// One entry of the table.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct GivenEntry {
    /// The class that it serves.
    #[serde(skip_serializing_if = "Option::is_none")]
    class: Option<u8>,
    /// In place of a class: the ingress that it serves, at a credit scheduler or in class 0 of a line.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<u16>,
    /// What it lets through, in units. By default one MTU.
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<u64>,
}

impl Default for Dtable {
    fn default() -> Self {
        Self { entries: 64, w: 4.0, k: 2.0, unit: Bytes(1), table: Vec::new() }
    }
}

impl Dtable {
    fn method(&self, mtu: Bytes) -> Method {
        Method { entries: self.entries as usize, w: self.w, k: self.k, mtu: mtu.0, unit: self.unit.0 }
    }

    /// What the classes that have a distance or a share ask for, each with its place among them.
    fn requirements(&self, settings: &Settings) -> (Vec<usize>, Vec<Requirement>) {
        let weights: f64 = settings.class.iter().map(|class| class.weight.unwrap_or(1.0)).sum();
        let has_weights = settings.class.iter().any(|class| class.weight.is_some());
        let requirement = |class: &Class| {
            // The shortest distance that takes no more of the entries than the share.
            let fitting = |share: f64| {
                let fits = |&distance: &u32| {
                    self.entries.is_multiple_of(distance) && share * f64::from(distance) >= 1.0
                };
                (1..self.entries).find(fits).unwrap_or(self.entries)
            };
            let distance = class.distance.or_else(|| class.share.map(fitting))?;
            let unstated =
                if has_weights { class.weight.unwrap_or(1.0) / weights } else { 1.0 / f64::from(distance) };
            Some(Requirement {
                flow: class.id.into(),
                distance: distance as usize,
                share: class.share.unwrap_or(unstated),
                mtu: class.mtu.unwrap_or(settings.largest()).0,
            })
        };
        settings
            .class
            .iter()
            .enumerate()
            .filter_map(|(index, class)| Some((index, requirement(class)?)))
            .unzip()
    }

    /// The entries that `member` finds a flow in.
    fn given(&self, mtu: Bytes, member: fn(&GivenEntry) -> Option<usize>) -> Table {
        let mtu = mtu.0.div_ceil(self.unit.0);
        let entry =
            |given: &GivenEntry| Some(Entry { flow: member(given)?, weight: given.weight.unwrap_or(mtu) });
        Table { entries: self.table.iter().filter_map(entry).collect(), mtu, unit: self.unit.0 }
    }

    /// The table of a scheduler that chooses among classes.
    pub(super) fn of_classes(&self, settings: &Settings) -> Table {
        if self.names_classes() {
            return self.given(settings.largest(), |entry| entry.class.map(usize::from));
        }
        self.method(settings.largest()).table(&self.requirements(settings).1).expect("check() has built it")
    }

    /// The table of a scheduler that chooses among ingresses.
    pub(super) fn of_flows(&self, mtu: Bytes) -> Table {
        self.given(mtu, |entry| entry.from.map(usize::from))
    }

    pub(super) fn names_classes(&self) -> bool {
        self.table.iter().any(|entry| entry.class.is_some())
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        let settings = checker.settings;
        checker.within("entries", self.entries, 1..=MOST_ENTRIES)?;
        checker.within("unit", self.unit, Bytes(1)..=Bytes(LARGEST_FRAME.into()))?;
        checker.within("w", self.w, 1.0 / HEAVIEST_ENTRY..=HEAVIEST_ENTRY)?;
        checker.within("k", self.k, 1.0 / HEAVIEST_ENTRY..=HEAVIEST_ENTRY)?;
        if self.k > self.w {
            let problem = format!("the mean entry, k = {}, is above the heaviest, w = {}", self.k, self.w);
            return checker.fail(&["k", "w"], problem, "make k at most w");
        }
        if !(settings.has_table_of_classes()
            || settings.credit.is_table()
            || settings.egress.uses(settings, Scheduler::Dtable))
        {
            checker.unused(&["entries", "w", "k", "unit"], "unless a scheduler is dtable");
        }
        checker.length("dtable.table", self.table.len(), MOST_ENTRIES as usize)?;
        for (index, entry) in self.table.iter().enumerate() {
            self.check_entry(entry, checker.enter_entry("dtable.table", index))?;
        }
        if !settings.has_table_of_classes() || self.names_classes() {
            return Ok(());
        }
        self.check_requirements(checker)
    }

    fn check_entry(&self, entry: &GivenEntry, checker: &Checker) -> Checked {
        let settings = checker.settings;
        match (entry.class, entry.from) {
            (Some(class), None) => checker.class("class", class)?,
            (None, Some(_)) if settings.topology.is_link() => {}
            (None, Some(from)) => checker.port("from", from)?,
            _ => {
                let fix = "give it either class or from";
                return checker.fail(&["from", "weight"], "an entry serves one class or one ingress", fix);
            }
        }
        let own =
            settings.class.iter().find(|class| Some(class.id) == entry.class).and_then(|class| class.mtu);
        let units = |bytes: Bytes| bytes.0.div_ceil(self.unit.0);
        let weights =
            units(own.unwrap_or(settings.largest()))..=units(settings.largest()) * HEAVIEST_ENTRY as u64;
        entry.weight.map_or(Ok(()), |weight| checker.within("weight", weight, weights))
    }

    fn check_requirements(&self, checker: &mut Checker) -> Checked {
        let (settings, entries) = (checker.settings, self.entries);
        let (places, requirements) = self.requirements(settings);
        for (&place, &Requirement { distance, .. }) in places.iter().zip(&requirements) {
            if !(entries as usize).is_multiple_of(distance) {
                let problem =
                    format!("a distance of {distance} does not divide a table of {entries} entries");
                let fix = "use a divisor of dtable.entries";
                return checker.enter_entry("class", place).fail(&["distance"], problem, fix);
            }
        }
        match self.method(settings.largest()).table(&requirements) {
            Ok(_) => Ok(()),
            Err(Misfit::Distance(index)) => {
                let Requirement { flow, distance, .. } = requirements[index];
                let problem =
                    format!("the table has no entries left at a distance of {distance} for class {flow}");
                let fix =
                    "lengthen some distances: powers of two fit while the sum of 1/distance is at most 1";
                checker.enter_entry("class", places[index]).fail(&["distance", "share"], problem, fix)
            }
            Err(Misfit::Share(index, range)) => {
                let Requirement { flow, distance, share, .. } = requirements[index];
                let (least, most) = range.into_inner();
                let problem = format!(
                    "a share of {share} is out of range for class {flow}: at a distance of {distance} it can have \
                     {least} to {most}"
                );
                let fix = if share < least {
                    "raise the share, the distance or dtable.k, or give the class a smaller mtu"
                } else {
                    "lower the share or the distance, or raise dtable.w"
                };
                checker.enter_entry("class", places[index]).fail(
                    &["share", "weight", "distance"],
                    problem,
                    fix,
                )
            }
        }
    }
}
