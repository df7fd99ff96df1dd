//! The whole pipeline on fake NICs: every frame and mbuf is accounted for, whatever they do.

use super::fake::{Faults, Nic};
use super::rig::{Run, feed, frame, run};
use super::{config, us};
use crate::Config;
use ingress::classify::{Condition, Field, Rule};
use primitives::{DropReason, PackLimits, Packet, Rate, Time};

const FRAMES: u16 = 2000;

pub(super) fn pair() -> Config {
    config(&[(0, &[63]), (63, &[0])])
}

/// VLANs 0 to 63 enter at the even ports, on the first NIC, and go to the odd ones, on the second.
pub(super) fn trunks() -> Config {
    let mut config = pair();
    let [even, odd] = [0, 1].map(|first| (first..64).step_by(2).collect::<primitives::PortSet>());
    let conditions = vec![Condition { field: Field::Vlan, first: 0, last: 63 }];
    config.ports[0].rules.push(Rule { conditions, from: even.clone(), to: odd.clone(), classes: vec![3] });
    (config.ports[0].ports, config.ports[1].ports) = (even, odd);
    config
}

/// Both NICs get frames and have the `faults`, on each of the ways that a frame can take.
fn on_every_path(faults: &Faults, check: impl Fn(&Run)) {
    let mut one_queue = pair();
    one_queue.ports.iter_mut().for_each(|port| port.queues = Some(1));
    let packed = Config { packs: Some(PackLimits { bytes: 500, wait: us(30) }), ..trunks() };
    for (config, shards, tx_queues) in
        [(one_queue, 1, 1), (pair(), 2, 8), (trunks(), 2, 8), (trunks(), 2, 1), (packed, 2, 8)]
    {
        let nics = [0, 1].map(|_| {
            let mut nic = Nic { faults: faults.clone(), most_descriptors: 64, ..Nic::valid() };
            nic.info.tx_queues = tx_queues;
            feed(&mut nic, FRAMES, |serial| frame(serial % 8 * 8, serial));
            nic
        });
        let run = run(config, nics.into(), &[], shards);
        for (device, nic) in run.nics.iter().enumerate() {
            let (peer, lost) = (1 - device, run.closed.devices[device].lost.missed + nic.never_arrived);
            assert_eq!(nic.read + lost, u64::from(FRAMES));
            assert_eq!(nic.read, run.nics[peer].outgoing.len() as u64 + run.outputs[peer].refused);
            // Each flow comes out in order and unchanged.
            let mut next = [0; 8];
            for sent in &nic.outgoing {
                let serial = u16::from_be_bytes([sent[16], sent[17]]);
                assert!(std::mem::replace(&mut next[usize::from(serial % 8)], serial + 1) <= serial);
                assert_eq!(*sent, frame(serial % 8 * 8, serial));
            }
        }
        assert!(run.outcomes.dropped.iter().all(|frame| frame.reason == DropReason::TxRefused));
        assert_eq!(run.outcomes.dropped.len() as u64, run.outputs[0].refused + run.outputs[1].refused);
        check(&run);
    }
}

#[test]
fn harmless_faults_lose_nothing() {
    let faults = [
        Faults::default(),
        Faults { rounds_down: true, ..Faults::default() },
        Faults { takes_part: true, ..Faults::default() },
        Faults { frees_late: true, ..Faults::default() },
        Faults { refuses_features: true, ..Faults::default() },
        Faults {
            rounds_down: true,
            takes_part: true,
            frees_late: true,
            refuses_features: true,
            ..Faults::default()
        },
    ];
    for faults in &faults {
        on_every_path(faults, |run| {
            assert_eq!(run.outcomes.delivered.len(), 2 * usize::from(FRAMES), "{faults:?}")
        });
    }
}

#[test]
fn a_nic_that_takes_nothing_does_not_hang_the_run() {
    let faults = Faults { takes_none: true, ..Faults::default() };
    on_every_path(&faults, |run| assert_eq!(run.outcomes.dropped.len(), 2 * usize::from(FRAMES)));
}

#[test]
fn a_dry_pool_and_full_queues_are_counted_by_the_nic() {
    let during = [us(1000), us(3000)];
    on_every_path(&Faults { dry: during, ..Faults::default() }, |run| {
        assert!(run.closed.devices.iter().all(|device| device.lost.no_mbuf > 0 && device.lost.missed > 0));
    });
    on_every_path(&Faults { unread: during, ..Faults::default() }, |run| {
        assert!(run.closed.devices.iter().all(|device| device.lost.no_mbuf == 0 && device.lost.missed > 0));
    });
}

#[test]
fn a_link_that_drops_is_noticed_and_frames_wait_for_it_a_while() {
    for (until, comes_back) in [(us(2000), true), (Time::NEVER, false)] {
        on_every_path(&Faults { link_down: [us(1000), until], ..Faults::default() }, |run| {
            assert!(run.closed.devices.iter().all(|device| device.link_downs == 1));
            assert_eq!(run.outcomes.dropped.is_empty(), comes_back);
        });
    }
}

#[test]
fn what_a_nic_loses_before_and_after_the_run_is_not_held_against_it() {
    let mut nic = Nic { most_descriptors: 64, ..Nic::valid() };
    // The last frames are in the fabric for 260 µs after the end.
    for (time, count) in [(0, 1000), (5900, 10), (6150, 1000)] {
        nic.incoming.extend((0..count).map(|serial| (us(time), frame(0, serial))));
    }
    let run = run(pair(), vec![nic, Nic::valid()], &[], 1);
    assert_eq!((run.outcomes.delivered.len(), run.closed.devices[0].lost.missed), (10, 0));
    assert_eq!(run.nics[0].counters.missed, 2 * (1000 - 4 * 64));
}

#[test]
fn workers_go_on_polling_while_slow_counters_are_read() {
    let mut nic = Nic { faults: Faults { has_slow_counters: true, ..Faults::default() }, ..Nic::valid() };
    feed(&mut nic, FRAMES, |serial| frame(0, serial));
    let run = run(pair(), vec![nic, Nic::valid()], &[], 1);
    assert_eq!((run.outcomes.delivered.len(), run.closed.devices[0].lost.missed), (FRAMES.into(), 0));
}

#[test]
fn frames_with_a_wrong_crc_are_counted_though_the_nic_counts_them_apart() {
    let mut nic = Nic::valid();
    feed(&mut nic, 7, |serial| [&frame(0, serial), super::bursts::WRONG_CRC].concat());
    assert_eq!(run(pair(), vec![nic, Nic::valid()], &[], 1).closed.devices[0].lost.rx_errors, 7);
}

#[test]
fn a_short_frame_is_padded_for_a_nic() {
    let mut nic = Nic::valid();
    feed(&mut nic, 3, |serial| vec![9; 14 + usize::from(serial)]);
    let sent = &run(pair(), vec![nic, Nic::valid()], &[], 1).nics[1].outgoing;
    assert!(sent.iter().eq(&[14, 15, 16].map(|length| [vec![9; length], vec![0; 60 - length]].concat())));
}

#[test]
fn multi_packet_queues_are_turned_on_and_never_meet_fast_free() {
    let (mut config, mut nic) = (pair(), Nic::valid());
    config.ports[0].device += ",mprq_en=1";
    feed(&mut nic, 10, |serial| frame(0, serial));
    let run = run(config, vec![nic, Nic::valid()], &[], 1);
    assert!(run.nics[0].attaches_buffers && run.nics[1].outgoing.len() == 10);
}

#[test]
fn a_flood_shares_its_mbuf_among_nics_on_two_nodes() {
    for socket in [0, 1] {
        let mut nics = [0, 1, 2]
            .map(|_| Nic { faults: Faults { frees_late: true, ..Faults::default() }, ..Nic::valid() });
        nics[2].info.socket = socket;
        feed(&mut nics[0], 100, |serial| frame(0, serial));
        let run = run(config(&[(0, &[]), (1, &[]), (63, &[])]), nics.into(), &[], 1);
        assert!(run.nics.iter().map(|nic| nic.outgoing.len()).eq([0, 100, 100]));
    }
}

#[test]
fn rules_choose_ports_and_class_across_shards() {
    let mut nic = Nic::valid();
    feed(&mut nic, 65, |vlan| frame(vlan, 0));
    let run = run(trunks(), vec![nic, Nic::valid()], &[], 2);
    let mut routes: Vec<_> = run
        .outcomes
        .delivered
        .iter()
        .map(|frame| (frame.packet.class, frame.packet.from, frame.packet.to))
        .collect();
    routes.sort();
    let by_rule = (0..64).map(|vlan| (3, vlan & !1, vlan | 1));
    assert!(routes.into_iter().eq([(0, 0, 63)].into_iter().chain(by_rule)));
}

#[test]
fn ports_that_send_more_than_their_wire_carries_are_found_out() {
    // Half of 1 Gbit/s for 4 ms, against a wire of just over that and of half that.
    for (megabits, peak, backlog_ms) in [(520, 0.96, 0.0), (250, 2.0, 4.0)] {
        let (mut config, mut nic) = (trunks(), Nic::valid());
        config.ports[1].wire_rate = Rate::from_bps(megabits * 1_000_000);
        feed(&mut nic, FRAMES, |serial| frame(serial % 64, 0));
        let load = run(config, vec![nic, Nic::valid()], &[], 2).closed.devices[1].wire.unwrap();
        assert_eq!(load.overloaded, peak > 1.0);
        // Sums over a millisecond may miss a part of one at each end.
        assert!((load.backlog.ns_f64() / 1e6 - backlog_ms).abs() < 2.2, "{load:?}");
        assert!(load.peak > 0.95 * peak, "{load:?}");
    }
}

pub(super) fn generated(count: u64) -> Vec<Packet> {
    let packet = |serial: u64| Packet {
        arrival: us(5 * serial),
        token: u64::MAX,
        bytes: 105,
        to: 63,
        ..Packet::default()
    };
    (0..count).map(packet).collect()
}

#[test]
fn generated_frames_share_a_port_with_real_ones_and_reach_no_device() {
    for shards in [1, 2] {
        let mut nic = Nic::valid();
        feed(&mut nic, FRAMES, |serial| frame(0, serial));
        let run = run(pair(), vec![nic, Nic::valid()], &generated(1000), shards);
        assert_eq!((run.outcomes.delivered.len(), run.nics[1].outgoing.len()), (3000, 2000));
    }
}

#[test]
fn generated_frames_come_back_over_a_cable_and_are_timed() {
    let troubled =
        Faults { takes_part: true, frees_late: true, dry: [us(2000), us(2500)], ..Faults::default() };
    for faults in [Faults::default(), troubled] {
        let mut config = pair();
        config.ports[1].send_generated = true;
        // The last leave the fabric after the end of the run.
        let run = run(
            config,
            vec![Nic::valid(), Nic { cable: Some(0), faults, ..Nic::valid() }],
            &generated(1200),
            1,
        );
        let [(1, times)] = &run.worked[0].returns[..] else { panic!("only the second NIC sends") };
        assert_eq!(
            (run.outputs[1].generated, times.count(), run.outcomes.arrivals.len()),
            (1200, 1200, 1200)
        );
        // The cable takes 50 µs, and the clock moves 2 µs whenever it is read.
        let times = times.percentiles();
        assert!(times.min >= 50e3 && times.p50 < 80e3, "{times:?}");
    }
}
