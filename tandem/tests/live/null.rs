//! Rates, signals, reports and placements, between null devices.

use crate::lab::{Lab, cores, number};
use crate::session::{LONG_MAX_LAG, Session, port, turn};
use std::time::Duration;

/// 1518 B and 20 B of overhead at 100 Mbit/s.
const FRAME_NS: f64 = 123_040.0;

fn pair(keys: &str) -> Lab {
    let ports = port(0, "net_null0,size=1514", Some(63)) + &port(63, "net_null1,size=1514", Some(0));
    Lab::new(&format!("{keys}\n{LONG_MAX_LAG}[topology]\nport_rate = '100M'\n{ports}"))
}

#[test]
fn null_ports_run_at_line_rate_with_the_modelled_latency_on_any_placement() {
    let Some(_turn) = turn() else { return };
    let (lab, two) = (pair("duration = '300ms'"), cores(2));
    let (a, b) = two.split_once(',').unwrap();
    let by_hand = format!("--placement ingress={a},fabric={b},egress={b}");
    for (flags, threads) in [("", 1), (&format!("--cores {two}"), 2), (&by_hand, 1 + usize::from(a != b))] {
        let result = Session::start(&lab, &format!("--out out {flags}")).result();
        assert_eq!(lab.read("stdout"), lab.read("out/result.json"));
        assert_eq!(number(&result["totals"]["delivered"]), 2.0 * (300e6 / FRAME_NS).floor(), "{result}");
        let latency = 3.0 * (6.0 * 10.0 + 5.0 * 145.0) + FRAME_NS / 1.5 + FRAME_NS;
        for figure in ["min", "max"] {
            assert!((number(&result["totals"]["latency_ns"][figure]) - latency).abs() < 0.001, "{result}");
        }
        let host = &result["host"];
        assert!(host["verdict"] == "ok" && number(&host["wall_s"]) >= 0.3, "{host}");
        assert_eq!(host["cores"].as_array().unwrap().len(), threads);
        assert!(lab.read("stderr").contains(&format!("placement: core {}: ingress", host["cores"][0])));
    }
}

#[test]
fn a_signal_ends_the_run_with_its_result_after_a_line_a_second() {
    let Some(_turn) = turn() else { return };
    for (signal, keys) in [("INT", ""), ("TERM", "duration = '1000s'")] {
        let lab = pair(keys);
        let mut session = Session::start(&lab, "");
        let line = session.wait_for_line(" sent, ");
        assert!(line.contains("kpps | latency p50 207.4 µs"), "{line}");
        session.signal(signal);
        let result = session.result();
        // The window is about a second, of which the first frame's way takes 0.3 ms.
        assert!((0.199..=0.2).contains(&number(&result["totals"]["line_gbps"])), "{result}");
    }
}

#[test]
fn a_stall_past_max_lag_is_reported_and_leaves_the_latency_alone() {
    let Some(_turn) = turn() else { return };
    let lab = pair("");
    let mut session = Session::start(&lab, "--set live.max_lag=10ms");
    session.wait_for_line("   1 s ");
    session.signal("STOP");
    std::thread::sleep(Duration::from_millis(100));
    session.signal("CONT");
    session.wait_for_line("   2 s ");
    let result = session.stop();
    let (host, latency) = (&result["host"], &result["totals"]["latency_ns"]);
    assert!(host["verdict"] == "host-limited" && number(&host["overloads"]) >= 1.0, "{host}");
    assert!(host["notes"][0].as_str().unwrap().contains("live.max_lag"), "{host}");
    assert_eq!(latency["min"], latency["max"]);
}

#[test]
fn the_arrivals_of_an_incast_replay_in_sim_to_the_same_departures_and_drops() {
    let Some(_turn) = turn() else { return };
    let sender = |(id, size)| port(id, &format!("net_null{id},size={size}"), Some(63));
    let ports = [(0, 1514), (17, 60), (62, 700)].map(sender).concat();
    let buffers = "[ingress]\nbuffer = '32KiB'\n[credit]\nbuffer = '8KiB'";
    let lab = Lab::new(&format!(
        "duration = '200ms'\n{LONG_MAX_LAG}{buffers}\n[topology]\nport_rate = '100M'\n{ports}"
    ));
    let live = Session::start(&lab, &format!("--packets live.csv --cores {}", cores(2))).result();
    assert!(number(&live["drops"]["voq-threshold"]) > 0.0, "{live}");
    let replayed = lab.packets("--trace live.csv").0;
    for field in ["offered", "delivered", "drops", "gbps", "latency_ns", "wait_ns"] {
        assert_eq!(replayed["totals"][field], live["totals"][field]);
    }
    assert!(lab.read("live.csv") == lab.read("packets.csv"));
}

#[test]
fn without_a_scenario_a_demonstration_prints_a_summary() {
    let Some(_turn) = turn() else { return };
    let (stdout, _) = Lab::new("").expect(0, "run --set duration=100ms");
    for part in ["Live run", "line rate", "Lateness", "Verdict", "Mbufs       0 of"] {
        assert!(stdout.contains(part), "no {part} in {stdout}");
    }
}
