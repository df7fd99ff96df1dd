//! The fabrics, schedulers and workloads of `sim`, with real frames among them.

use crate::lab::{Lab, cores, number};
use crate::session::{LONG_MAX_LAG, Session, port, turn};

const RING: &str =
    "switch a\nswitch b\nswitch c\nport 0-1 a\nport 2-3 b\nport 4-7 c\nlink a b\nlink b c\nlink a c";
const SCENARIO: &str = "duration = '200ms'
topology = { kind = 'file', path = 'ring', port_rate = '100M', link_delay = '100us', reroute_delay = '5ms' }
switch.model = 'buffered'
egress = { scheduler = 'wf2q', channels = 2 }
failure = [{ link = 'a,b', start = '50ms', end = '100ms' }]
traffic = [
    { pattern = 'ring-all-reduce', from = '4-7', data = '16KiB' },
    { from = 1, to = 4, load = 0.2, flow_size = '8KiB' },
]
";

#[test]
fn flows_and_real_frames_cross_a_failing_buffered_fabric_and_replay() {
    let Some(_turn) = turn() else { return };
    let ports = port(0, "net_null0,size=700", Some(2)) + &port(2, "net_null1,size=1514", Some(0));
    let lab = Lab::new(&format!("{SCENARIO}{LONG_MAX_LAG}{ports}"));
    lab.write("ring", RING);
    let live = Session::start(&lab, &format!("--packets live.csv --cores {}", cores(2))).result();
    let traffic = &live["traffic"];
    // Each of four members takes six steps.
    assert_eq!(traffic[0]["flows"]["completed"], 24, "{live}");
    assert!(number(&traffic[1]["flows"]["completed"]) > 10.0, "{live}");
    // A frame of 1518 B takes 123.04 µs, and the cut link loses some.
    assert!(traffic[3]["offered"] == 1625 && number(&traffic[3]["dropped"]) > 0.0, "{live}");
    assert_eq!(lab.packets("--trace live.csv").0["drops"], live["drops"]);
    assert!(lab.read("live.csv") == lab.read("packets.csv"));
}
