//! Prints the results as Markdown tables.

use crate::decisions::Timing;
use crate::job::Job;
use crate::row::{Goal, Row, Spread};
use std::collections::BTreeSet;

pub(crate) fn of_rows(rows: &[Row]) -> String {
    let header = ["Row", "Median (range)", "Baseline", "Ratio (range)", "Target", "Result", "Notes"];
    layout(header.map(String::from).into(), rows.iter().map(cells).collect())
}

/// A line per scheduler and size mix, and a column per number of flows.
pub(crate) fn of_decisions(timings: &[Timing]) -> String {
    let cases: BTreeSet<&str> = timings.iter().map(|timing| timing.case.as_str()).collect();
    let flows: BTreeSet<u64> = timings.iter().map(|timing| timing.flows).collect();
    let line = |case: &str| {
        let cell = |&flows: &u64| {
            let timing = timings.iter().find(|timing| timing.case == case && timing.flows == flows);
            timing.map(|timing| number(timing.nanoseconds)).unwrap_or_default()
        };
        [case.to_owned()].into_iter().chain(flows.iter().map(cell)).collect()
    };
    let columns = flows.iter().map(|flows| format!("{flows} flows"));
    let header = ["ns a decision".to_owned()].into_iter().chain(columns).collect();
    layout(header, cases.into_iter().map(line).collect())
}

fn cells(row: &Row) -> Vec<String> {
    let unit = row.metric.unit();
    let baseline = row.baseline.as_ref().zip(row.baselines());
    let targets: Vec<String> = row.goals.iter().map(|&goal| target(goal, unit)).collect();
    let result = match (row.failed, row.goals.is_empty(), row.is_met()) {
        (true, ..) => "FAILED",
        (_, true, _) => "",
        (.., true) => "met",
        (.., false) => "short",
    };
    vec![
        row.name.into(),
        row.values().map(|values| spread(values, unit)).unwrap_or_default(),
        baseline.map(|((name, _), values)| format!("{name}: {}", number(values.median))).unwrap_or_default(),
        row.ratios().map(|ratios| spread(ratios, "×")).unwrap_or_default(),
        targets.join(" or "),
        result.into(),
        notes(row),
    ]
}

fn target(goal: Goal, unit: &str) -> String {
    match goal {
        Goal::AtMost(bound) => format!("≤ {bound} {unit}"),
        Goal::RatioAtLeast(bound) => format!("≥ {} ×", number(bound)),
        Goal::RatioAtMost(bound) => format!("≤ {} ×", number(bound)),
        Goal::KeepsUp(mpps) | Goal::KeepsUpDropping(mpps) => format!("{mpps} {unit}"),
    }
}

fn notes(row: &Row) -> String {
    let mut notes = Vec::new();
    if let Job::Tandem(tandem) = &row.job
        && let Some(gbps) = tandem.port_gbps()
    {
        notes.push(format!("ports of {gbps:.2}G"));
    }
    let counts = [
        ("ok", row.rounds_where(|sample| sample.host_limited == Some(false))),
        ("host-limited", row.rounds_where(|sample| sample.host_limited == Some(true))),
        ("drops", row.rounds_where(|sample| sample.dropped > 0)),
    ];
    let seen = counts.into_iter().filter(|&(_, rounds)| rounds > 0);
    notes.extend(seen.map(|(what, rounds)| format!("{what} {rounds}/{}", row.readings.len())));
    notes.join(", ")
}

fn spread(Spread { least, median, most }: Spread, unit: &str) -> String {
    let range = if least < most { format!(" ({}–{})", number(least), number(most)) } else { String::new() };
    format!("{} {unit}{range}", number(median))
}

fn number(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].into_iter().filter(|&bound| value < bound).count();
    format!("{value:.decimals$}")
}

fn layout(header: Vec<String>, body: Vec<Vec<String>>) -> String {
    let width = |column: usize| body.iter().chain([&header]).map(|line| line[column].chars().count()).max();
    let widths: Vec<usize> = (0..header.len()).filter_map(width).collect();
    let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
    let line = |cells: &Vec<String>| {
        let padded: String =
            cells.iter().zip(&widths).map(|(cell, &width)| format!("| {cell:width$} ")).collect();
        padded + "|\n"
    };
    [&header, &rule].into_iter().chain(&body).map(line).collect()
}
