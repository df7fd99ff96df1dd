//! What users stored in format 1. Every later version must open these fixtures, so never make them afresh.

use crate::lab::{Lab, assert_refused, number};
use crate::{figure, rows};
use serde_json::Value;
use std::path::Path;

/// Of which the fixture holds the first of two shards.
const SWEEP: &str = "sweep scenario.toml --vary credit.scheduler=tq-smooth,drr --seeds 2 --out sweep";
const JOURNAL: &str = "sweep/runs/0-of-2.jsonl";

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn stored() -> Lab {
    let lab = Lab::new("");
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1"), &lab.path(""));
    lab.write("lab.toml", &lab.read("scenario.toml"));
    lab
}

fn stored_result(lab: &Lab) -> Value {
    serde_json::from_str(&lab.read("result/result.json")).unwrap()
}

/// Calls `check` with each leaf of `old` and what `new` has in its place. `new` may have more.
fn compare(path: &str, old: &Value, new: &Value, check: fn(&Value, &Value) -> bool) {
    match old {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, old)| compare(&format!("{path}.{name}"), old, &new[name], check));
        }
        Value::Array(list) => {
            list.iter().enumerate().for_each(|(at, old)| compare(path, old, &new[at], check))
        }
        _ => assert!(check(old, new), "{path} was {old} and is {new}"),
    }
}

#[test]
fn the_scenario_means_the_same_and_its_result_keeps_every_field() {
    let lab = stored();
    let (old, new) = (stored_result(&lab), lab.result("--detail"));
    compare("scenario", &old["scenario"], &new["scenario"], |old, new| old == new);
    for part in ["mode", "totals", "traffic", "host"] {
        compare(part, &old[part], &new[part], |old, new| {
            std::mem::discriminant(old) == std::mem::discriminant(new)
        });
    }
}

#[test]
fn the_trace_replays_to_the_departures_that_it_records() {
    let lab = stored();
    lab.packets("--trace trace.csv");
    let (old, new) = (rows(&lab, "trace.csv"), rows(&lab, "packets.csv"));
    assert_eq!([old.len(), new.len()], [number(&stored_result(&lab)["totals"]["offered"]) as usize; 2]);
    for (old, new) in old.iter().zip(&new) {
        assert!(old.iter().all(|(column, cell)| new[column] == *cell), "{old:?} became {new:?}");
    }
}

#[test]
fn the_result_folder_is_reported_alone_and_beside_a_new_run() {
    let lab = stored();
    lab.expect(0, "report result --out alone");
    lab.result("--out today");
    lab.expect(0, "report result today --out both");
    for page in ["alone/report.html", "both/report.html"] {
        assert!(["bulk", "voice"].iter().all(|entry| lab.read(page).contains(entry)), "{page}");
    }
}

#[test]
fn the_sweep_resumes_with_only_the_missing_runs_and_is_reported() {
    let lab = stored();
    let (journal, before) = (lab.read(JOURNAL), rows(&lab, "sweep/runs.csv"));
    assert!(lab.expect(1, "report sweep --out half").1.contains("2 of 4 runs missing"));
    lab.expect(0, SWEEP);
    assert_eq!(lab.read(JOURNAL), journal);
    assert_eq!(lab.read("sweep/runs/0-of-1.jsonl").lines().count(), 2);
    lab.expect(0, "report sweep --out whole");
    let after = rows(&lab, "whole/runs.csv");
    assert!(after.len() == 4 && after.iter().all(|row| figure(row, "gbps") > 0.0), "{after:?}");
    let done: Vec<_> = before.iter().filter(|row| !row["gbps"].is_empty()).collect();
    assert_eq!(done.len(), 2);
    for old in done {
        assert!(after.iter().any(|new| old.iter().all(|(column, cell)| new[column] == *cell)), "{old:?}");
    }
}

#[test]
fn a_newer_format_is_refused_by_name_whatever_else_it_holds() {
    let lab = stored();
    lab.write("lab.toml", "format = 999\n[novelty]\nkey = 1");
    for file in ["result/result.json", "sweep/sweep.json"] {
        lab.write(file, r#"{ "format": 999, "novelty": 1 }"#);
    }
    for command in ["sim lab.toml", "report result --out page", "report sweep --out page", SWEEP] {
        assert_refused(&lab, command, &["has format 999", "use a newer Tandem"]);
    }
}
