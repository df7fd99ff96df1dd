//! One port on several I/O workers, packs, and `live.delay`.

use crate::lab::{Lab, cores, number};
use crate::session::{LONG_MAX_LAG, Session, port, turn};

/// Two senders of four queues each overload port 63.
fn incast(keys: &str) -> Lab {
    let sender = |(id, size)| port(id, &format!("net_null{id},size={size}"), Some(63)) + "queues = 4\n";
    let ports = [(0, 60), (17, 700)].map(sender).concat() + &port(63, "net_null63,no-rx=1", Some(0));
    Lab::new(&format!(
        "duration = '200ms'\ningress.buffer = '64KiB'\ncredit.buffer = '16KiB'\n{keys}\n\
         {LONG_MAX_LAG}[topology]\nport_rate = '100M'\n{ports}"
    ))
}

#[test]
fn queues_on_any_workers_replay_in_sim_with_and_without_packs() {
    let Some(_turn) = turn() else { return };
    let two = cores(2);
    let (a, b) = two.split_once(',').unwrap();
    let by_hand = format!("--placement ingress={a},fabric={a},egress={a},io={a},io={b}");
    for keys in ["", "ingress.pack = '2KiB'\ningress.pack_wait = '100us'"] {
        let lab = incast(keys);
        for flags in ["", &format!("--cores {two}"), &by_hand] {
            let live = Session::start(&lab, &format!("--packets live.csv {flags}")).result();
            assert!(number(&live["totals"]["dropped"]) > 0.0, "{live}");
            assert_eq!(number(&live["fabric"]["packs"]) > 0.0, !keys.is_empty());
            let workers = live["host"]["io_workers"].as_array().unwrap();
            let frames = workers.iter().map(|worker| number(&worker["frames"]));
            assert_eq!(frames.clone().sum::<f64>(), number(&live["totals"]["offered"]));
            if flags == by_hand && a != b {
                assert_eq!(frames.filter(|&frames| frames > 0.0).count(), 2, "{workers:?}");
            }
            let replayed = lab.packets("--trace live.csv").0;
            assert_eq!(replayed["fabric"]["requests"], live["fabric"]["requests"]);
            assert!(lab.read("live.csv") == lab.read("packets.csv"), "{keys} {flags}");
        }
    }
}

#[test]
fn a_core_without_a_queue_and_a_limit_that_packs_may_pass_are_warned_of() {
    let Some(_turn) = turn() else { return };
    let (lab, two) = (incast("ingress.pack = '2KiB'\nflow = [{ queue = 8 }]"), cores(2));
    let (a, b) = two.split_once(',').unwrap();
    let groups = format!("--placement ingress={a},fabric={a},egress={a},io={a},io={b}");
    let one_queue = "--set port.0.queues=1 --set port.1.device=net_null17,no-rx=1";
    let (_, stderr) = lab.expect(0, &format!("run lab.toml {groups} {one_queue}"));
    assert!(stderr.contains("may pass its queue"), "{stderr}");
    assert_eq!(stderr.contains(&format!("io={b} in --placement has no receive queue")), a != b, "{stderr}");
}

#[test]
fn a_delay_holds_frames_back_and_is_stated_but_is_not_latency() {
    let Some(_turn) = turn() else { return };
    let ports = port(0, "net_null0,size=1514", Some(63)) + &port(63, "net_null1,no-rx=1", Some(0));
    let lab = Lab::new(&format!("duration = '50ms'\n{LONG_MAX_LAG}[topology]\nport_rate = '100M'\n{ports}"));
    let plain = Session::start(&lab, "").result();
    let delayed = Session::start(&lab, "--set live.delay=800ms --out out").result();
    assert_eq!(delayed["totals"]["latency_ns"], plain["totals"]["latency_ns"]);
    let host = &delayed["host"];
    assert!(number(&host["delay_ns"]) == 800e6 && number(&host["wall_s"]) >= 0.85, "{host}");
    assert!(number(&host["lateness_ns"]["min"]) < 400e6, "{host}");
    let stated = "800.0 ms added to every departure";
    assert!(lab.read("out/report.html").contains(stated));
    assert!(lab.expect(0, "run lab.toml --set live.delay=800ms").0.contains(stated));
}
