//! `tandem sweep` and `tandem report` from end to end. The tests that need Slurm or a browser are apart.

#[path = "../lab/mod.rs"]
pub mod lab;

mod bad_input;
mod batch_scripts;
mod comparisons;
mod folders;
mod format_1;
mod statistics;
mod text;

use lab::Lab;
use std::collections::HashMap;

/// Four ports for a moment.
const SMALL: &str = "duration = '20us'\ntopology = { radix = 4, stages = 2 }\n[[traffic]]\nsize = 'imix'";

/// Twelve runs.
const SWEEP: &str =
    "sweep lab.toml --vary credit.scheduler=tq-smooth,rr --vary traffic.0.load=0.3,0.6 --seeds 3";

/// The rows of a CSV file, by heading.
fn rows(lab: &Lab, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(lab.path(name)).unwrap().into_deserialize().map(Result::unwrap).collect()
}

fn figure(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no number for {column} in {row:?}"))
}
