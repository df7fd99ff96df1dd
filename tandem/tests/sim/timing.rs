//! Latencies and rates against arithmetic and queueing theory.

use crate::lab::{LINK, Lab, number};

#[test]
fn a_full_frame_crosses_the_default_fabric_in_2560_07_ns() {
    let lab = Lab::new("");
    lab.write("one.csv", "arrival_ns,from,to,bytes\n0,0,63,1518\n");
    let latency = &lab.result("--trace one.csv")["totals"]["latency_ns"];
    for figure in ["min", "mean", "p50", "p99", "p999", "max"] {
        assert!((number(&latency[figure]) - 2560.07).abs() < 0.005, "{latency}");
    }
}

#[test]
fn a_lone_frame_takes_three_trips_and_two_wire_times_on_every_path() {
    // Radix, stages, Gbit/s, speed-up, and the delays of a link and a switch in ns.
    let fabrics: [(u32, u32, f64, f64, f64, f64); 5] = [
        (8, 3, 100.0, 1.5, 10.0, 145.0),
        (8, 1, 100.0, 1.0, 10.0, 145.0),
        (4, 5, 25.0, 2.0, 500.0, 30.0),
        (6, 2, 10.0, 1.25, 0.5, 7.0),
        (32, 2, 400.0, 1.5, 100.0, 0.0),
    ];
    for (radix, stages, gbps, speedup, link, switch) in fabrics {
        let lab = Lab::new(&format!(
            "[topology]\nradix = {radix}\nstages = {stages}\nport_rate = '{gbps}G'\nspeedup = {speedup:?}\n\
             link_delay = '{link}ns'\n[switch]\ndelay = '{switch}ns'\n"
        ));
        let (mut trace, mut expected) = ("arrival_ns,from,to,bytes\n".to_owned(), Vec::new());
        for climb in 0..stages {
            // The nearest and the furthest port that port 0 reaches by climbing this many stages.
            let (near, far) = ((radix / 2).pow(climb), (radix / 2).pow(climb + 1) - 1);
            for (from, to, bytes) in [(0, near, 64), (far, 0, 1518), (0, far, 257)] {
                trace += &format!("{},{from},{to},{bytes}\n", expected.len() * 100_000);
                let switches = f64::from(2 * climb + 1);
                let one_way = (switches + 1.0) * link + switches * switch;
                let bits = f64::from(8 * (bytes + 20));
                expected.push(3.0 * one_way + bits / (speedup * gbps) + bits / gbps);
            }
        }
        lab.write("lone.csv", &trace);
        let (_, rows) = lab.packets("--trace lone.csv");
        assert_eq!(rows.len(), expected.len());
        for (row, expected) in rows.iter().zip(expected) {
            // The clock counts whole picoseconds.
            let error = row.departure_ns.unwrap() - row.arrival_ns - expected;
            assert!(error.abs() < 0.001, "radix {radix}, {stages} stages: {row:?} should take {expected} ns");
        }
    }
}

#[test]
fn poisson_arrivals_on_a_link_wait_as_m_d_1_says() {
    let service_ns = (1518.0 + 20.0) * 8.0 / 100.0;
    for load in [0.3, 0.5, 0.8] {
        let lab =
            Lab::new(&format!("duration = '400ms'\n{LINK}[[traffic]]\nfrom = '0-1'\nload = {}", load / 2.0));
        let wait = number(&lab.result("")["totals"]["wait_ns"]["mean"]);
        let theory = service_ns * load / (2.0 * (1.0 - load));
        assert!((wait / theory - 1.0).abs() < 0.02, "at load {load} the wait is {wait}, not {theory}");
    }
}

#[test]
fn an_overloaded_port_runs_at_its_line_rate_and_counts_the_rest_as_drops() {
    let lab = Lab::new(
        "duration = '1ms'\nwarmup = '100us'\n[ingress]\nbuffer = '64KiB'\n\
         [[traffic]]\nfrom = '1-4'\nto = 0\nsize = 480\narrivals = 'constant'",
    );
    let result = lab.result("");
    let totals = |field: &str| number(&result["totals"][field]);
    let one_frame_gbps = 4000.0 / 900e3;
    assert!((totals("line_gbps") - 100.0).abs() <= one_frame_gbps, "{result}");
    assert!((totals("gbps") - 96.0).abs() <= one_frame_gbps, "{result}");
    // Each of four ports offers a frame every 80 ns, and its last may arrive too late.
    assert!((49_996.0..=50_000.0).contains(&totals("offered")), "{result}");
    assert_eq!(totals("offered"), totals("delivered") + number(&result["drops"]["voq-threshold"]));
    assert_eq!(number(&result["fabric"]["requests"]), totals("delivered"));
}
