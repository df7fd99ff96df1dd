//! The sample workload and the overload of the bonded-channels paper.

use super::sheet::Claim::{Near, WithinPercent};
use super::{Paper, Sheet, run_each, shares};
use crate::Error;

pub(super) const PAPER: Paper =
    Paper { name: "bonded-channels", source: "\"Scheduling on Overlapping Bonded Channels\"", run };

const SEEDS: usize = 4;
/// The mean wait of the flow of constant rate, in the paper's time units, which are microseconds here.
const WAITS: [(&str, &str, f64); 9] = [
    ("strict priority", "flow.1.priority=1", 2.15),
    ("wtb, reset all at end", "wtb.reset=all-at-end", 2.32),
    ("wtb, reset used at end", "wtb.reset=used-at-end", 2.36),
    ("wtb, reset all at start", "wtb.reset=all-at-start", 2.41),
    ("wtb, reset used at start", "wtb.reset=used-at-start", 2.70),
    ("wfq", "egress.scheduler=wfq", 2.27),
    ("wf2q", "egress.scheduler=wf2q", 2.29),
    ("fifo", "egress.scheduler=fifo", 8.30),
    ("local round robin", "egress.scheduler=rr", 26.22),
];

fn run(sheet: &mut Sheet) -> Result<(), Error> {
    let seeded = |(_, overrides, _)| (1..=SEEDS).map(move |seed| format!("{overrides} seed={seed}"));
    let reports = run_each("bonded", WAITS.into_iter().flat_map(seeded))?;
    for ((name, _, published), runs) in WAITS.into_iter().zip(reports.chunks(SEEDS)) {
        let wait = runs.iter().map(|report| report.traffic[1].figures.wait_ns.mean / 1e3).sum::<f64>()
            / SEEDS as f64;
        sheet.check(format!("Mean wait of the constant flow, {name}"), WithinPercent(published, 5.0), wait);
    }
    // No reset gives the published shares. The paper prints a negative credit beside them, so that run subtracted.
    let variants = ["wtb.reset=subtract", "egress.scheduler=wfq", "egress.scheduler=wf2q"];
    let reports = run_each("bonded-overload", variants.map(String::from))?;
    for (scheduler, report) in ["wtb that subtracts", "wfq", "wf2q"].iter().zip(&reports) {
        for ((weight, published), share) in [(3, 0.75), (1, 0.25)].into_iter().zip(shares(report)) {
            sheet.check(
                format!("Overload, {scheduler}: share at weight {weight}"),
                Near(published, 0.005),
                share,
            );
        }
    }
    Ok(())
}
