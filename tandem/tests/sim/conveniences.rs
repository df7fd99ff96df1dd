//! The starter scenario, the schema, completions and manual pages, and how every verb treats pipes and terminals.

use crate::lab::{Lab, assert_refused, number, skipped};
use serde_json::Value;
use std::process::Command;

const SMALL: &str = "duration = '20us'\ntopology = { radix = 4, stages = 2 }\n[[traffic]]";

/// As `--help` lists them.
fn verbs(lab: &Lab) -> Vec<String> {
    let help = lab.expect(0, "--help").0;
    let lines = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let verbs: Vec<String> = lines.map(|line| line.split_whitespace().next().unwrap().into()).collect();
    assert!(verbs.len() > 10, "{help}");
    verbs.into_iter().filter(|verb| verb != "help").collect()
}

#[test]
fn the_starter_runs_with_no_warning_and_never_replaces_a_file() {
    let lab = Lab::new("mine");
    assert!(lab.expect(0, "init").0.contains("tandem sim scenario.toml"));
    let (stdout, stderr) = lab.expect(0, "sim scenario.toml --set duration=110us --json");
    assert!(number(&serde_json::from_str::<Value>(&stdout).unwrap()["totals"]["delivered"]) > 0.0);
    assert_eq!(stderr, "");

    assert_refused(&lab, "init lab.toml", &["lab.toml exists already"]);
    assert_eq!(lab.read("lab.toml"), "mine");
    assert_refused(&lab, "init absent/new.toml", &["cannot write absent/new.toml"]);
}

#[test]
fn the_keys_that_the_starter_offers_in_comments_load() {
    let lab = Lab::new("");
    lab.expect(0, "init");
    let is_toml = |text: &&str| text.starts_with("[[") || text.split(' ').nth(1) == Some("=");
    let starter = lab.read("scenario.toml");
    let lines = starter.lines().map(|line| line.strip_prefix("# ").filter(is_toml).unwrap_or(line));
    let scenario = scenario::Scenario::from_toml(&lines.collect::<Vec<_>>().join("\n"), &[]).unwrap();
    assert_eq!(scenario.ports().len(), 2);
}

#[test]
fn the_schema_has_every_key_that_a_result_stores() {
    let lab = Lab::new(SMALL);
    let schema: Value = serde_json::from_str(&lab.expect(0, "schema").0).unwrap();
    for key in lab.result("")["scenario"].as_object().unwrap().keys() {
        assert!(schema["properties"][key].is_object(), "{key}");
    }
}

#[test]
fn every_verb_has_completions_and_a_manual_page_with_examples() {
    let lab = Lab::new("");
    let scripts = ["bash", "zsh", "fish"].map(|shell| lab.expect(0, &format!("completions {shell}")).0);
    lab.expect(0, "man --out man");
    assert_eq!(lab.expect(0, "man").0, lab.read("man/tandem.1"));
    for verb in verbs(&lab) {
        assert!(scripts.iter().all(|script| script.contains(&verb)), "{verb}");
        assert!(lab.read(&format!("man/tandem-{verb}.1")).contains(".SH EXAMPLES\n"), "{verb}");
    }
    let ask = "COMP_WORDS=(tandem sim --tr) COMP_CWORD=2; _tandem tandem --tr sim; echo \"${COMPREPLY[@]}\"";
    lab.write("ask.bash", &format!("{}\n{ask}", scripts[0]));
    let answer = Command::new("bash").arg(lab.path("ask.bash")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&answer.stdout), "--trace\n");
}

#[test]
fn a_closed_pipe_ends_every_verb_quietly() {
    let lab = Lab::new(SMALL);
    lab.result("--out one");
    for verb in verbs(&lab) {
        let (arguments, is_live) = match verb.as_str() {
            "run" => ("--set duration=10ms --set topology.port_rate=100M", true),
            "rfc2544" => {
                ("--trial 20ms --sizes 1518 --set topology.port_rate=10M --set live.max_lag=60s", true)
            }
            "doctor" | "sim" | "topo" => ("lab.toml", false),
            "sweep" => ("lab.toml --vary traffic.0.load=0.1,0.2 --out sweep", false),
            "report" => ("one --out page", false),
            "papers" => ("aggregated-links", false),
            "completions" => ("bash", false),
            _ => ("", false),
        };
        let works = !is_live || dataplane::require_dpdk().is_ok();
        if !works {
            skipped(&format!("in part: `{verb}` needs DPDK, which this build lacks"));
        }
        for arguments in ["--help"].into_iter().chain(works.then_some(arguments)) {
            let (_, writer) = std::io::pipe().unwrap();
            let ended = lab.command(&format!("{verb} {arguments}")).stdout(writer).output().unwrap();
            let stderr = String::from_utf8_lossy(&ended.stderr);
            assert!(ended.status.success() && !stderr.contains("error:"), "{verb} {arguments}: {stderr}");
        }
    }
}

/// The dashboard has a test of its own among the live ones.
#[test]
fn no_color_keeps_colour_off_a_terminal() {
    let lab = Lab::new(SMALL);
    let is_coloured = |arguments: &str, no_color: &str| {
        // `script` lends a terminal.
        let mut script = Command::new("script");
        script.args(["-qc", &format!("\"$TANDEM\" {arguments}"), "/dev/null"]).current_dir(lab.path(""));
        script.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        script.envs([("TANDEM", env!("CARGO_BIN_EXE_tandem")), ("TERM", "xterm"), ("NO_COLOR", no_color)]);
        let screen = String::from_utf8(script.output().unwrap().stdout).unwrap();
        assert!(!screen.is_empty(), "{arguments}");
        let is_style =
            |rest: &str| rest.trim_start_matches(|c: char| c.is_numeric() || c == ';').starts_with('m');
        screen.split("\x1b[").skip(1).any(is_style)
    };
    assert!(is_coloured("--help", ""));
    for arguments in ["--help", "sim --wrong", "sim lab.toml", "sweep lab.toml --seeds 2 --out sweep"] {
        assert!(!is_coloured(arguments, "1"), "{arguments}");
    }
}

#[test]
fn verbose_tells_the_steps_on_standard_error_and_changes_no_result() {
    let lab = Lab::new("duration = '10us'\n[[traffic]]");
    let [quiet, verbose, more] =
        ["", "-v", "-vv"].map(|flag| lab.expect(0, &format!("sim lab.toml --json {flag}")));
    let totals = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap()["totals"].take();
    assert_eq!(totals(&quiet.0), totals(&verbose.0));
    let has = |part| [&quiet, &verbose, &more].map(|(_, stderr)| stderr.contains(part));
    assert_eq!([has("stage by stage"), has("windows=")], [[false, true, true], [false, false, true]]);
}
