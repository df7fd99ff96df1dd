//! Intervals, pairing, saturation and the search, against queueing theory and arithmetic.

use crate::lab::{LINK, Lab};
use crate::{SMALL, figure, rows};
use study::Estimate;

/// 1518 B and 20 B of overhead at 100G.
const FRAME_NS: f64 = 123.04;

fn link(traffic: &str) -> Lab {
    Lab::new(&format!("duration = '500us'\nwarmup = '10us'\n{LINK}[[traffic]]\nfrom = 0\n{traffic}"))
}

#[test]
fn the_interval_covers_the_mean_wait_of_md1_95_times_in_100() {
    let (lab, studies, seeds) = (link("load = 0.5"), 1000, 4);
    let wait = 0.5 / (2.0 * (1.0 - 0.5)) * FRAME_NS;
    lab.expect(0, &format!("sweep lab.toml --seeds {} --out all", studies * seeds));
    let waits: Vec<f64> = rows(&lab, "all/runs.csv").iter().map(|row| figure(row, "wait_mean_ns")).collect();
    let estimates: Vec<_> =
        waits.chunks(seeds).map(|study| Estimate::of(study.iter().copied()).unwrap()).collect();
    let covered = estimates.iter().filter(|study| (study.mean - wait).abs() <= study.margin.unwrap()).count();
    println!("{covered} of {studies} intervals cover {wait} ns");
    // Three standard deviations of the binomial count. The normal 1.96 in place of Student's t would give 855.
    assert!((929..=971).contains(&covered), "{covered} of {studies}");

    lab.expect(0, &format!("sweep lab.toml --seeds {seeds} --out first"));
    let point = &rows(&lab, "first/points.csv")[0];
    let (mean, margin) = (figure(point, "wait_mean_ns"), Some(figure(point, "wait_mean_ns_ci95")));
    assert_eq!(Estimate { mean, margin }, estimates[0]);
}

#[test]
fn shared_seeds_give_a_difference_far_finer_than_either_mean() {
    let lab = Lab::new(SMALL);
    lab.expect(
        0,
        "sweep lab.toml --set credit.scheduler=none --vary topology.link_delay=10ns,11ns --seeds 5 --out out",
    );
    let points = rows(&lab, "out/points.csv");
    assert_eq!(points[0]["latency_mean_ns_diff"], "");
    // A frame crosses two links or four.
    let (difference, margin) =
        (figure(&points[1], "latency_mean_ns_diff"), figure(&points[1], "latency_mean_ns_diff_ci95"));
    assert!(2.0 < difference - margin && difference + margin < 4.0, "{difference} ± {margin}");
    assert!(figure(&points[1], "latency_mean_ns_ci95") > 2.0 * margin);
}

#[test]
fn a_point_above_the_line_rate_is_marked_as_saturated() {
    let lab = link("[ingress]\nbuffer = '128KiB'");
    let (stdout, _) = lab.expect(0, "sweep lab.toml --vary traffic.0.load=0.5,1.5 --seeds 2 --out out");
    let marks: Vec<_> = rows(&lab, "out/points.csv").iter().map(|row| row["saturated"].clone()).collect();
    assert_eq!(marks, ["false", "true"]);
    assert!(stdout.contains("The point at traffic.0.load = 1.5 is saturated"), "{stdout}");
}

#[test]
fn the_search_finds_the_load_at_which_a_line_begins_to_lose() {
    let lab = link("arrivals = 'constant'\n[ingress]\nbuffer = '4KiB'");
    // At load x above 1, a share of 1 − 1/x is lost: 18 % at 1.22.
    for (target, highest, found) in [("0", "1", "within"), ("18%", "1.2", "within"), ("0.9", "2", "top")] {
        lab.expect(0, &format!("sweep lab.toml --search traffic.0.load=0.5..2:0.05 --max-loss {target} --out {found}{highest}"));
        let run = &rows(&lab, &format!("{found}{highest}/runs.csv"))[0];
        assert_eq!([&run["highest"], &run["found"]], [highest, found]);
    }
}

#[test]
fn the_search_stops_at_the_last_load_that_meets_a_p99_target() {
    let lab = link("");
    lab.expect(0, "sweep lab.toml --max-p99 800ns --vary topology.port_rate=100G,10G --seeds 2 --out out");
    let runs = rows(&lab, "out/runs.csv");
    for run in &runs[..2] {
        let p99 = |load: f64| {
            let result = lab.result(&format!("--set traffic.0.load={load:.2} --set seed={}", run["seed"]));
            result["totals"]["latency_ns"]["p99"].as_f64().unwrap()
        };
        assert_eq!(p99(figure(run, "highest")), figure(run, "latency_p99_ns"));
        assert!(figure(run, "latency_p99_ns") <= 800.0 && p99(figure(run, "highest") + 0.01) > 800.0);
    }
    // At 10G a frame alone takes 1230 ns.
    assert_eq!([&runs[2]["highest"], &runs[2]["found"]], ["", "none"]);
}
