//! Latency by percentile and by stage, for the entries of a run or the runs of a comparison.

use crate::chart::{Axis, Bars, Plot, Series};
use crate::page::html::Page;
use stats::latency::{Profile, Stages};
use stats::{Figures, Percentiles, Report};

pub(super) const MOST_CURVES: usize = 8;
const MOST_BARS: usize = 24;

pub(crate) const STAGES_TITLE: &str = "Where the mean latency arises";
pub(crate) const LAST_STAGE: &str = "egress line";

/// Some traffic with a name.
pub(crate) struct Subject<'a> {
    pub(crate) name: String,
    pub(crate) figures: &'a Figures,
    profile: Option<&'a Profile>,
}

impl<'a> Subject<'a> {
    pub(crate) fn whole(name: String, report: &'a Report) -> Self {
        Self {
            name,
            figures: &report.totals,
            profile: report.latency.as_ref().map(|latency| &latency.totals),
        }
    }

    /// Each traffic entry, after their total unless there is only one.
    pub(crate) fn of_entries(report: &'a Report) -> Vec<Self> {
        let total = (report.traffic.len() != 1).then(|| Self::whole("All traffic".into(), report));
        let entries = report.traffic.iter().enumerate().map(|(index, entry)| Self {
            name: entry.name.clone(),
            figures: &entry.figures,
            profile: report.latency.as_ref().and_then(|latency| latency.traffic.get(index)),
        });
        total.into_iter().chain(entries).collect()
    }

    fn curve(&self) -> Series {
        match self.profile {
            Some(profile) => {
                Series::line(&self.name, profile.curve.iter().map(|point| (point.percentile, point.ns)))
            }
            None => coarse_curve(&self.name, &self.figures.latency_ns),
        }
    }
}

/// The percentiles that every result has, as far as its count of frames can tell them.
pub(super) fn coarse_curve(name: &str, spans: &Percentiles) -> Series {
    let Percentiles { count, min, p50, p90, p99, p999, p9999, .. } = *spans;
    let points = [(0.0, min), (50.0, p50), (90.0, p90), (99.0, p99), (99.9, p999), (99.99, p9999)];
    Series::points(
        name,
        points.into_iter().filter(|(percentile, _)| (100.0 - percentile) * count as f64 > 99.0),
    )
}

pub(crate) fn draw(page: &mut Page, subjects: &[Subject]) {
    let measured: Vec<_> = subjects.iter().filter(|subject| subject.figures.latency_ns.count > 0).collect();
    if measured.is_empty() {
        return;
    }
    let first = |most: usize, all: usize| {
        if all > most { format!(" The first {most} of {all} are shown.") } else { String::new() }
    };
    page.heading("Latency");
    let plot = Plot::new("Latency by percentile", Axis::tail(), Axis::log("Latency", "ns"));
    let plot = plot.with_all(measured.iter().take(MOST_CURVES).map(|subject| subject.curve()));
    let caption = "From a frame's arrival to its departure. Each step to the right is ten times as rare.";
    page.figure(&plot.draw(), &format!("{caption}{}", first(MOST_CURVES, measured.len())));

    let detailed: Vec<_> = measured.iter().filter_map(|subject| Some((*subject, subject.profile?))).collect();
    let shown = &detailed[..detailed.len().min(MOST_BARS)];
    if !shown.is_empty() {
        let mut bars = Bars::new(
            STAGES_TITLE,
            Axis::linear("Mean latency", "ns"),
            shown.iter().map(|(subject, _)| &subject.name),
        );
        for (index, (stage, _)) in Stages::default().named().enumerate() {
            bars = bars.with(
                stage,
                shown.iter().filter_map(|(_, profile)| Some(profile.stages.named().nth(index)?.1.mean)),
            );
        }
        let on_the_line =
            shown.iter().map(|(Subject { figures, .. }, _)| figures.latency_ns.mean - figures.wait_ns.mean);
        let caption = "In the order of a frame's way. The wait for a grant includes the round trip of request and grant.";
        let figure = bars.with(LAST_STAGE, on_the_line).stacked().draw();
        page.figure(&figure, &format!("{caption}{}", first(MOST_BARS, detailed.len())));
    }
}

/// What the host added to those of `runs` that were live.
pub(crate) fn lateness<'a>(page: &mut Page, runs: impl Iterator<Item = (String, &'a Report)>) {
    let measured = runs
        .filter_map(|(name, report)| Some((name, report.host.lateness_ns.filter(|spans| spans.count > 0)?)));
    let curves: Vec<_> =
        measured.take(MOST_CURVES).map(|(name, spans)| coarse_curve(&name, &spans)).collect();
    if !curves.is_empty() {
        let plot = Plot::new("The host's lateness by percentile", Axis::tail(), Axis::log("Lateness", "ns"));
        let caption = "How long after its modelled start a frame reached its device. It is no part of the latency above.";
        page.figure(&plot.with_all(curves).draw(), caption);
    }
}
