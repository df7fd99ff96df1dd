//! Random combinations of schedulers, topologies, routing, switches, failures and workloads, through the library.
//! `TANDEM_SEEDS=1000..101000` runs other seeds.

mod draft;
mod fabric;
mod fixed;
mod schedulers;
mod trial;
mod workload;

use draft::Draft;
use std::ops::Range;
use trial::{Ending, Workers, trial};

/// One scenario in five runs again on several workers.
fn workers(seed: u64, draft: &Draft) -> Option<Workers> {
    let groups = 2 + (seed % 3) as usize;
    match seed % 50 {
        0 if !draft.has_short_windows => Some(Workers::Threads(groups)),
        0..10 => Some(Workers::OneThread(groups)),
        _ => None,
    }
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("TANDEM_SEEDS") else { return 0..1000 };
    let range = text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.expect("TANDEM_SEEDS is a range such as 0..1000")
}

#[test]
fn no_scenario_panics_hangs_or_loses_count() {
    let (mut tried, mut delivering, mut packets) = (0, 0, 0);
    let mut faults = Vec::new();
    for seed in seeds() {
        let (draft, folder) = (Draft::of(seed), tempfile::tempdir().unwrap());
        let again = workers(seed, &draft);
        for (name, contents) in draft.files.iter().chain([&("random.toml".into(), draft.text.into())]) {
            std::fs::write(folder.path().join(name), contents).unwrap();
        }
        tried += 1;
        match trial(&folder.path().join("random.toml"), again) {
            Ending::Ran(report) => {
                delivering += u64::from(report.totals.delivered > 0);
                packets += report.totals.offered;
            }
            Ending::Refused(why) => println!("seed {seed} is refused: {why}"),
            Ending::Failed(why) => faults.push(format!("seed {seed}, kept in {:?}: {why}", folder.keep())),
            // Its thread cannot be stopped, so the test ends here.
            Ending::Hung => panic!("seed {seed}, kept in {:?}, hangs\n{}", folder.keep(), faults.join("\n")),
        }
    }
    println!("{tried} scenarios, of which {delivering} delivered frames; {packets} packets");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(delivering * 10 >= tried * 9, "only {delivering} of {tried} scenarios delivered a frame");
}
