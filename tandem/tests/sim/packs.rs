//! Packs, against arithmetic.

use crate::lab::{LINK, Lab, Row, assert_refused, cores, number};

const PACKS: &str = "[ingress]\npack = '4KiB'\n";
/// From port 0 to port 63: six links and five switches.
const ONE_WAY_NS: f64 = 6.0 * 10.0 + 5.0 * 145.0;

/// So many bytes and one overhead on a link of the fabric, at 150G.
fn in_fabric(bytes: u32) -> f64 {
    f64::from(8 * (bytes + 20)) / 150.0
}

fn on_line(bytes: u32) -> f64 {
    f64::from(8 * (bytes + 20)) / 100.0
}

/// A lab whose `frames.csv` has frames from port 0 to port 63, each with its arrival and size.
fn with_frames(scenario: &str, frames: impl IntoIterator<Item = (f64, u32)>) -> Lab {
    let lab = Lab::new(scenario);
    let rows: String = frames.into_iter().map(|(ns, bytes)| format!("{ns},0,63,{bytes}\n")).collect();
    lab.write("frames.csv", &format!("arrival_ns,from,to,bytes\n{rows}"));
    lab
}

#[track_caller]
fn assert_departs(row: &Row, expected: f64) {
    // The clock counts whole picoseconds.
    assert!((row.departure_ns.unwrap() - expected).abs() < 0.002, "{row:?} should depart at {expected} ns");
}

#[test]
fn a_lone_frame_waits_out_pack_wait() {
    let lab = with_frames(PACKS, [(0.0, 1518)]);
    for (flags, wait) in
        [("", 1000.0), ("--set ingress.pack_wait=0s", 0.0), ("--set ingress.pack_wait=7us", 7000.0)]
    {
        let (_, rows) = lab.packets(&format!("--trace frames.csv {flags}"));
        assert_departs(&rows[0], wait + 3.0 * ONE_WAY_NS + in_fabric(1518) + on_line(1518));
    }
}

#[test]
fn a_full_pack_is_one_request_and_its_frames_leave_one_by_one() {
    let lab = with_frames(PACKS, (0..16).map(|frame| (30.0 * f64::from(frame), 256)));
    let (result, rows) = lab.packets("--trace frames.csv");
    let exited = 15.0 * 30.0 + 3.0 * ONE_WAY_NS + in_fabric(4096);
    assert_eq!(rows.len(), 16);
    (1..).zip(&rows).for_each(|(place, row)| assert_departs(row, exited + f64::from(place) * on_line(256)));
    for (field, count) in [("packs", 1), ("requests", 1), ("grants", 1), ("refunded_subunits", 0)] {
        assert_eq!(result["fabric"][field], count, "{field}");
    }
}

#[test]
fn a_frame_that_would_not_fit_closes_the_pack_and_opens_the_next() {
    let lab = with_frames(PACKS, [(0.0, 1500), (200.0, 1500), (400.0, 1500)]);
    let (result, rows) = lab.packets("--trace frames.csv");
    assert_departs(&rows[1], 400.0 + 3.0 * ONE_WAY_NS + in_fabric(3000) + 2.0 * on_line(1500));
    assert_departs(&rows[2], 1400.0 + 3.0 * ONE_WAY_NS + in_fabric(1500) + on_line(1500));
    // The packs take 12 and 6 units of 256 B, and what is left of those comes back in subunits of 4 B.
    assert_eq!(result["fabric"]["refunded_subunits"], (12 * 256 - 3000) / 4 + (6 * 256 - 1500) / 4);
}

#[test]
fn a_frame_larger_than_the_pack_goes_alone_and_at_once() {
    let (_, rows) = with_frames("ingress.pack = '1KiB'", [(0.0, 1518)]).packets("--trace frames.csv");
    assert_departs(&rows[0], 3.0 * ONE_WAY_NS + in_fabric(1518) + on_line(1518));
}

#[test]
fn the_largest_turn_and_the_least_buffers_follow_the_pack() {
    let lab = with_frames(PACKS, [(0.0, 64)]);
    assert_eq!(lab.result("--trace frames.csv")["scenario"]["credit"]["max_grant"], 4096 / 256);
    for (keys, fix) in [
        ("credit.max_grant=6", "at least 16"),
        ("credit.buffer=2KiB", "at least \"4KiB\""),
        ("ingress.buffer=2KiB", "at least \"4KiB\""),
        ("ingress.class_buffer=2KiB", "at least \"4KiB\""),
        ("switch.model=buffered --set switch.buffer=2KiB", "at least \"4KiB\""),
    ] {
        assert_refused(
            &lab,
            &format!("sim lab.toml --trace frames.csv --set {keys}"),
            &["one pack of 4KiB", fix],
        );
    }
}

#[test]
fn settings_that_cannot_act_warn_or_are_refused() {
    let traffic = "[[traffic]]\nfrom = 1\nto = 0\nload = 0.1\n";
    let warnings =
        |keys: &str| Lab::new(&format!("{keys}\n{traffic}")).expect(0, "sim lab.toml --set duration=10us").1;
    assert!(warnings("ingress.pack_wait = '5us'").contains("without ingress.pack"));
    assert!(warnings(&format!("{PACKS}{LINK}")).contains("on a link"));
    assert!(warnings(&format!("{PACKS}buffer = '6KiB'")).contains("at least \"8KiB\""));
    assert!(warnings(&format!("{PACKS}[egress]\nchannels = 2")).contains("pass each other"));
    assert!(!warnings(PACKS).contains("warning"));
    let splitting = Lab::new(&format!("{PACKS}{traffic}[[class]]\nid = 0\nmtu = '512B'"));
    assert_refused(&splitting, "sim lab.toml", &["remove this key, or ingress.pack"]);
}

#[test]
fn weights_share_an_egress_among_packs_as_among_frames() {
    let lab = Lab::new(&format!(
        "duration = '2ms'\nwarmup = '200us'\n{PACKS}[credit]\nbuffer = '32KiB'\n[[flow]]\nfrom = 1\nweight = 3\n\
         [[traffic]]\nfrom = 0\nto = 63\nload = 'saturate'\nsize = 100\n\
         [[traffic]]\nfrom = 1\nto = 63\nload = 'saturate'\nsize = 1100\n"
    ));
    // Packs of 4000 and of 3300 B leave 96 and 28 B of their units unused, so the shares are right only with refunds.
    for scheduler in ["tq-smooth", "tq", "drr"] {
        let result = lab.result(&format!("--set credit.scheduler={scheduler}"));
        let ratio = number(&result["traffic"][1]["gbps"]) / number(&result["traffic"][0]["gbps"]);
        assert!((ratio - 3.0).abs() < 0.015, "{scheduler}: {ratio}");
    }
}

#[test]
fn a_line_is_as_busy_with_packs_as_without() {
    let lab = with_frames(PACKS, (0..64_000).map(|frame| (on_line(64) * f64::from(frame), 64)));
    let bottleneck = &lab.result("--trace frames.csv")["fabric"]["bottleneck"];
    // It is full for 430 µs, and the first pack takes 3 µs to reach it.
    assert!(bottleneck["name"].as_str().unwrap().contains("port"), "{bottleneck}");
    assert!((0.99..=1.0).contains(&number(&bottleneck["use"])), "{bottleneck}");
}

#[test]
fn a_failure_loses_whole_packs_and_counts_each_of_their_frames() {
    let failure = "[[failure]]\nlink = 'port63'\nstart = '20us'\nend = '30us'\n";
    let lab =
        with_frames(&format!("{PACKS}{failure}"), (0..1600).map(|frame| (30.0 * f64::from(frame), 256)));
    for model in ["fifo", "buffered"] {
        let (result, rows) = lab.packets(&format!("--trace frames.csv --set switch.model={model}"));
        assert!(rows.chunks(16).all(|pack| pack.iter().all(|row| row.drop == pack[0].drop)), "{model}");
        let lost = rows.iter().filter(|row| !row.drop.is_empty()).count();
        assert!(lost > 0 && rows[1599].drop.is_empty(), "{model}");
        assert_eq!(result["totals"]["dropped"], lost);
    }
}

#[test]
fn the_example_trades_latency_for_requests_and_is_the_same_on_two_cores() {
    let lab = Lab::new(include_str!("../../../scenarios/packs.toml"));
    let (with, without) = (lab.packets("").0, lab.result("--set ingress.pack=0B"));
    assert_eq!(without["fabric"]["requests"], without["totals"]["offered"]);
    // A pack holds 64 of these frames, and only those of the sparse entry close early.
    assert!(number(&with["fabric"]["requests"]) * 50.0 < number(&with["totals"]["offered"]));
    let longest = |result: &serde_json::Value| number(&result["traffic"][1]["latency_ns"]["p50"]);
    assert!(longest(&with) > longest(&without) + 900.0, "{} and {}", longest(&with), longest(&without));
    let on_one_core = lab.read("packets.csv");
    lab.packets(&format!("--cores {}", cores(2)));
    assert!(lab.read("packets.csv") == on_one_core);
    assert!(lab.expect(0, "sim lab.toml").0.contains("frames on average"));
}
