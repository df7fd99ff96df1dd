//! A build without DPDK. `make test-no-dpdk` makes one and runs this.

pub mod lab;

use lab::{Lab, number};

#[test]
fn sim_works_and_run_says_what_to_install() {
    let lab = Lab::new("duration = '20us'\n[[traffic]]");
    assert!(number(&lab.result("")["totals"]["delivered"]) > 0.0);
    lab::assert_refused(&lab, "run", &["built without DPDK", "libdpdk-dev"]);
}
