//! Captures, played at their own times and with frames that were cut short.

use crate::capture::{self, frame};
use crate::lab::{Lab, assert_refused};
use crate::session::{LONG_MAX_LAG, Session, port, turn};

/// A lab whose port 0 plays frames of 1514 B, at these nanoseconds past a second. The file has `kept` bytes of each.
fn playing(link_type: u32, times: &[u32], kept: u32) -> Lab {
    let ports =
        port(0, "net_pcap0,rx_pcap=in.pcap", Some(63)) + &port(63, "net_pcap1,tx_pcap=out.pcap", Some(0));
    let lab = Lab::new(&format!("duration = '300ms'\n{LONG_MAX_LAG}{ports}"));
    let mut file = [0xa1b2_3c4d, 0x0004_0002, 0, 0, kept, link_type].map(u32::to_le_bytes).concat();
    for (serial, &time) in times.iter().enumerate() {
        file.extend([1_700_000_000, time, kept, 1514].map(u32::to_le_bytes).concat());
        file.extend(frame(2, 4, serial, kept as usize));
    }
    std::fs::write(lab.path("in.pcap"), file).unwrap();
    lab
}

#[test]
fn a_capture_is_played_at_its_own_times_or_by_a_factor() {
    let Some(_turn) = turn() else { return };
    let lab = playing(1, &[500, 10_501, 10_502, 100_000_500], 1514);
    // The first frame ends 123.04 ns into the run, and no frame overlaps the one before it.
    for (speed, expected) in [
        (1.0, &[123.04, 10_001.0, 10_124.04, 100e6][..]),
        (4.0, &[123.04, 2500.25, 2623.29, 25e6]),
        (0.25, &[123.04, 40_004.0, 40_127.04]),
    ] {
        Session::start(&lab, &format!("--set port.0.speed={speed:?} --packets live.csv")).result();
        let arrivals: Vec<_> = lab.packets("--trace live.csv").1.iter().map(|row| row.arrival_ns).collect();
        assert_eq!(arrivals[1..], expected[1..]);
        assert!(arrivals[0] <= expected[0], "{arrivals:?}");
        assert_eq!(capture::read(&lab, "out.pcap").len(), expected.len());
    }
}

#[test]
fn a_frame_that_was_cut_short_has_its_size_on_the_wire_as_in_sim() {
    let Some(_turn) = turn() else { return };
    let lab = playing(1, &[0, 1, 2], 96);
    let result = Session::start(&lab, "--packets live.csv").result();
    for trace in ["live.csv", "in.pcap"] {
        assert!(lab.packets(&format!("--trace {trace}")).1.iter().map(|row| row.bytes).eq([1518; 3]));
    }
    assert!(result["host"]["notes"].to_string().contains("only the beginning of 3 frames"), "{result}");
    let looped = "run lab.toml --set port.0.device=net_pcap0,rx_pcap=in.pcap,infinite_rx=1";
    assert_refused(&lab, looped, &["only 96 B of a frame of 1514 B", "without infinite_rx"]);
}

#[test]
fn what_cannot_be_played_is_refused_with_its_cause() {
    let Some(_turn) = turn() else { return };
    assert_refused(&playing(113, &[0], 1514), "run lab.toml", &["link type 113", "sim --trace"]);
    let lab = playing(1, &[0], 1514);
    assert_refused(&lab, "run lab.toml --set port.1.speed=2", &["plays no capture"]);
    assert_refused(&lab, "run lab.toml --set port.0.speed=0", &["out of range"]);
    let looped = "--set port.0.device=net_pcap0,rx_pcap=in.pcap,infinite_rx=1";
    assert_refused(&lab, &format!("run lab.toml --set port.0.speed=2 {looped}"), &["read once"]);
}

#[test]
fn a_capture_that_breaks_off_is_played_up_to_there_and_says_so() {
    let Some(_turn) = turn() else { return };
    let lab = playing(1, &[0, 1, 2], 1514);
    let file = std::fs::read(lab.path("in.pcap")).unwrap();
    std::fs::write(lab.path("in.pcap"), &file[..file.len() - 10]).unwrap();
    let result = Session::start(&lab, "").result();
    assert!(
        result["totals"]["delivered"] == 2 && result["host"]["notes"].to_string().contains("at frame 3"),
        "{result}"
    );
}
