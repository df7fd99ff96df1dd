//! Rules, generated traffic, and a peer that is not Tandem.

use crate::capture::{self, Frame, frame};
use crate::lab::{Lab, cores, number};
use crate::session::{LONG_MAX_LAG, Process, Session, port, turn, wait_until};
use serde_json::Value;
use std::fs::File;
use std::io::Write;
use std::process::{Command, Stdio};

fn tagged(serial: usize, vlan: usize, pcp: usize) -> Frame {
    let mut frame = frame(2, 4, serial, 60 + serial);
    frame.splice(12..12, [0x81, 0, (pcp << 5) as u8, vlan as u8]);
    frame
}

#[test]
fn testpmd_gets_back_over_memif_the_tagged_frames_that_crossed_by_their_rules() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new("");
    let memif =
        |role| format!("net_memif0,role={role},socket={},socket-abstract=no", lab.path("m").display());
    let rules = "ports = '32-63'\n[[port.rule]]\nvlan = '100-131'\nfrom = '0-31'\nto = '32-63'\n\
                 [[port.rule]]\npcp = '0-7'\nclass = '0-7'";
    lab.write("lab.toml", &format!("{LONG_MAX_LAG}{}{rules}", port(0, &memif("server"), None)));
    let mut frames: Vec<_> = (0..500).map(|serial| tagged(serial, 100 + serial % 32, serial % 7)).collect();
    capture::write(&lab, "in.pcap", &frames);

    let session = Session::start(&lab, &format!("--packets live.csv --cores {}", cores(2)));
    let mut testpmd = Command::new("dpdk-testpmd");
    testpmd.stderr(Stdio::null());
    testpmd
        .current_dir(lab.path(""))
        .stdin(Stdio::piped())
        .stdout(File::create(lab.path("testpmd")).unwrap());
    testpmd.args("--no-huge -m 256 --no-pci --no-shconf --no-telemetry --log-level=error".split(' '));
    testpmd.arg(format!("--lcores=(0,1)@({})", cores(2))).arg(format!("--vdev={}", memif("client")));
    testpmd.args("--vdev=net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap -- -i --no-flush-rx".split(' '));
    let mut testpmd = Process(
        testpmd.args(["--total-num-mbufs=8192", "--no-mlockall"]).spawn().expect("dpdk-dev is installed"),
    );
    let mut console = testpmd.0.stdin.take().unwrap();
    // It retries until the peers have connected.
    console.write_all(b"set fwd io retry\nset burst tx delay 1000 retry 60000\nstart\n").unwrap();
    wait_until("testpmd to start", || lab.path("out.pcap").exists());
    capture::wait_for(&lab, "out.pcap", &frames);
    console.write_all(b"stop\nquit\n").unwrap();
    wait_until("testpmd to end", || testpmd.0.try_wait().unwrap().is_some());
    let (result, theirs) = (session.stop(), lab.read("testpmd"));

    assert_eq!([&result["totals"]["offered"], &result["totals"]["delivered"]], [500, 500]);
    let words = theirs.split_whitespace().collect::<Vec<_>>().join(" ");
    let counts = "port 0 ---------------------- RX-packets: 500 RX-dropped: 0 RX-total: 500 TX-packets: 500 TX-dropped: 0";
    assert!(words.contains(counts), "{theirs}");
    let mut returned = capture::read(&lab, "out.pcap");
    returned.sort();
    frames.sort();
    assert!(returned == frames);
    for (serial, row) in lab.read("live.csv").lines().skip(1).enumerate() {
        let expected =
            format!("{serial},{},{},{},{},", serial % 32, 32 + serial % 32, serial % 7, 68 + serial);
        assert!(row.starts_with(&expected), "{row}");
    }
}

#[test]
fn a_run_with_background_traffic_on_two_cores_replays_to_the_picosecond() {
    let Some(_turn) = turn() else { return };
    let traffic =
        "[[traffic]]\nload = 0.3\nsize = 'imix'\n[[traffic]]\nfrom = '0-2'\nto = 63\nload = 'saturate'";
    let ports = port(0, "net_null0,size=700", Some(63)) + &port(63, "net_null1,size=1514", Some(0));
    let fabric = "[topology]\nport_rate = '100M'\nlink_delay = '100us'\n[ingress]\nbuffer = '32KiB'";
    let lab = Lab::new(&format!("duration = '100ms'\n{LONG_MAX_LAG}{fabric}\n{traffic}\n{ports}"));
    let live = Session::start(&lab, &format!("--packets live.csv --cores {}", cores(2))).result();
    assert!(
        live["traffic"].as_array().unwrap().iter().all(|entry| number(&entry["delivered"]) > 50.0),
        "{live}"
    );
    assert!(number(&live["host"]["losses"]["model"]) > 0.0, "{live}");
    assert_eq!(lab.packets("--trace live.csv").0["totals"], live["totals"]);
    assert!(lab.read("live.csv") == lab.read("packets.csv"));
}

#[test]
fn ports_that_overload_their_wire_make_the_run_host_limited() {
    let Some(_turn) = turn() else { return };
    let senders = port(0, "net_null0,size=1514", Some(62)) + &port(1, "net_null1,size=1514", Some(63));
    let trunk = port(63, "net_null2,no-rx=1", Some(0)) + "ports = 62";
    let lab =
        Lab::new(&format!("duration = '50ms'\n{LONG_MAX_LAG}[topology]\nport_rate = '1G'\n{senders}{trunk}"));
    let host = &Session::start(&lab, "").result()["host"];
    assert!(host["verdict"] == "host-limited" && host["limits"][0]["cause"] == "wire", "{host}");
    assert!((number(&host["devices"][2]["wire"]["peak_load"]) - 2.0).abs() < 0.03, "{host}");
    assert_eq!(Session::start(&lab, "--set port.2.wire_rate=2G").result()["host"]["verdict"], "ok");
}

#[test]
fn the_zero_loss_search_passes_a_loop_and_fails_a_dead_end() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new("");
    let search =
        "rfc2544 --json --trial 50ms --sizes 1518 --set live.max_lag=60s --set topology.port_rate=100M";
    let found: Value = serde_json::from_str(&lab.expect(0, &format!("{search} --require 1")).0).unwrap();
    assert!(
        found["sizes"][0]["load"] == 1.0 && number(&found["sizes"][0]["round_trip_p99_ns"]) > 0.0,
        "{found}"
    );
    let (_, stderr) = lab.expect(1, &format!("{search} --set port.1.device=net_null0,no-rx=1"));
    // 406 frames of 123.04 µs arrive at each port, or one fewer, by their random phase.
    assert!(
        ["1518 B at 100.000 %: 81", "were sent and 40"].iter().all(|part| stderr.contains(part)),
        "{stderr}"
    );
    assert!(lab.expect(2, "rfc2544 live-demo").1.contains("send_generated"));
}
