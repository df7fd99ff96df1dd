//! The page that sets separate runs side by side.

use crate::chart::{Axis, Bars, quantity};
use crate::keys;
use crate::page::html::Page;
use crate::page::run::latency::{self, Subject};
use crate::page::{Answer, Table, Verdict, count, run};
use stats::{Mode, Report};
use std::fmt::{self, Display};
use std::path::Path;

const MOST_KEYS: usize = 200;
const MOST_RUNS: usize = 48;
/// The answer names at most this many keys.
const NAMED_KEYS: usize = 4;

/// Runs, live or simulated. It prints as its tables and its answer.
pub struct Comparison<'a> {
    runs: Vec<(String, &'a Report)>,
    differences: Vec<(String, Vec<Option<String>>)>,
}

impl<'a> Comparison<'a> {
    /// Each run is called by the last part of its path, or by all of it if that is not enough.
    pub fn new(runs: Vec<(&Path, &'a Report)>) -> Self {
        let name = |path: &Path| {
            let is_alone =
                runs.iter().filter(|(other, _)| other.file_name() == path.file_name()).count() == 1;
            path.file_name().filter(|_| is_alone).unwrap_or(path.as_os_str()).display().to_string()
        };
        let mut differences =
            keys::differences(&runs.iter().map(|(_, report)| &report.scenario).collect::<Vec<_>>());
        if runs.iter().any(|(_, report)| report.mode != runs[0].1.mode) {
            differences.insert(
                0,
                ("mode".into(), runs.iter().map(|(_, report)| Some(run::mode(report).into())).collect()),
            );
        }
        Self { runs: runs.iter().map(|(path, report)| (name(path), *report)).collect(), differences }
    }

    fn subjects(&self) -> Vec<Subject<'a>> {
        self.runs.iter().map(|(name, report)| Subject::whole(name.clone(), report)).collect()
    }

    fn keys(&self) -> Table {
        let rows = self.differences.iter().map(|(key, values)| {
            [key.clone()]
                .into_iter()
                .chain(values.iter().map(|value| value.clone().unwrap_or("–".into())))
                .collect()
        });
        let headings = ["Key"].into_iter().chain(self.runs.iter().map(|(name, _)| &**name));
        Table::new(headings, 1 + self.runs.len(), rows, MOST_KEYS)
    }

    /// A sentence on the runs with the least and the most of a figure.
    fn spread(&self, what: &str, unit: &str, figure: impl Fn(&Report) -> Option<f64>) -> Option<String> {
        let mut values: Vec<_> =
            self.runs.iter().filter_map(|(name, report)| Some((figure(report)?, name))).collect();
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [(least, lowest), .., (most, highest)] = values[..] else { return None };
        let (low, high) = (quantity(least, unit), quantity(most, unit));
        if low == high {
            return Some(format!("{what} is {low} in each."));
        }
        let ratio = match most / least {
            ..2.0 => format!(", {:.1} % more", 100.0 * (most / least - 1.0)),
            times if times.is_finite() => format!(", {times:.1} times as much"),
            _ => String::new(),
        };
        Some(format!("{what} is lowest in “{lowest}” ({low}) and highest in “{highest}” ({high}{ratio})."))
    }

    fn answer(&self) -> Answer {
        let keys: Vec<_> = self.differences.iter().map(|(key, _)| &**key).collect();
        let keys = match keys.len() {
            0 => "The runs have the same scenario.".into(),
            1..=NAMED_KEYS => format!("The runs differ in {}.", keys.join(", ")),
            all => format!(
                "The runs differ in {} and {}.",
                keys[..NAMED_KEYS].join(", "),
                count(all - NAMED_KEYS, "more key")
            ),
        };
        let p99 = |report: &Report| {
            Some(report.totals.latency_ns).filter(|spans| spans.count > 0).map(|spans| spans.p99)
        };
        let findings = [
            self.spread("The p99 latency", "ns", p99),
            self.spread("Throughput", "Gbit/s", |report| Some(report.totals.gbps)),
            Some(keys),
        ];
        let doubts = self
            .runs
            .iter()
            .map(|(name, report)| (name, run::verdict(report)))
            .filter(|(_, verdict)| !verdict.sound);
        let doubts: Vec<_> =
            doubts.map(|(name, verdict)| format!("“{name}” is {}.", verdict.word.to_lowercase())).collect();
        let live = self.runs.iter().any(|(_, report)| report.mode != Mode::Sim);
        let host = if live { "the host kept up with every live run" } else { "all ran in virtual time" };
        let verdict = match doubts.is_empty() {
            true => {
                let reason =
                    format!("{host}. Single runs have no intervals, so a small difference may be chance.");
                Verdict { sound: true, word: "Comparable", reason }
            }
            false => Verdict { sound: false, word: "Take care", reason: doubts.join(" ") },
        };
        Answer { findings: findings.into_iter().flatten().collect(), verdict }
    }

    /// The text of `report.html`.
    pub fn page(&self) -> String {
        let title = match &self.runs[..] {
            [(one, _), (other, _)] => format!("{one} against {other}"),
            all => count(all.len(), "run"),
        };
        let (mut page, subjects) = (Page::new("comparison", &title, &self.answer()), self.subjects());
        page.table(&run::figures("Run", &subjects));
        if !self.differences.is_empty() {
            page.heading("Keys that differ");
            page.table(&self.keys());
        }
        latency::draw(&mut page, &subjects);
        latency::lateness(&mut page, self.runs.iter().cloned());
        run::flows::completion_times(&mut page, &subjects);
        let shown = &self.runs[..self.runs.len().min(MOST_RUNS)];
        page.heading("Throughput");
        let bars = Bars::new(
            "Throughput by run",
            Axis::linear("Throughput", "Gbit/s"),
            shown.iter().map(|(name, _)| name),
        );
        let bars = bars.with("frame bytes", shown.iter().map(|(_, report)| report.totals.gbps));
        page.figure(&bars.draw(), "Frame bytes that departed after the warm-up, over all ports.");
        page.heading("Repeat them");
        for (name, report) in shown {
            run::scenario(&mut page, &format!("{}.toml", name.replace('/', "-")), report);
        }
        page.finish()
    }
}

impl Display for Comparison<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if !self.differences.is_empty() {
            writeln!(out, "{}", self.keys())?;
        }
        write!(out, "{}\n{}", run::figures("Run", &self.subjects()), self.answer())
    }
}
