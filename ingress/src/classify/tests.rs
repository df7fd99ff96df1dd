//! Frames are built by `etherparse`, which shares no code with the classifier.

use super::Field::*;
use super::*;
use etherparse::{
    IpFragOffset, IpHeaders, IpNumber, Ipv4Header, Ipv6Extensions, Ipv6FragmentHeader, Ipv6Header,
    Ipv6RawExtHeader, PacketBuilder, SingleVlanHeader, VlanHeader,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const FIELDS: [Field; 11] = [
    DestinationMac,
    SourceMac,
    Vlan,
    Pcp,
    Dscp,
    SourceIpv4,
    DestinationIpv4,
    SourceIpv6,
    DestinationIpv6,
    SourceUdp,
    DestinationUdp,
];

/// A frame with or without a tag, options, extensions and fragments, and the fields that it has.
fn random_frame(rng: &mut impl Rng) -> (Vec<u8>, Vec<(Field, u128)>) {
    let value = |bytes: &[u8]| bytes.iter().fold(0, |value, &byte| value << 8 | u128::from(byte));
    let (macs, dscp, udp): ([[u8; 6]; 2], u8, [u16; 2]) =
        (rng.random(), rng.random_range(0..64), rng.random());
    let mut fields =
        vec![(SourceMac, value(&macs[0])), (DestinationMac, value(&macs[1])), (Dscp, dscp.into())];
    let fragment = IpFragOffset::try_new(rng.random_range(0..2)).unwrap();
    if fragment.value() == 0 {
        fields.extend([(SourceUdp, udp[0].into()), (DestinationUdp, udp[1].into())]);
    }
    let ip = if rng.random() {
        let mut header = Ipv4Header::new(0, 64, IpNumber::UDP, rng.random(), rng.random()).unwrap();
        (header.dscp, header.fragment_offset) = (dscp.try_into().unwrap(), fragment);
        header.options = [1; 40][..4 * rng.random_range(0..=10)].try_into().unwrap();
        fields.extend([(SourceIpv4, value(&header.source)), (DestinationIpv4, value(&header.destination))]);
        IpHeaders::Ipv4(header, Default::default())
    } else {
        let (source, destination): ([u8; 16], [u8; 16]) = rng.random();
        fields.extend([(SourceIpv6, value(&source)), (DestinationIpv6, value(&destination))]);
        let options = Ipv6RawExtHeader::new_raw(IpNumber::UDP, &[0; 14]).ok();
        let extensions = Ipv6Extensions {
            hop_by_hop_options: options.filter(|_| rng.random()),
            fragment: Some(Ipv6FragmentHeader::new(IpNumber::UDP, fragment, true, 1))
                .filter(|_| fragment.value() > 0 || rng.random()),
            ..Default::default()
        };
        IpHeaders::Ipv6(
            Ipv6Header { traffic_class: dscp << 2 | 3, source, destination, ..Default::default() },
            extensions,
        )
    };
    let link = PacketBuilder::ethernet2(macs[0], macs[1]);
    let packet = if rng.random() {
        let (vlan, pcp): (u16, u8) = (rng.random_range(0..4096), rng.random_range(0..8));
        fields.extend([(Vlan, vlan.into()), (Pcp, pcp.into())]);
        let tag = SingleVlanHeader {
            vlan_id: vlan.try_into().unwrap(),
            pcp: pcp.try_into().unwrap(),
            drop_eligible_indicator: rng.random(),
            ..Default::default()
        };
        let inner = SingleVlanHeader::default();
        let both = VlanHeader::Double(etherparse::DoubleVlanHeader { outer: tag.clone(), inner });
        link.vlan(if rng.random() { both } else { VlanHeader::Single(tag) }).ip(ip)
    } else {
        link.ip(ip)
    };
    let mut frame = Vec::new();
    packet.udp(udp[0], udp[1]).write(&mut frame, &[7; 8]).unwrap();
    (frame, fields)
}

#[test]
fn each_field_is_found_whole_or_not_at_all() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..1000 {
        let (frame, fields) = random_frame(&mut rng);
        for field in FIELDS {
            let expected = fields.iter().find(|(own, _)| *own == field).map(|&(_, value)| value);
            assert_eq!(Headers::of(&frame).get(field), expected, "{field:?} of {frame:02x?}");
            let cut = Headers::of(&frame[..rng.random_range(0..frame.len())]).get(field);
            assert!(cut.is_none() || cut == expected, "{field:?} of part of {frame:02x?}");
        }
    }
}

#[test]
fn damaged_frames_get_only_what_the_rules_name() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let rules = FIELDS.map(|field| Rule {
        conditions: vec![Condition { field, first: 0, last: u128::MAX }],
        to: (5..8).collect(),
        ..Rule::default()
    });
    for _ in 0..20_000 {
        let (mut frame, _) = random_frame(&mut rng);
        for _ in 0..8 {
            let at = rng.random_range(0..frame.len());
            frame[at] = [0, 17, 44, 51, 0x81, rng.random()][rng.random_range(0..6)];
        }
        frame.truncate(rng.random_range(6..200));
        let Choice { from, to, class } = classify(&rules, &frame);
        assert!(from.is_none() && class.is_none() && matches!(to, Some(5..8)), "{frame:02x?}");
    }
}

fn tagged(vlan: u16, pcp: u16) -> Vec<u8> {
    [&[2; 12][..], &[0x81, 0], &(pcp << 13 | vlan).to_be_bytes(), &[0x88, 0xb5]].concat()
}

#[test]
fn a_range_is_cut_in_equal_parts_and_later_rules_win_field_by_field() {
    let when = |field, first, last| vec![Condition { field, first, last }];
    let rules = [
        Rule {
            conditions: when(Vlan, 100, 107),
            from: (0..8).collect(),
            to: (62..64).collect(),
            classes: vec![],
        },
        Rule { conditions: when(Pcp, 0, 7), classes: (0..8).collect(), ..Rule::default() },
        Rule { conditions: when(Vlan, 107, 107), to: (9..10).collect(), ..Rule::default() },
    ];
    let cases = [
        (99, None, None),
        (100, Some(0), Some(62)),
        (103, Some(3), Some(62)),
        (104, Some(4), Some(63)),
        (107, Some(7), Some(9)),
        (108, None, None),
    ];
    for (vlan, from, to) in cases {
        assert_eq!(classify(&rules, &tagged(vlan, 5)), Choice { from, to, class: Some(5) }, "{vlan}");
    }
    assert_eq!(classify(&rules, &[2; 60]), Choice::default());
}

#[test]
fn the_widest_prefix_is_cut_by_its_top_bits() {
    let everything = Condition { field: DestinationIpv6, first: 0, last: u128::MAX };
    let rules = [Rule { conditions: vec![everything], to: (0..4).collect(), ..Rule::default() }];
    for (byte, to) in [(0x00, 0), (0x3f, 0), (0x40, 1), (0xbf, 2), (0xff, 3)] {
        let mut frame = Vec::new();
        let packet = PacketBuilder::ethernet2([2; 6], [2; 6]).ipv6([0; 16], [byte; 16], 64).udp(1, 1);
        packet.write(&mut frame, &[]).unwrap();
        assert_eq!(classify(&rules, &frame).to, Some(to));
    }
}

#[test]
fn the_table_by_vlan_gives_what_the_rules_give() {
    let vlans = |first, last| vec![Condition { field: Field::Vlan, first, last }];
    let rules = vec![
        Rule { classes: vec![1], ..Rule::default() },
        Rule { conditions: vlans(0, 200), from: (0..7).collect(), ..Rule::default() },
        Rule { conditions: vlans(150, 4095), to: (3..9).collect(), classes: vec![2, 5], ..Rule::default() },
    ];
    let classifier = Classifier::new(rules.clone());
    for (ether_type, tag, length) in (0..=u16::MAX)
        .step_by(7)
        .map(|tag| ([0x8100_u16, 0x88a8, 0x0800][usize::from(tag % 3)], tag, 13 + usize::from(tag % 11)))
    {
        let frame =
            [&[9; 12][..], &ether_type.to_be_bytes(), &tag.to_be_bytes(), &[0x81, 0, 0, 5, 8, 0, 0]].concat();
        assert_eq!(
            classifier.choose(&frame[..length]),
            classify(&rules, &frame[..length]),
            "{frame:?} cut to {length}"
        );
    }
}
