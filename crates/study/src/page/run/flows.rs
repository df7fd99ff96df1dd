//! Charts from the rows of `flows.csv`. There may be millions, so they are read twice and never held.

use super::latency::{MOST_CURVES, Subject, coarse_curve};
use crate::chart::{Axis, Bars, HeatMap, Plot, Series, number};
use crate::page::html::Page;
use stats::flows::Row;
use std::collections::BTreeMap;

/// The most rows and columns of the heat map.
const CELLS: usize = 64;
/// With no more ports than this in use, the idle ones between them are left out.
const FEW_PORTS: usize = 12;
const MOST_BARS: usize = 16;
const MOST_STEPS: usize = 1024;

/// What the charts need of a run's flows.
#[derive(Default)]
pub(super) struct Flows {
    senders: Bands,
    receivers: Bands,
    /// Gbit/s by band of senders and of receivers.
    cells: BTreeMap<(usize, usize), f64>,
    /// The egress whose shares are shown.
    egress: u16,
    /// Its flows' weights and Gbit/s, by ingress and class.
    shares: BTreeMap<(u16, u8), (f64, f64)>,
    /// By the power of two nearest to a flow's size.
    slowdowns: BTreeMap<i32, Vec<f64>>,
}

/// An egress, as a candidate for the chart of shares.
#[derive(Clone, Copy, Default)]
struct Egress {
    first: Option<(u16, u8, f64)>,
    is_shared: bool,
    is_weighted: bool,
    gbps: f64,
}

/// Ports in groups of neighbours, as inclusive ranges.
#[derive(Default)]
struct Bands(Vec<(usize, usize)>);

impl Bands {
    fn new(in_use: impl Iterator<Item = bool>) -> Self {
        let ports: Vec<usize> =
            in_use.enumerate().filter_map(|(port, in_use)| in_use.then_some(port)).collect();
        if ports.len() <= FEW_PORTS {
            return Self(ports.into_iter().map(|port| (port, port)).collect());
        }
        let (first, last) = (ports[0], ports[ports.len() - 1]);
        let width = (last + 1 - first).div_ceil(CELLS);
        // Aligned, so that a band is whole switches.
        Self(
            (first - first % width..=last)
                .step_by(width)
                .map(|start| (start, last.min(start + width - 1)))
                .collect(),
        )
    }

    fn of(&self, port: u16) -> usize {
        self.0.partition_point(|(_, last)| *last < port.into()).min(self.0.len().saturating_sub(1))
    }

    fn labels(&self) -> Vec<String> {
        self.0
            .iter()
            .map(|(first, last)| if first == last { first.to_string() } else { format!("{first}–{last}") })
            .collect()
    }
}

impl Flows {
    pub(super) fn new<I: Iterator<Item = Row>>(rows: impl Fn() -> I) -> Self {
        let (mut sends, mut egresses) = (vec![false; 1 << 16], vec![Egress::default(); 1 << 16]);
        for Row { from, to, class, weight, gbps, .. } in rows() {
            let egress = &mut egresses[usize::from(to)];
            let first = *egress.first.get_or_insert((from, class, weight));
            egress.is_shared |= (first.0, first.1) != (from, class);
            egress.is_weighted |= first.2 != weight;
            egress.gbps += gbps;
            sends[usize::from(from)] = true;
        }
        let rank = |egress: &Egress| (egress.is_weighted, egress.is_shared, egress.gbps.to_bits());
        let mut flows = Self {
            senders: Bands::new(sends.into_iter()),
            receivers: Bands::new(egresses.iter().map(|egress| egress.first.is_some())),
            egress: (0..=u16::MAX)
                .zip(&egresses)
                .max_by_key(|(_, egress)| rank(egress))
                .map_or(0, |(port, _)| port),
            ..Self::default()
        };
        rows().for_each(|row| flows.add(&row));
        flows.slowdowns.values_mut().for_each(|slowdowns| slowdowns.sort_unstable_by(f64::total_cmp));
        flows
    }

    fn add(&mut self, row: &Row) {
        *self.cells.entry((self.senders.of(row.from), self.receivers.of(row.to))).or_default() += row.gbps;
        if row.to == self.egress {
            self.shares.entry((row.from, row.class)).or_insert((row.weight, 0.0)).1 += row.gbps;
        }
        if let Some((bytes, slowdown)) = row.size_bytes.zip(row.slowdown) {
            self.slowdowns.entry((bytes.max(1) as f64).log2().round() as i32).or_default().push(slowdown);
        }
    }

    pub(super) fn draw(&self, page: &mut Page) {
        if self.cells.len() > 1 || self.shares.len() > 1 {
            page.heading("Ports and flows");
            self.heat_map(page);
            self.shares(page);
        }
    }

    fn heat_map(&self, page: &mut Page) {
        let (rows, columns) = (("From port", self.senders.labels()), ("To port", self.receivers.labels()));
        let axis = Axis::linear("Throughput", "Gbit/s").including(0.0);
        let mut map = HeatMap::new("Throughput from port to port", axis, rows, columns);
        self.cells.iter().for_each(|(&(row, column), gbps)| map.set(row, column, (gbps * 1e9).round() / 1e9));
        let is_grouped = self.senders.0.iter().chain(&self.receivers.0).any(|(first, last)| first != last);
        let sums = if is_grouped { "A cell is the sum over a block of ports. " } else { "" };
        page.figure(&map.draw(), &format!("{sums}Blank cells had no traffic."));
    }

    fn shares(&self, page: &mut Page) {
        let (weights, gbps) =
            self.shares.values().fold((0.0, 0.0), |sums, flow| (sums.0 + flow.0, sums.1 + flow.1));
        if self.shares.len() < 2 || gbps == 0.0 {
            return;
        }
        let title = format!("Shares against weights at egress port {}", self.egress);
        let axis = Axis::linear("Share of the port's throughput", "%").including(0.0);
        let got = self.shares.values().map(|flow| 100.0 * flow.1 / gbps);
        let due = self.shares.values().map(|flow| 100.0 * flow.0 / weights);
        let mut caption =
            "The busiest shared port, among those with unequal weights if any has them. Weights set the \
            shares only of flows that always have more to send."
                .to_owned();
        let figure = if self.shares.len() <= MOST_BARS {
            let has_classes = self.shares.keys().any(|(_, class)| *class > 0);
            let names = self.shares.iter().map(|((from, class), (weight, _))| {
                let class = if has_classes { format!(", class {class}") } else { String::new() };
                format!("from {from}{class}, weight {}", number(*weight))
            });
            Bars::new(&title, axis, names).with("measured", got).with("by weight", due).draw()
        } else {
            if self.shares.len() > MOST_STEPS {
                caption += &format!(" The first {MOST_STEPS} of {} flows are shown.", self.shares.len());
            }
            let senders = || self.shares.keys().map(|(from, _)| f64::from(*from)).take(MOST_STEPS);
            let plot = Plot::new(&title, Axis::linear("From port", ""), axis)
                .with(Series::steps("measured", senders().zip(got)));
            plot.with(Series::steps("by weight", senders().zip(due)).dashed()).draw()
        };
        page.figure(&figure, &caption);
    }

    /// Follows [`completion_times`].
    pub(super) fn slowdowns(&self, page: &mut Page) {
        let series = [("median", 50), ("99th percentile", 99)].map(|(name, percent)| {
            let point = |(power, sorted): (&i32, &Vec<f64>)| {
                (2_f64.powi(*power), sorted[(sorted.len() * percent).div_ceil(100) - 1])
            };
            Series::points(name, self.slowdowns.iter().map(point))
        });
        if self.slowdowns.len() > 1 {
            let y = Axis::log("Slowdown", "times").including(1.0);
            let plot = Plot::new("Slowdown by flow size", Axis::log("Flow size", "B"), y).with_all(series);
            page.figure(&plot.draw(), "Completion time over the time that the flow would take alone. Sizes are rounded to powers of two.");
        }
    }
}

/// The completion times of those `subjects` that have finite flows.
pub(crate) fn completion_times(page: &mut Page, subjects: &[Subject]) {
    let times =
        subjects.iter().filter_map(|subject| Some((&subject.name, subject.figures.flows.as_ref()?.fct_ns)));
    let times = times.filter(|(_, times)| times.count > 0).take(MOST_CURVES);
    let curves: Vec<_> = times.map(|(name, times)| coarse_curve(name, &times)).collect();
    if !curves.is_empty() {
        page.heading("Completion times");
        let plot =
            Plot::new("Flow completion time by percentile", Axis::tail(), Axis::log("Completion time", "ns"));
        page.figure(
            &plot.with_all(curves).draw(),
            "From a flow's start until its last bit departed, for the flows that completed.",
        );
    }
}
