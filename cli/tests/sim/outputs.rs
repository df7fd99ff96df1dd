//! What goes to the terminal and to files, and the page that describes it.

use crate::lab::Lab;
use serde_json::Value;
use std::collections::BTreeSet;

const PAGE: &str = include_str!("../../../docs/reference.md");
const COMMANDS: &str = include_str!("../../../docs/results.md");
const SHORT: &str = "duration = '20us'\n[[traffic]]\nname = 'bulk'";

#[test]
fn without_a_scenario_a_demonstration_prints_a_summary() {
    let (stdout, stderr) = Lab::new("").expect(0, "sim");
    for part in ["delivered", "frame rate", "line rate", "p99.9", "####", "requests"] {
        assert!(stdout.contains(part), "no {part} in {stdout}");
    }
    assert_eq!(stderr, "");
}

#[test]
fn out_holds_what_json_prints_with_overrides_and_defaults_filled_in() {
    let lab = Lab::new(SHORT);
    let (stdout, _) = lab.expect(0, "sim lab.toml --json --out a/b --set traffic.0.load=0.25 --set seed=7");
    assert_eq!(stdout, lab.read("a/b/result.json"));
    let report = tandem::Report::from_json(&stdout).unwrap();
    assert_eq!((report.format, report.traffic[0].name.as_str()), (1, "bulk"));
    assert_eq!(report.scenario["traffic"][0]["load"], 0.25);
    assert_eq!(report.scenario["topology"]["radix"], 8);
    assert_ne!(
        lab.result("--set traffic.0.load=0.25")["totals"],
        lab.result("--set traffic.0.load=0.25 --set seed=7")["totals"]
    );
}

#[test]
fn a_closed_pipe_ends_quietly_and_the_result_is_still_saved() {
    let lab = Lab::new(SHORT);
    for flags in ["--out out", "--packets /dev/stdout --set duration=1000s"] {
        let (_, writer) = std::io::pipe().unwrap();
        let output = lab.command(&format!("sim lab.toml {flags}")).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
    assert!(lab.path("out/result.json").exists());
}

#[test]
fn a_full_disk_ends_a_long_run_at_once_with_status_1() {
    let (_, stderr) = Lab::new(SHORT).expect(1, "sim lab.toml --set duration=1000s --packets /dev/full");
    assert!(stderr.contains("cannot write the packet file"), "{stderr}");
}

/// The names of all fields within `value`. The keys of `scenario` and `drops` are data, not fields.
fn field_names(value: &Value, names: &mut BTreeSet<String>) {
    value.as_array().into_iter().flatten().for_each(|item| field_names(item, names));
    for (name, field) in value.as_object().into_iter().flatten() {
        names.insert(name.clone());
        if name != "scenario" && name != "drops" {
            field_names(field, names);
        }
    }
}

/// What stands in backticks in the first column of the tables under `heading`.
fn documented(heading: &str) -> BTreeSet<String> {
    let section = PAGE.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let cells = section.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(String::from).collect()
}

#[test]
fn the_page_lists_exactly_the_fields_columns_and_drop_reasons() {
    let lab = Lab::new(SHORT);
    let mut report = tandem::Report::from_json(&lab.packets("--flow-latency 0").0.to_string()).unwrap();
    report.host.verdict = Some(tandem::result::Verdict::Ok);
    report.host.lateness_ns = Some(report.totals.latency_ns);
    report.totals.flows.get_or_insert_default().expected_bytes = Some(0.0);
    report.host.overloads = Some(0);
    report.host.mbufs = Some(Default::default());
    report.host.devices.push(Default::default());
    report.host.notes.push(String::new());
    report.egress.gps.push(Default::default());
    report.egress.splitting.push(Default::default());
    let mut fields = BTreeSet::new();
    field_names(&serde_json::to_value(report).unwrap(), &mut fields);
    assert_eq!(documented("The result"), fields);

    let packets = lab.read("packets.csv");
    let columns = packets.lines().next().unwrap().split(',').map(String::from).collect();
    assert_eq!(documented("The packet file"), columns);
    let reasons = primitives::DropReason::ALL.iter().map(|reason| reason.name().to_owned()).collect();
    assert_eq!(documented("Drop reasons"), reasons);
}

#[test]
fn help_has_examples_and_the_page_has_each_of_its_flags() {
    let (help, _) = Lab::new("").expect(0, "sim --help");
    assert!(help.contains("Examples:\n  tandem sim"), "{help}");
    let flags: Vec<_> = help
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .filter(|word| word.starts_with("--"))
        .collect();
    assert!(flags.len() >= 6, "{help}");
    for flag in flags {
        assert!(COMMANDS.contains(&format!("| `{flag}")), "{flag} is not on the page");
    }
}
