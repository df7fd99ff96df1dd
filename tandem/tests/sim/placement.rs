//! Workers placed by hand.

use crate::lab::{LINK, Lab, assert_refused, cores};
use crate::replay::BUSY;

#[test]
fn a_placement_by_hand_is_printed_and_changes_no_figure() {
    let (lab, pair) = (Lab::new(BUSY), cores(2));
    let (a, b) = pair.split_once(',').unwrap();
    let flags = format!(
        "--placement egress={b},fabric={a},ingress={a} --placement ingress={b},fabric={b},egress={b}"
    );
    let (stdout, stderr) = lab.expect(0, &format!("sim lab.toml --json {flags}"));
    let both = "ingress, fabric, egress of ports";
    let expected = if a == b {
        format!("placement: core {a}: {both} 0-31 and {both} 32-63\n")
    } else {
        format!(
            "placement: core {a}: ingress, fabric of ports 0-31; core {b}: egress of ports 0-31 and {both} 32-63\n"
        )
    };
    assert_eq!(stderr, expected);
    let mut results = [serde_json::from_str(&stdout).unwrap(), lab.result("")];
    results.iter_mut().for_each(|result| drop(result["host"].take()));
    assert_eq!(results[0], results[1]);
}

#[test]
fn a_bad_placement_names_its_fault() {
    let core = cores(1);
    let cases = [
        ("ingress=@,fabric=@", "egress is missing"),
        ("ingress=@,fabrik=@,egress=@", "no stage \"fabrik\""),
        ("ingress=@,ingress=@", "named twice"),
        ("ingress,fabric=@,egress=@", "no CPU number"),
        ("ingress=@,fabric=@,egress=5000", "no core 5000"),
        ("ingress=@,fabric=@,egress=@ --cores @", "--cores"),
        ("ingress=@,fabric=@,egress=@ --placement ingress=@,fabric=@,egress=@", "from 1 to 1"),
    ];
    let lab = Lab::new(&format!("{LINK}[[traffic]]"));
    for (value, fault) in cases {
        let args = format!("sim lab.toml --placement {}", value.replace('@', &core));
        assert_refused(&lab, &args, &["--placement", fault]);
    }
}
