//! `tandem doctor` on this host, whatever that is like. The `doctor` crate tests made-up ones.

use crate::lab::{Lab, assert_refused};
use crate::session::{port, turn};
use serde_json::Value;

/// The last address that PCI has.
const NO_SUCH_NIC: &str = "ffff:ff:1f.7";

fn finding(stdout: &str, check: &str) -> Value {
    let diagnosis: Value = serde_json::from_str(stdout).unwrap();
    diagnosis["findings"].as_array().unwrap().iter().find(|found| found["check"] == check).unwrap().clone()
}

#[test]
fn a_trickle_fits_and_terabits_of_small_frames_do_not() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new(&(port(0, "net_null0,size=101", Some(63)) + &port(63, "net_null1,no-rx=1", None)));
    // 101 B, the FCS and the overhead are 1000 bits.
    let rate = finding(&lab.expect(0, "doctor lab.toml --json --set topology.port_rate=10M").0, "rate");
    assert!(rate["status"] == "ok" && rate["detail"].to_string().contains("offers 0.01 Mpps"), "{rate}");
    let (stdout, _) = lab.expect(1, "doctor lab.toml --set topology.port_rate=2000G");
    assert!(
        stdout.contains("PROBLEM  rate") && stdout.contains("jitter") && stdout.contains("does not fit"),
        "{stdout}"
    );
    assert_eq!(lab.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_missing_nic_is_found_without_dpdk_and_run_says_the_same() {
    let lab = Lab::new(&(port(0, NO_SUCH_NIC, Some(63)) + &port(63, "net_null1", Some(0))));
    let binding = finding(&lab.expect(1, "doctor lab.toml --json").0, "binding");
    assert_eq!(binding["detail"], format!("{NO_SUCH_NIC} does not exist"));
    let Some(_turn) = turn() else { return };
    assert_refused(
        &lab,
        "run lab.toml",
        &[binding["detail"].as_str().unwrap(), binding["mend"].as_str().unwrap()],
    );
}
