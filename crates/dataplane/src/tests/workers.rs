//! One device on several I/O workers, with and without packs.

use super::fake::Nic;
use super::faults::{generated, pair, trunks};
use super::rig::{Run, feed, frame, run};
use super::us;
use crate::Config;
use egress::Outcomes;
use engine::Placement;
use ingress::Replay;
use primitives::{PackLimits, Packet, Rate, Time};

fn carried(config: Config, generated: &[Packet], workers: usize) -> Run {
    let mut nic = Nic::valid();
    feed(&mut nic, 2000, |serial| frame(serial % 3, serial));
    run(config, vec![nic, Nic::valid()], generated, workers)
}

/// What became of each frame, in the order of a packet file.
fn fates(outcomes: &Outcomes) -> Vec<(Time, u16, u16, String)> {
    let delivered = outcomes
        .delivered
        .iter()
        .map(|frame| (frame.packet, format!("{:?}", (frame.start, frame.departure))));
    let all =
        delivered.chain(outcomes.dropped.iter().map(|frame| (frame.packet, frame.reason.name().into())));
    let mut fates: Vec<_> =
        all.map(|(packet, fate)| (packet.arrival, packet.entry, packet.from, fate)).collect();
    fates.sort();
    fates
}

#[test]
fn every_worker_takes_its_share_and_no_two_stamps_tie() {
    for workers in [2, 3] {
        let run = carried(pair(), &[], workers);
        // Eight flows go to four queues or six, of which each worker has two.
        assert!(run.worked.iter().all(|worker| worker.frames >= 2000 / 4), "{:?}", run.worked);
        let mut arrivals: Vec<_> = run.outcomes.arrivals.iter().map(|packet| packet.arrival).collect();
        arrivals.sort();
        assert!(arrivals.len() == 2000 && arrivals.windows(2).all(|two| two[1] > two[0]));
    }
}

#[test]
fn a_run_replays_exactly_on_any_number_of_workers_with_room_or_without() {
    let packs = [None, Some(PackLimits { bytes: 525, wait: us(25) })];
    for (packs, workers) in packs.into_iter().flat_map(|packs| [1, 2, 3].map(|workers| (packs, workers))) {
        for (config, buffer) in [(pair(), 1 << 20), (pair(), 4000), (trunks(), 4000)] {
            let live = carried(Config { packs, ingress_buffer: buffer, ..config }, &generated(1000), workers);
            assert_eq!(live.outcomes.dropped.is_empty(), buffer > 4000);
            let mut trace = live.outcomes.arrivals.clone();
            trace.sort_by_key(|packet| (packet.arrival, packet.entry));
            let mut replay = [Outcomes::default()];
            engine::run(
                &live.model,
                &Placement::automatic(&live.model, &[]),
                &mut [Replay::new(trace)],
                &mut replay,
            )
            .unwrap();
            assert!(fates(&live.outcomes) == fates(&replay[0]), "{packs:?} on {workers} with {buffer} B");
        }
    }
}

#[test]
fn a_slow_port_holds_its_frames_and_keeps_each_flow_in_order() {
    let rate = Rate::from_bps(400_000_000);
    let packs = Some(PackLimits { bytes: 1000, wait: us(100) });
    let run = carried(Config { rate, channels: vec![rate], packs, delay: us(300), ..pair() }, &[], 2);
    let serials = run.nics[1].outgoing.iter().map(|sent| u16::from_be_bytes([sent[16], sent[17]]));
    for flow in 0..8 {
        assert!(serials.clone().filter(|serial| serial % 8 == flow).eq((flow..2000).step_by(8)));
    }
}
