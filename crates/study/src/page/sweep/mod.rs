//! The page of a sweep.

mod answer;
mod charts;

use crate::page::html::Page;
use crate::page::{Answer, Table};
use crate::{Estimate, Plan, Point, Results, keys, shell};

const MOST_ROWS: usize = 500;

/// A figure of the runs, as readers see it.
#[derive(Clone, Copy)]
struct Measure<'a> {
    column: &'a str,
    name: &'a str,
    unit: &'a str,
}

const THROUGHPUT: Measure = Measure { column: "gbps", name: "Throughput", unit: "Gbit/s" };
const MEAN: Measure = Measure { column: "latency_mean_ns", name: "Mean latency", unit: "ns" };
const P99: Measure = Measure { column: "latency_p99_ns", name: "p99 latency", unit: "ns" };
const LOSS: Measure = Measure { column: "loss", name: "Loss", unit: "%" };

impl Measure<'_> {
    fn of(self, point: Point) -> Option<Estimate> {
        Some(point.estimate(self.column)?.times(if self.unit == "%" { 100.0 } else { 1.0 }))
    }

    fn show(self, point: Point) -> String {
        self.of(point).map_or("–".into(), |estimate| estimate.show(self.unit))
    }
}

/// A sweep's results as curves: one key runs along each, and the others tell the curves apart.
pub struct Sweep<'a> {
    results: &'a Results<'a>,
    plan: &'a Plan,
    across: Option<usize>,
    /// The places of that key's values, in rising order if they are quantities.
    places: Vec<usize>,
    /// The first point of each curve.
    curves: Vec<usize>,
    /// The key that a search finds, for its heading.
    searched: String,
}

impl<'a> Sweep<'a> {
    /// Lays `results` out.
    pub fn new(results: &'a Results<'a>) -> Self {
        let plan = &results.study.plan;
        let across = plan.across();
        let mut places: Vec<usize> = (0..across.map_or(1, |axis| plan.vary[axis].values.len())).collect();
        if let Some((values, _)) = across.and_then(|axis| plan.vary[axis].quantities()) {
            places.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
        }
        let curves =
            (0..plan.points()).filter(|&point| across.is_none_or(|axis| plan.place(point, axis) == 0));
        let searched = plan.search.iter().map(|search| format!("Highest {}", search.over.name())).collect();
        Self { results, plan, across, places, curves: curves.collect(), searched }
    }

    /// What the search found, if the sweep is one.
    fn highest(&self) -> Option<Measure<'_>> {
        let over = &self.plan.search.as_ref()?.over;
        let unit = if over.is_load() { "" } else { over.quantities()?.1 };
        Some(Measure { column: Point::HIGHEST, name: &self.searched, unit })
    }

    fn point(&self, curve: usize, place: usize) -> Point<'a> {
        self.results.point(self.across.map_or(curve, |axis| self.plan.moved(curve, axis, place)))
    }

    /// The values at `point` of the keys that `keep` picks by their index.
    fn label(&self, point: usize, keep: impl Fn(usize) -> bool) -> String {
        let varied = self.plan.vary.iter().enumerate().filter(|(axis, _)| keep(*axis));
        let words = varied
            .map(|(axis, vary)| format!("{} = {}", vary.name(), vary.values[self.plan.place(point, axis)]));
        words.collect::<Vec<_>>().join(", ")
    }

    fn curve_name(&self, point: usize) -> String {
        self.label(point, |axis| Some(axis) != self.across)
    }

    fn place_name(&self, place: usize) -> String {
        self.label(self.point(0, place).index, |axis| Some(axis) == self.across)
    }

    /// The place at which to compare curves: the last at which all have runs and none is saturated.
    fn focus(&self) -> usize {
        let is_fair = |place: &&usize| {
            let mut points = self.curves.iter().map(|&curve| self.point(curve, **place));
            points.all(|point| point.runs().next().is_some() && !point.is_saturated())
        };
        *self.places.iter().rev().find(is_fair).unwrap_or(&self.places[0])
    }

    /// The findings and the verdict.
    pub fn answer(&self) -> Answer {
        Answer { findings: self.findings(), verdict: self.verdict() }
    }

    /// The first `most` points, with their main figures.
    pub fn table(&self, most: usize) -> Table {
        let measures: Vec<_> = self.highest().into_iter().chain([THROUGHPUT, MEAN, P99, LOSS]).collect();
        let keys = self.plan.vary.iter().map(|vary| vary.name());
        let headings = keys.chain(measures.iter().map(|measure| measure.name.into())).chain([String::new()]);
        let rows = self.results.points().map(|point| {
            let varied = self.plan.vary.iter().enumerate();
            let values = varied.map(|(axis, vary)| vary.values[self.plan.place(point.index, axis)].clone());
            let runs = point.runs().count();
            let few = (runs < self.plan.seeds).then(|| crate::page::count(runs, "run"));
            let marks: Vec<_> =
                point.is_saturated().then(|| "saturated".into()).into_iter().chain(few).collect();
            values
                .chain(measures.iter().map(|measure| measure.show(point)))
                .chain([marks.join(", ")])
                .collect()
        });
        Table::new(headings, self.plan.vary.len(), rows, most)
    }

    /// The text of `report.html`.
    pub fn page(&self) -> String {
        let (results, study) = (self.results, self.results.study);
        let mut page = Page::new("sweep", study.name(), &self.answer());
        for (heading, runs) in [("Failed runs", results.failed()), ("Missing runs", results.missing())] {
            if !runs.is_empty() {
                page.folded(heading, &results.name(&runs).join("\n"));
            }
        }
        if results.points().next().is_some() {
            self.charts(&mut page);
            page.heading("Points");
            page.table(&self.table(MOST_ROWS));
            page.note("Means over the seeds, ± their 95 % intervals. points.csv has every figure, and runs.csv every run.");
        }
        page.heading("Repeat it");
        page.code(&format!("tandem {} --out again", shell::join(self.plan.arguments())));
        page.file(
            &format!("The scenario {} as it was", self.plan.scenario),
            "scenario.toml",
            self.plan.source.text(),
        );
        page.file("Every key of the first run", "first-run.toml", &keys::to_toml(&study.first));
        page.finish()
    }
}
