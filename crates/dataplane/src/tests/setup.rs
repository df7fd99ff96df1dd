//! What fake NICs are asked for, and what follows when they refuse.

use super::fake::{Fake, Faults, Nic, State};
use super::rig::open;
use super::{config, us};
use crate::{Config, Error};
use dpdk_sys::PortSetup;
use primitives::Rate;
use std::sync::atomic::AtomicBool;

fn pair() -> Config {
    config(&[(0, &[63]), (63, &[0])])
}

/// With a valid NIC first: the world after a start and a close, and the warnings.
pub(super) fn started(config: &Config, change: impl FnOnce(&mut Nic)) -> (Fake, String) {
    let mut nic = Nic::valid();
    change(&mut nic);
    let fake = Fake::new(vec![Nic::valid(), nic]);
    let warnings = open(&fake, config).unwrap().wait_for_links(&AtomicBool::new(true));
    (fake, warnings.iter().map(|warning| format!("{}; {}\n", warning.problem, warning.fix)).collect())
}

#[test]
fn a_nic_gets_rss_and_fast_free_only_as_far_as_it_offers_them() {
    let setup = |change: fn(&mut Nic)| started(&pair(), change).0.world().nics[1].setup;
    let full = PortSetup {
        rss_types: 0b1010,
        mtu: 1500,
        rx_queues: 4,
        tx_queues: 1,
        fast_free: true,
        ..PortSetup::default()
    };
    assert_eq!(setup(|_| {}), full);
    assert_eq!(setup(|nic| nic.info.rx_queues = 2), PortSetup { rx_queues: 2, ..full });
    assert_eq!(setup(|nic| nic.info.rss_types = 0), PortSetup { rss_types: 0, rx_queues: 1, ..full });
    assert_eq!(setup(|nic| nic.info.fast_free = false), PortSetup { fast_free: false, ..full });
    // Frames then cross from one pool to the queues of the other.
    assert_eq!(setup(|nic| nic.info.socket = 1), PortSetup { fast_free: false, ..full });
}

#[test]
fn what_a_nic_will_not_do_is_a_warning() {
    assert_eq!(started(&pair(), |_| {}).1, "");
    assert_eq!(started(&pair(), |nic| nic.faults.has_no_pause_call = true).1, "");
    let (_, warnings) = started(&pair(), |nic| nic.faults.refuses_features = true);
    assert!(
        ["one plain queue", "pause", "promiscuous"].iter().all(|part| warnings.contains(part)),
        "{warnings}"
    );
    assert!(started(&pair(), |nic| nic.faults.link_down[1] = us(1)).1.contains("link is down"));
    let mut config = pair();
    (config.ports[1].queues, config.ports[1].wire_rate) = (Some(8), Rate::from_gbps(100));
    let (_, warnings) = started(&config, |nic| nic.info.rx_queues = 2);
    assert!(warnings.contains("2 queues, not 8") && warnings.contains("wire_rate = \"1000M\""), "{warnings}");
}

#[test]
fn the_start_waits_for_a_slow_link() {
    let faults = Faults { link_down: [us(0), us(1)], ..Faults::default() };
    let fake = Fake::new(vec![Nic::valid(), Nic { faults, ..Nic::valid() }]);
    let testbed = open(&fake, &pair()).unwrap();
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| testbed.wait_for_links(&AtomicBool::new(false)));
        std::thread::sleep(std::time::Duration::from_millis(150));
        assert!(!waiting.is_finished());
        fake.world().now = us(1);
        assert!(waiting.join().unwrap().is_empty());
    });
}

#[test]
fn descriptors_are_a_power_of_two_within_the_limit() {
    assert_eq!(started(&pair(), |_| {}).0.world().nics[1].descriptors, [1024, 1024]);
    let mut config = pair();
    config.ports[1].descriptors = [Some(4096), Some(512)];
    let (fake, warnings) = started(&config, |nic| nic.most_descriptors = 4064);
    assert_eq!(fake.world().nics[1].descriptors, [2048, 512]);
    assert!(warnings.contains("set rx_descriptors = 2048") && !warnings.contains("tx_"), "{warnings}");
}

#[test]
fn each_node_has_a_pool_for_its_queues_and_its_share_of_the_fabric() {
    for socket in [-1, 1] {
        let (fake, _) = started(&pair(), |nic| nic.info.socket = socket);
        let pools = &fake.world().pools;
        // Two rings for each receive queue and as much to be stamped, both transmit queues, half a buffer of 64 B frames, the
        // egress and the caches.
        let least = 4 * 4 * 1024 + 2 * 1024 + (1 << 20) / 2 / 64 + 1024 + 2 * 768;
        assert!(
            pools.len() == 2 && pools.iter().all(|(pool, _)| (least..2 * least).contains(&pool.mbufs)),
            "{pools:?}"
        );
    }
}

#[test]
fn jumbo_frames_fit_one_mbuf_and_the_mtu_even_without_a_tag() {
    let (fake, warnings) = started(&Config { mtu: 9018, ..pair() }, |_| {});
    assert_eq!((fake.world().nics[1].setup.mtu, warnings.as_str()), (9000, ""));
}

#[test]
fn a_failed_start_names_its_device_and_fix_and_closes_all() {
    type Case = (fn(&mut super::fake::World), Option<usize>, &'static str);
    let cases: [Case; 4] = [
        (|world| world.nics.truncate(1), Some(1), "dpdk-devbind.py"),
        (|world| world.nics[1].info.largest_frame = 1518, Some(1), "mtu = \"1518B\""),
        (|world| world.nics[1].faults.will_not_start = true, Some(1), "would not start"),
        (|world| world.has_no_memory = true, None, "MiB of hugepages on NUMA node 0"),
    ];
    for (change, device, part) in cases {
        let fake = Fake::new(vec![Nic::valid(), Nic::valid()]);
        change(&mut fake.world());
        let error = open(&fake, &pair()).unwrap_err();
        assert!(error.to_string().contains(part), "{error}");
        assert_eq!(if let Error::Device { index, .. } = error { Some(index) } else { None }, device);
        assert!(fake.world().nics.iter().all(|nic| nic.state == State::Closed));
    }
}
