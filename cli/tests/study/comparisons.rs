//! The pages of runs, alone and side by side.

use crate::SMALL;
use crate::lab::Lab;

#[test]
fn a_comparison_shows_the_keys_that_differ_and_no_others() {
    let lab = Lab::new(SMALL);
    lab.expect(0, "sim lab.toml --out slow --set switch.delay=1us");
    let mut live = lab.result("");
    (live["mode"], live["host"]["verdict"]) = ("run".into(), "host-limited".into());
    lab.write("live.json", &live.to_string());
    let (stdout, _) = lab.expect(0, "report slow live.json --out both");
    for text in [stdout, lab.read("both/report.html")] {
        for part in
            ["The runs differ in mode, switch.delay.", "lowest in “live.json”", "“live.json” is host-limited"]
        {
            assert!(text.contains(part), "no {part} in {text}");
        }
    }
}

#[test]
fn a_page_that_cannot_be_written_costs_no_result() {
    let lab = Lab::new(SMALL);
    std::fs::create_dir_all(lab.path("out/report.html")).unwrap();
    let (stdout, stderr) = lab.expect(1, "sim lab.toml --json --out out");
    assert!(stdout == lab.read("out/result.json") && stderr.contains("report.html"), "{stderr}");
}

#[test]
fn the_page_of_1024_ports_is_under_5_mb() {
    let lab = Lab::new("duration = '30us'\ntopology.stages = 5\n[[traffic]]");
    lab.expect(0, "sim lab.toml --out out");
    assert!(lab.read("out/report.html").len() < 5_000_000);
}
