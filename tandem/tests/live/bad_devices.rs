//! What cannot start exits 2, and names its line and the fix.

use crate::capture;
use crate::lab::{Lab, assert_refused};
use crate::session::{port, turn};

#[test]
fn a_bad_device_names_its_file_line_key_and_fix() {
    let Some(_turn) = turn() else { return };
    let cases = [
        ("net_nul1", "net_null0"),
        ("net_null1,size=big", "size=64"),
        ("net_pcap0,rx_pcap=absent.pcap", "a capture that can be read"),
        ("net_pcap0,rx_pcap=lab.toml", "a capture that can be read"),
        ("net_pcap0,tx_pcap=absent/out.pcap", "can be written"),
        ("net_af_packet0", "an interface that exists"),
        ("net_memif0,role=nobody", "role=server"),
    ];
    for (device, fix) in cases {
        let lab = Lab::new(&(port(0, "net_null0", Some(1)) + &port(1, device, Some(0))));
        assert_refused(&lab, "run lab.toml --set duration=1ms", &["lab.toml:7: port.1.device", fix]);
    }
}

#[test]
fn a_scenario_that_cannot_run_live_names_its_key() {
    let Some(_turn) = turn() else { return };
    let null = port(0, "net_null0", Some(1));
    let cases: [(String, &[&str]); 4] = [
        (format!("[[class]]\nid = 0\nmtu = 256\n{null}"), &["lab.toml:1: class", "cannot be split"]),
        (String::new(), &["lab.toml", "no device", "[[port]]"]),
        (format!("mtu = '100KiB'\n{null}"), &["lab.toml:1: mtu", "at most"]),
        (format!("[live]\neal = ['--no-such-flag']\n{null}"), &["lab.toml:2: live.eal"]),
    ];
    for (scenario, parts) in cases {
        assert_refused(&Lab::new(&scenario), "run lab.toml --set duration=1ms", parts);
    }
}

#[test]
fn no_output_replaces_a_capture_that_the_run_reads() {
    let Some(_turn) = turn() else { return };
    let (lab, frames) = (Lab::new(&port(0, "net_pcap0,rx_pcap=in.pcap", Some(1))), capture::assorted(3));
    capture::write(&lab, "in.pcap", &frames);
    let run = "run lab.toml --set duration=1ms";
    assert_refused(&lab, &format!("{run} --packets in.pcap"), &["--packets", "an input"]);
    lab.write("lab.toml", &port(0, "net_pcap0,rx_pcap=in.pcap,tx_pcap=./in.pcap", Some(1)));
    assert_refused(&lab, run, &["lab.toml:3: port.0.device", "write over"]);
    assert_eq!(capture::read(&lab, "in.pcap"), frames);
}

#[test]
fn run_says_what_to_install_exactly_if_the_build_has_no_dpdk() {
    let (_, stderr) = Lab::new("").expect(2, "run lab.toml");
    assert_eq!(
        stderr.contains("apt-get install libdpdk-dev"),
        dataplane::require_dpdk().is_err(),
        "{stderr}"
    );
}
