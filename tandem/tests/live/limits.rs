//! Too much load, stalls, and a host that lacks something.

use crate::capture;
use crate::lab::{Lab, assert_refused, number, skipped};
use crate::session::{Session, port, turn};
use serde_json::Value;
use std::time::Duration;

fn pair() -> String {
    port(0, "net_null0,size=60", Some(63)) + &port(63, "net_null1,size=60", Some(0))
}

#[test]
fn more_than_any_host_can_carry_is_host_limited_in_flat_memory_and_ends_on_time() {
    let Some(_turn) = turn() else { return };
    // Small buffers, so that they are full within the first second.
    let buffers = "[ingress]\nbuffer = '16KiB'\n[credit]\nbuffer = '16KiB'\n";
    let incast = "[[traffic]]\nfrom = '1-8'\nto = 63\nload = 0.9\nsize = 64\n";
    let lab = Lab::new(&format!("duration = '3500ms'\n{buffers}{incast}{}", pair()));
    let mut session = Session::start(&lab, "");
    let [early, late] = ["   1 s ", "   3 s "].map(|line| {
        session.wait_for_line(line);
        session.resident_kib()
    });
    assert!(late < early + 8 * 1024, "from {early} KiB to {late} KiB");
    let result = session.result();
    let host = &result["host"];
    assert!(host["verdict"] == "host-limited" && host["limits"][0]["cores"] == host["cores"], "{host}");
    assert!(number(&host["wall_s"]) < 6.0 && number(&host["skipped_s"]) > 1.0, "{host}");
    assert_eq!(host["losses"]["model"], result["totals"]["dropped"]);
}

#[test]
fn a_light_run_is_ok_even_through_a_long_stall_that_lost_nothing() {
    let Some(_turn) = turn() else { return };
    // The frames take 1.2 s on the line, and the stall comes in the midst of them.
    let frames: Vec<_> = (0..200).map(|serial| capture::frame(2, 4, serial, 1514)).collect();
    let ports =
        port(0, "net_pcap0,rx_pcap=in.pcap", Some(63)) + &port(63, "net_pcap1,tx_pcap=out.pcap", Some(0));
    let lab = Lab::new(&format!("[live]\nmax_lag = '150ms'\n[topology]\nport_rate = '2M'\n{ports}"));
    capture::write(&lab, "in.pcap", &frames);
    let session = Session::start(&lab, "");
    capture::wait_for(&lab, "out.pcap", &frames[..1]);
    session.signal("STOP");
    std::thread::sleep(Duration::from_millis(400));
    session.signal("CONT");
    capture::wait_for(&lab, "out.pcap", &frames);
    let host = &session.stop()["host"];
    assert!(host["verdict"] == "ok" && host["skipped_s"] == 0.0, "{host}");
}

#[test]
fn a_full_disk_is_status_1_and_the_result_is_still_saved() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new(&format!("duration = '100ms'\n[topology]\nport_rate = '100M'\n{}", pair()));
    let (_, stderr) = lab.expect(1, "run lab.toml --packets /dev/full --out out");
    assert!(stderr.contains("cannot write the packet file: No space left"), "{stderr}");
    let result: Value = serde_json::from_str(&lab.read("out/result.json")).unwrap();
    assert!(number(&result["totals"]["delivered"]) > 0.0);
}

#[test]
fn an_absent_core_and_absent_hugepages_are_named() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new(&format!("duration = '1ms'\n{}", pair()));
    assert_refused(&lab, "run lab.toml --cores 1023", &["there is no core 1023", "choose among"]);
    let memory = std::fs::read_to_string("/proc/meminfo").unwrap();
    if !memory.lines().any(|line| line.split_whitespace().take(2).eq(["Hugetlb:", "0"])) {
        return skipped("in part: this host has hugepages");
    }
    assert_refused(&lab, "run lab.toml --set live.eal=['--in-memory']", &["hugepages"]);
}
