//! From the counts to the figures.

use super::counter::{Counter, Finite, Setup};
use super::file::{Kept, Table};
use crate::{Figures, Percentiles, Report};
use primitives::{DropReason, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;
use traffic::Flow;

/// An entry that loses more than this share of its frames to full queues is past saturation.
const TOLERATED_LOSS: f64 = 0.01;
const FULL_QUEUES: [DropReason; 3] =
    [DropReason::BufferFull, DropReason::VoqThreshold, DropReason::QueueLimit];
/// So is one whose backlog is this many standard deviations above what chance leaves at a load of exactly 1.
const DEVIATIONS: f64 = 4.0;

/// How some finite flows fared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Completions {
    /// The flows that were listed, or drawn and recorded.
    pub count: u64,
    /// Those of which every byte was delivered.
    pub completed: u64,
    /// Those that lost a frame.
    pub broken: u64,
    /// Those that the end of the run cut short.
    pub unfinished: u64,
    /// Those that never started.
    pub unstarted: u64,
    /// Further flows that were sent, but left no record.
    pub unrecorded: u64,
    /// The mean size of the flows in `count`.
    pub mean_bytes: f64,
    /// The mean of the distribution that an entry draws from, or of its list.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_bytes: Option<f64>,
    /// When the last of the completed flows did so.
    pub finish_ns: f64,
    /// Completion times, of the flows that started after the warm-up.
    pub fct_ns: Percentiles,
    /// The same, each divided by what that flow would take alone.
    pub slowdown: Slowdown,
}

/// A distribution of ratios. All are zero if there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Slowdown {
    /// The mean.
    pub mean: f64,
    /// The median.
    pub p50: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The greatest.
    pub max: f64,
}

/// A finite flow and what became of it.
#[derive(Debug)]
pub(super) struct Record {
    pub(super) flow: Flow,
    pub(super) outcome: Finite,
}

impl Record {
    /// Its completion time, and that over the time that it would take alone.
    pub(super) fn completion(&self, setup: &Setup) -> Option<(Time, f64)> {
        let Flow { start, from, to, bytes, .. } = self.flow;
        let time =
            Some(self.outcome.last_departure - start).filter(|_| self.outcome.counts.bytes == bytes)?;
        Some((time, time.ps() as f64 / setup.config.lone_flow_time(from, to, bytes).ps() as f64))
    }
}

impl Counter {
    /// Adds to `report` what these merged counts say. `flows` are the run's finite flows, and `unrecorded`
    /// counts, by entry, those that have no record.
    pub fn conclude(mut self, mut flows: Vec<Flow>, unrecorded: &[u64], report: &mut Report) {
        flows.sort_unstable_by_key(|flow| (flow.entry, flow.id.is_none().then_some(flow.start), flow.token));
        let mut outcomes = std::mem::take(&mut self.finite);
        let record = |flow: Flow| Record {
            flow,
            outcome: outcomes.remove(&(flow.entry, flow.token)).unwrap_or_default(),
        };
        let records: Vec<Record> = flows.into_iter().map(record).collect();

        let (setup, mut by_port) = (Arc::clone(&self.setup), BTreeMap::new());
        let calm_until = setup.duration + self.longest_stable_drain();
        for (index, (entry, traffic)) in setup.entries.iter().zip(&mut report.traffic).enumerate() {
            let figures = &mut traffic.figures;
            figures.fairness = jain(self.senders(index).map(|(_, bytes)| bytes));
            self.senders(index).for_each(|(port, bytes)| *by_port.entry(port).or_default() += bytes);
            figures.saturated =
                overflows(figures) || entry.burst_bytes.is_some() && self.drained[index] > calm_until;
            let bound = |entry| records.partition_point(|record| usize::from(record.flow.entry) < entry);
            figures.flows = entry.mean_flow_bytes.map(|mean| Completions {
                expected_bytes: Some(mean),
                ..completions(&records[bound(index)..bound(index + 1)], unrecorded[index], &setup)
            });
        }
        report.saturated = report.traffic.iter().any(|traffic| traffic.figures.saturated);
        report.totals.saturated = report.saturated;
        report.totals.fairness = jain(by_port.into_values());
        let has_flows = setup.entries.iter().any(|entry| entry.mean_flow_bytes.is_some());
        report.totals.flows = has_flows.then(|| completions(&records, unrecorded.iter().sum(), &setup));
        let window_ns = report.window.to_ns - report.window.from_ns;
        report.flow_table =
            Kept(setup.table.then(|| Arc::new(Table::new(setup, records, self.pairs, window_ns))));
    }

    /// A queue at a load of 1 is a random walk: after a time D, with bursts that take b, it holds about √(D·b)
    /// of work. Past saturation it holds a fixed share of D, and so takes longer than this to drain.
    fn longest_stable_drain(&self) -> Time {
        let Setup { config, entries, duration, .. } = &*self.setup;
        let bytes = entries.iter().filter_map(|entry| entry.burst_bytes).max().unwrap_or(0);
        let burst = (bytes + u64::from(config.overhead)) as f64 * 8e12 / config.port_rate.bps() as f64;
        let backlog = DEVIATIONS * ((duration.ps() as f64 * burst).sqrt() + burst);
        Time::from_ps(backlog as u64) + config.latency_bound()
    }
}

fn overflows(figures: &Figures) -> bool {
    let lost: u64 = FULL_QUEUES.iter().filter_map(|reason| figures.drops.get(reason.name())).sum();
    lost as f64 > TOLERATED_LOSS * figures.offered as f64
}

/// The index of Jain, Chiu and Hawe: (Σx)² / (n · Σx²).
fn jain(amounts: impl Iterator<Item = u64>) -> Option<f64> {
    let (count, sum, squares) = amounts
        .map(|amount| amount as f64)
        .fold((0.0, 0.0, 0.0), |(count, sum, squares), x| (count + 1.0, sum + x, squares + x * x));
    (sum > 0.0).then(|| (sum * sum / (count * squares)).min(1.0))
}

fn completions(records: &[Record], unrecorded: u64, setup: &Setup) -> Completions {
    let mut all = Completions { count: records.len() as u64, unrecorded, ..Completions::default() };
    let (mut times, mut slowdowns) = (Vec::new(), Vec::new());
    for record in records {
        all.mean_bytes += record.flow.bytes as f64;
        match record.completion(setup) {
            Some((time, slowdown)) => {
                all.completed += 1;
                all.finish_ns = all.finish_ns.max(record.outcome.last_departure.ns_f64());
                if record.flow.start >= setup.warmup {
                    times.push(time.ns_f64());
                    slowdowns.push(slowdown);
                }
            }
            None if record.outcome.dropped > 0 => all.broken += 1,
            None if record.flow.start == Time::NEVER => all.unstarted += 1,
            None => all.unfinished += 1,
        }
    }
    let Percentiles { mean, p50, p99, max, .. } = percentiles(slowdowns);
    Completions {
        mean_bytes: all.mean_bytes / records.len().max(1) as f64,
        fct_ns: percentiles(times),
        slowdown: Slowdown { mean, p50, p99, max },
        ..all
    }
}

/// Exact, by nearest rank.
fn percentiles(mut values: Vec<f64>) -> Percentiles {
    values.sort_unstable_by(f64::total_cmp);
    let Some((&min, &max)) = values.first().zip(values.last()) else { return Percentiles::default() };
    let [p50, p90, p99, p999, p9999] =
        [5000, 9000, 9900, 9990, 9999].map(|parts| values[(values.len() * parts).div_ceil(10_000) - 1]);
    let (count, mean) = (values.len() as u64, values.iter().sum::<f64>() / values.len() as f64);
    Percentiles { count, min, mean: mean.clamp(min, max), p50, p90, p99, p999, p9999, max }
}
