//! Latency in detail, against the packet file, arithmetic and another HdrHistogram library.

use crate::lab::{LINK, Lab, assert_refused, cores, number, skipped};
use serde_json::Value;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// Four intervals of the log, with queues that last from one into the next.
const TWO_CLASSES: &str = "duration = '3ms'\nwarmup = '100us'
[[traffic]]\nname = \"a,\\nb\"\nfrom = '0-3'\nto = '62-63'\nload = 0.45
[[traffic]]\nfrom = 40\nto = '5,63'\nclass = 3\nload = 0.15\nsize = 'imix'";

/// Each tag's count and percentiles, as PyPI's `hdrhistogram` reads them.
const READ_LOG: &str = "
import json, sys
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader
reader, sums = HistogramLogReader(sys.argv[1], HdrHistogram(1, 10**9, 3)), {}
while (interval := reader.get_next_interval_histogram()) is not None:
    blank = HdrHistogram(1, 10**9, interval.significant_figures)
    sums.setdefault(interval.get_tag() or '', blank).add(interval)
def ranked(h, share):
    return h.get_value_at_percentile(100 * -(-h.get_total_count() * share // 1) / h.get_total_count())
print(json.dumps({tag: {'count': h.get_total_count(), 'p50': ranked(h, .5), 'p99': ranked(h, .99),
    'p999': ranked(h, .999), 'max': h.get_max_value()} for tag, h in sums.items()}))
";

#[test]
fn pypi_hdrhistogram_reads_the_log_back_with_the_same_counts_and_percentiles() {
    let python = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/python/bin/python");
    if !python.exists() {
        return skipped("PyPI's hdrhistogram is missing; `scripts/install-deps.sh test` installs it");
    }
    let lab = Lab::new(TWO_CLASSES);
    let result = lab.result("--out out --flow-latency 5");
    let output =
        Command::new(python).args(["-c", READ_LOG]).arg(lab.path("out/latency.hlog")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read: Value = serde_json::from_slice(&output.stdout).unwrap();
    let detail = &result["latency"];
    for (tag, ours, precision) in [
        ("", &result["totals"]["latency_ns"], 1e-3),
        ("traffic.1", &result["traffic"][1]["latency_ns"], 1e-3),
        ("class.0", &detail["classes"][0]["latency_ns"], 1e-3),
        ("stage.grant", &detail["totals"]["stages"]["grant_ns"], 1e-2),
        ("stage.egress", &detail["totals"]["stages"]["egress_ns"], 1e-2),
        ("port.63", &detail["ports"][2]["latency_ns"], 1e-2),
        ("flow.40.5.3", &detail["flows"][0]["latency_ns"], 1e-2),
    ] {
        assert_eq!(read[tag]["count"], ours["count"], "{tag}");
        for field in ["p50", "p99", "p999", "max"] {
            // The log has whole nanoseconds, in cells of that precision.
            let (theirs, ours) = (number(&read[tag][field]), number(&ours[field]));
            assert!((theirs - ours).abs() <= ours * precision + 0.5, "{tag} {field}: {theirs} and {ours}");
        }
    }
}

#[test]
fn a_lone_frame_waits_one_round_trip_for_its_grant_and_then_crosses() {
    let lab = Lab::new("");
    lab.write("one.csv", "arrival_ns,from,to,bytes\n0,0,63,1518");
    let stages = &lab.result("--trace one.csv --detail")["latency"]["totals"]["stages"];
    // One way is 6 · 10 ns + 5 · 145 ns, and 1538 B take 82.027 ns at 150 Gbit/s.
    let means =
        ["grant_ns", "fabric_ns", "reorder_ns", "egress_ns"].map(|stage| number(&stages[stage]["mean"]));
    assert_eq!(means, [1570.0, 867.027, 0.0, 0.0]);
    assert!(lab.expect(0, "sim lab.toml --trace one.csv --detail").0.contains("wait for grant"));
    assert_eq!(lab.result("--trace one.csv").get("latency"), None);
}

#[test]
fn the_detail_agrees_with_the_packet_file() {
    let lab = Lab::new(TWO_CLASSES);
    let (result, rows) = lab.packets("--flow-latency all --out out");
    let measured = rows.iter().filter(|row| row.arrival_ns >= 1e5 && row.from == 40);
    let mut spans: Vec<f64> = measured.map(|row| row.departure_ns.unwrap() - row.arrival_ns).collect();
    spans.sort_by(f64::total_cmp);
    let detail = &result["latency"];
    let class = &detail["classes"][1];
    assert_eq!((&class["class"], &class["latency_ns"]["count"]), (&3.into(), &spans.len().into()));
    for point in class["curve"].as_array().unwrap() {
        let rank = (number(&point["percentile"]) / 100.0 * spans.len() as f64).ceil() as usize;
        let exact = spans[rank.max(1) - 1];
        assert!((exact - 1e-4..exact * 1.001).contains(&number(&point["ns"])), "{point} and {exact}");
    }
    let stages = detail["totals"]["stages"].as_object().unwrap().values();
    let waited: f64 = stages.map(|stage| number(&stage["mean"])).sum();
    assert!((waited - number(&result["totals"]["wait_ns"]["mean"])).abs() < 0.003);

    let total = &result["totals"]["latency_ns"];
    for (list, length) in [("ports", 3), ("flows", 10)] {
        let items = detail[list].as_array().unwrap();
        let count: f64 = items.iter().map(|item| number(&item["latency_ns"]["count"])).sum();
        assert_eq!((items.len(), count), (length, number(&total["count"])));
    }
    let table = lab.read("out/percentiles/class.3.hgrm");
    assert!(table.contains(&format!("1.000000000000 {:10}\n#[Mean", spans.len())), "{table}");
}

#[test]
fn the_files_are_the_same_on_any_number_of_cores() {
    let lab = Lab::new(TWO_CLASSES);
    let outputs = [1, 3].map(|count| {
        let detail =
            lab.result(&format!("--out out --flow-latency all --cores {}", cores(count)))["latency"].take();
        (detail, lab.read("out/latency.hlog"), lab.read("out/latency.hgrm"))
    });
    assert!(outputs[0] == outputs[1]);
    assert_eq!(outputs[0].1.lines().filter(|line| line.starts_with("0.00")).count(), 4);
}

#[test]
fn a_killed_run_keeps_its_intervals() {
    let lab = Lab::new(TWO_CLASSES);
    let mut child = lab.command("sim lab.toml --out out --set duration=1000s").spawn().unwrap();
    let logged =
        || std::fs::read_to_string(lab.path("out/latency.hlog")).is_ok_and(|log| log.contains("\n0.002,"));
    let began = Instant::now();
    while !logged() && began.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(logged());
    assert_eq!(lab.path("out").read_dir().unwrap().count(), 1);
}

#[test]
fn a_full_disk_ends_the_run_and_the_result_so_far_is_saved() {
    let lab = Lab::new(TWO_CLASSES);
    std::fs::create_dir(lab.path("out")).unwrap();
    std::os::unix::fs::symlink("/dev/full", lab.path("out/latency.hlog")).unwrap();
    let (_, stderr) = lab.expect(1, "sim lab.toml --out out --set duration=1000s");
    assert!(stderr.contains("latency.hlog: No space left"), "{stderr}");
    let report = tandem::Report::from_json(&lab.read("out/result.json")).unwrap();
    assert!(report.totals.gbps > 150.0 && report.host.notes[0].contains("latency.hlog"), "{report}");
}

#[test]
fn flows_that_are_not_there_or_too_many_are_refused() {
    assert_refused(&Lab::new(LINK), "sim lab.toml --flow-latency 1", &["no egress port 1"]);
    assert_refused(&Lab::new(""), "sim --flow-latency 3-1", &["--flow-latency", "backwards"]);
    assert_refused(&Lab::new(""), "sim --set topology.stages=6 --flow-latency all", &["at most 64 egress"]);
}
