//! Everything above the driver, against a strict fake NIC.

mod arrivals;
mod bursts;
mod fake;
mod faults;
mod offloads;
mod plans;
mod rig;
mod scripted;
mod setup;
mod workers;

use crate::{Attachment, Config};
use primitives::{Port, Rate, Time};

fn us(count: u64) -> Time {
    Time::from_ns(count * 1000)
}

/// NICs at 1 Gbit/s, each with its fabric port and where it sends.
pub(crate) fn config(ports: &[(Port, &[Port])]) -> Config {
    let attach = |&(id, to): &(Port, &[Port])| Attachment {
        id,
        device: format!("0000:{id:02x}:00.0"),
        to: to.to_vec(),
        ports: [id].into_iter().collect(),
        wire_rate: Rate::from_gbps(1),
        queues: None,
        descriptors: [None; 2],
        timestamps: None,
        timed_send: false,
        gather: None,
        steer: None,
        speed: None,
        workers: vec![0],
        send_generated: false,
        rules: Vec::new(),
    };
    Config {
        ports: ports.iter().map(attach).collect(),
        first_entry: 0,
        shards: std::iter::once(0..64).collect(),
        eal: Vec::new(),
        rate: Rate::from_gbps(1),
        channels: vec![Rate::from_gbps(1)],
        packs: None,
        delay: Time::ZERO,
        log_arrivals: true,
        overhead: 20,
        mtu: 1522,
        duration: Time::NEVER,
        max_lag: us(10_000),
        ingress_buffer: 1 << 20,
        egress_frames: 1024,
        workers: 1,
        local_workers: vec![Some(0)],
    }
}
