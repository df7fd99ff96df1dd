//! The search for the highest load that meets a target.

use super::Vary;
use crate::{Found, Record};
use scenario::input::Error;
use serde::{Deserialize, Serialize};

/// A bisection over rising values, which takes it that a value meets the targets if a higher one does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Search {
    /// The key and the values to choose among.
    pub over: Vary,
    /// The most that the 99th percentile of latency may be.
    pub max_p99_ns: Option<f64>,
    /// The largest share of packets that may be dropped.
    pub max_loss: Option<f64>,
}

impl Search {
    /// What is searched if the user gives only a target.
    pub const LOADS: &str = "traffic.0.load=0.01..1:0.01";

    /// The targets, in words.
    pub fn target(&self) -> String {
        let p99 = self
            .max_p99_ns
            .map(|ns| format!("a p99 latency of at most {}", crate::chart::quantity(ns, "ns")));
        let loss = self
            .max_loss
            .map(|loss| format!("a loss of at most {}", crate::chart::quantity(loss * 100.0, "%")));
        p99.into_iter().chain(loss).collect::<Vec<_>>().join(" and ")
    }

    pub(crate) fn flags(&self) -> impl Iterator<Item = (&'static str, String)> {
        let p99 = self.max_p99_ns.map(|ns| ("--max-p99", format!("{ns}ns")));
        let loss = self.max_loss.map(|loss| ("--max-loss", loss.to_string()));
        [("--search", self.over.argument.clone())].into_iter().chain(p99).chain(loss)
    }

    pub(crate) fn assignments(&self, probe: usize) -> impl Iterator<Item = String> {
        self.over.keys.iter().map(move |key| format!("{key}={}", self.over.values[probe]))
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.over.quantities().is_some_and(|(values, _)| values.is_sorted()) {
            return Ok(());
        }
        let error =
            Error::new("a search needs numbers in rising order", format!("write it as in {}", Self::LOADS));
        Err(error.in_origin("--search"))
    }

    /// A saturated run meets no target: it would miss it if it ran for longer.
    fn is_met(&self, record: &Record) -> bool {
        let within = |figure, bound: Option<f64>| {
            bound.is_none_or(|most| record.figure(figure).unwrap_or(0.0) <= most)
        };
        let loss_is_allowed = self.max_loss.is_some() && record.figure("dropped") > Some(0.0);
        within("latency_p99_ns", self.max_p99_ns)
            && within("loss", self.max_loss)
            && (!record.saturated || loss_is_allowed)
    }

    /// The record of the highest value that meets the targets, or of the lowest if none does.
    pub(crate) fn bisect(
        &self,
        mut probe: impl FnMut(usize) -> Result<Record, String>,
    ) -> Result<Record, String> {
        let count = self.over.values.len();
        let (mut low, mut high, mut best) = (0, count, None);
        while low < high {
            let middle = low.midpoint(high);
            let record = probe(middle)?;
            if self.is_met(&record) {
                (low, best) = (middle + 1, Some(record));
            } else {
                high = middle;
                best = best.or((middle == 0).then_some(record));
            }
        }
        let found = match low {
            0 => Found::None,
            _ if low == count => Found::Top,
            _ => Found::Within,
        };
        let highest = low.checked_sub(1).map(|place| self.over.values[place].clone());
        Ok(Record { found: Some(found), highest, ..best.unwrap_or_default() })
    }
}
