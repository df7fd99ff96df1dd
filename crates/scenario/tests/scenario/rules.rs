//! `[[port.rule]]`, and what it adds to the model.

use crate::load;
use ingress::classify::{Condition, Field};

const PORTS: &str =
    "[[port]]\nid = 63\ndevice = 'net_null1'\nto = 0\n[[port]]\nid = 0\ndevice = 'net_null0'\nto = 63\n";

fn with_rule(keys: &str) -> Result<scenario::Scenario, scenario::input::Error> {
    load(&format!("{PORTS}[[port.rule]]\n{keys}"), &[])
}

#[test]
fn addresses_and_ranges_become_intervals() {
    let cases = [
        ("vlan = 0x10", Field::Vlan, 16, 16),
        ("dst_udp = '5000 - 5063'", Field::DestinationUdp, 5000, 5063),
        ("src_ip = '10.0.0.77/27'", Field::SourceIpv4, 0x0a00_0040, 0x0a00_005f),
        ("dst_ip = '::/0'", Field::DestinationIpv6, 0, u128::MAX),
        ("dst_ip = '::1'", Field::DestinationIpv6, 1, 1),
        ("dst_mac = '02-00-00-00-00-Ff/44'", Field::DestinationMac, 0x0200_0000_00f0, 0x0200_0000_00ff),
    ];
    for (key, field, first, last) in cases {
        let ports = with_rule(&format!("{key}\nclass = 1")).unwrap().ports();
        assert_eq!(ports[1].rules[0].conditions, [Condition { field, first, last }], "{key}");
    }
}

#[test]
fn the_model_expects_the_ports_and_classes_of_rules() {
    let scenario = with_rule("vlan = '1-4'\nfrom = '4-7'\nto = '8-9'\nclass = 5").unwrap();
    assert_eq!(scenario.ports()[1].ports.as_slice(), [0, 4, 5, 6, 7]);
    let model = scenario.model();
    let engine::Topology::Network(network) = &model.topology else { panic!("the default is a network") };
    let demand = &network.demand.as_ref().unwrap()[1];
    assert_eq!((demand.from.as_slice(), demand.to.as_slice()), (&[0, 4, 5, 6, 7][..], &[8, 9, 63][..]));
    assert_eq!(model.classes, 6);
}

#[test]
fn a_bad_rule_names_its_line_and_key() {
    let cases = [
        ("vlan = 4096\nto = 1", "10: port.1.rule.0.vlan", "0 to 4095"),
        ("pcp = '7-0'\nto = 1", "10: port.1.rule.0.pcp", "rising"),
        ("dst_ip = '10.0.0.0/33'\nto = 1", "10: port.1.rule.0.dst_ip", "prefix"),
        ("src_mac = '02:00'\nto = 1", "10: port.1.rule.0.src_mac", "02:00:00:00:00:01"),
        ("vlan = 1", "10: port.1.rule.0.vlan", "add from, to or class"),
        ("vlan = 1\nclass = 8", "11: port.1.rule.0.class", "0 to 7"),
        ("vlan = 1\nto = 64", "11: port.1.rule.0.to", "no port 64"),
        ("vlan = 1\nto = '1-2'", "11: port.1.rule.0.to", "no range"),
        ("vlan = '1-2'\nto = '1-3'", "11: port.1.rule.0.to", "only 2 values"),
        ("vlan = '1-2'\npcp = '1-2'\nto = '1-2'", "12: port.1.rule.0.to", "both vlan and pcp"),
        ("vlan = 1\nfrom = 63", "11: port.1.rule.0.from", "already has a device, in port.0"),
    ];
    for (keys, place, part) in cases {
        let error = with_rule(keys).unwrap_err().to_string();
        assert!(error.contains(place) && error.contains(part), "{keys}: {error}");
    }
}

#[test]
fn captures_lie_beside_the_scenario_but_for_an_input_that_is_only_in_the_working_folder() {
    let folder = tempfile::tempdir().unwrap();
    let (beside, here) = (folder.path().display(), std::env::current_dir().unwrap());
    let file = folder.path().join("lab.toml");
    std::fs::write(&file, "[[port]]\nid = 0\ndevice = 'net_pcap0,rx_pcap=Cargo.toml,tx_pcap=build.rs'")
        .unwrap();
    let device = || {
        scenario::Scenario::load(file.to_str(), scenario::Demo::Live, &[]).unwrap().ports().remove(0).device
    };
    assert_eq!(
        device(),
        format!("net_pcap0,rx_pcap={}/Cargo.toml,tx_pcap={beside}/build.rs", here.display())
    );
    std::fs::write(folder.path().join("Cargo.toml"), "").unwrap();
    assert_eq!(device(), format!("net_pcap0,rx_pcap={beside}/Cargo.toml,tx_pcap={beside}/build.rs"));
}
