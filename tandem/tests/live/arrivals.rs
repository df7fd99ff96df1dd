//! The arrival times of frames from a sender in another process, over a wire of 100G into a port of 10G.

use crate::lab::{Lab, Row, cores, number, skipped};
use crate::session::{Process, Session, port, turn, wait_until};
use serde_json::Value;
use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Duration;

/// A frame of 300 B on the port and on the wire.
const PORT_NS: f64 = 256.0;
const WIRE_NS: f64 = 25.6;
const LONE_NS: f64 = 3.0 * (6.0 * 10.0 + 5.0 * 145.0) + PORT_NS / 1.5 + PORT_NS;

/// A scenario that waits for `sender.c`, and that program.
fn memif_lab() -> Lab {
    let lab = Lab::new("");
    let socket = lab.path("memif.sock");
    let memif = format!("net_memif0,role=server,socket-abstract=no,socket={}", socket.display());
    lab.write(
        "lab.toml",
        &format!("topology.port_rate = '10G'\n{}wire_rate = '100G'", port(0, &memif, Some(63))),
    );
    lab.write("sender.c", include_str!("sender.c"));
    let build = "cc -O2 -D_GNU_SOURCE sender.c -o sender $(pkg-config --cflags --libs libdpdk)";
    assert!(Command::new("sh").args(["-c", build]).current_dir(lab.path("")).status().unwrap().success());
    lab
}

fn start_sender(lab: &Lab, arguments: &str) -> Process {
    let mut command = Command::new(lab.path("sender"));
    command.arg(lab.path("memif.sock")).args(arguments.split(' ')).stderr(Stdio::null());
    Process(command.stdout(File::create(lab.path("sender.log")).unwrap()).spawn().unwrap())
}

/// Runs Tandem while `sender.c` sends by its `arguments`, and does `meanwhile` again and again.
fn receive(arguments: &str, meanwhile: impl Fn(&Session)) -> (Lab, Value) {
    let lab = memif_lab();
    let session = Session::start(&lab, "--packets live.csv --out out");
    let mut sender = start_sender(&lab, arguments);
    while !lab.read("sender.log").contains("sent") {
        assert!(sender.0.try_wait().unwrap().is_none(), "the sender has failed");
        std::thread::sleep(Duration::from_millis(50));
        meanwhile(&session);
    }
    // Two more of its lines are at least a second, in which it empties the ring.
    let lines = || lab.read("stderr").matches(" sent, ").count();
    let enough = lines() + 2;
    wait_until("the last frames", || lines() >= enough);
    let result = session.stop();
    (lab, result)
}

#[test]
fn evenly_spaced_frames_never_queue_even_across_stalls_and_replay_exactly() {
    let Some(_turn) = turn() else { return };
    let (lab, result) = receive("300000 1 2000", |session| {
        // Longer than live.max_lag.
        session.signal("STOP");
        std::thread::sleep(Duration::from_millis(15));
        session.signal("CONT");
    });
    let (latency, errors) = (&result["totals"]["latency_ns"], &result["host"]["stamp_error_ns"]);
    assert_eq!([&latency["count"], &errors["count"]], [300_000; 2]);
    assert!(number(&latency["p999"]) < LONE_NS + 1000.0, "{latency}");
    assert!(number(&errors["p99"]) >= 15e6, "the stalls show: {errors}");
    assert!(lab.read("out/report.html").contains("arrivals are known only to within"));
    lab.packets("--trace live.csv");
    assert!(lab.read("live.csv") == lab.read("packets.csv"));
}

#[test]
fn true_bursts_queue_as_arithmetic_says() {
    let Some(_turn) = turn() else { return };
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return skipped("a sender that shares the only core stalls Tandem with every burst");
    }
    let (lab, _) = receive("200 200 2000000", |_| {});
    let rows = lab.packets("--trace live.csv").1;
    assert_eq!(rows.len(), 200 * 200);
    let latency = |row: &Row| row.departure_ns.unwrap() - row.arrival_ns;
    let mut of_last: Vec<f64> = rows.chunks(200).map(|burst| latency(&burst[199])).collect();
    of_last.sort_by(f64::total_cmp);
    // A burst that meets a stall of the host is spread over that, so the median is judged.
    let expected = LONE_NS + 199.0 * (PORT_NS - WIRE_NS);
    assert!(
        (of_last[100] - expected).abs() < 1000.0 && of_last[199] < expected + 1.0,
        "{expected}: {of_last:?}"
    );
}

/// EAL's interrupt thread unmaps a peer's ring. On the I/O worker's core it does so within a burst about every fifth time.
#[test]
fn a_run_outlives_peers_that_come_and_go() {
    let Some(_turn) = turn() else { return };
    let (lab, cores) = (memif_lab(), cores(2));
    let session = Session::start(&lab, &format!("--cores {cores} --set topology.port_rate=100G"));
    session.move_interrupts_to(cores.rsplit(',').next().unwrap());
    for _ in 0..20 {
        let mut sender = start_sender(&lab, "1000000 32 0");
        wait_until("the sender", || {
            lab.read("sender.log").contains("connected") || sender.0.try_wait().unwrap().is_some()
        });
        std::thread::sleep(Duration::from_millis(20));
        drop(sender);
        // A server that still has its last peer turns the next away.
        std::thread::sleep(Duration::from_millis(30));
    }
    assert!(number(&session.stop()["totals"]["delivered"]) > 1000.0);
}
