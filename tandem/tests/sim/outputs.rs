//! What goes to the terminal and to files.

use crate::lab::Lab;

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
