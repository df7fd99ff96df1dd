//! The choice of a frame's egress ports.

use crate::Config;
use crate::devices::Devices;
use crate::mac_table::{Mac, MacTable};
use ingress::Ingress;
use primitives::{DropReason, Packet, Port};
use std::sync::Arc;

const GROUP_BIT: Mac = 1 << 40;

/// How one port forwards.
#[derive(Debug)]
pub(crate) enum Forwarding {
    /// To each of `ports` in turn, without a look at the frame.
    InTurn { ports: Box<[Port]>, turn: usize },
    /// As a learning bridge, which floods to `others`.
    Bridge { table: Arc<MacTable>, others: Box<[Port]> },
}

impl Forwarding {
    pub(crate) fn new(config: &Config, device: usize, table: &Arc<MacTable>) -> Self {
        let own = &config.ports[device];
        if own.to.is_empty() {
            let others = config.ports.iter().map(|port| port.id).filter(|&id| id != own.id).collect();
            Self::Bridge { table: Arc::clone(table), others }
        } else {
            Self::InTurn { ports: own.to.as_slice().into(), turn: 0 }
        }
    }

    pub(crate) fn needs_addresses(&self) -> bool {
        matches!(self, Self::Bridge { .. })
    }

    /// Offers a sound frame to the VOQ of each port that it goes to.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        packet: Packet,
        addresses: &[u8; 12],
        devices: &mut impl Devices,
        ingress: &mut Ingress,
    ) {
        match self {
            Self::InTurn { ports, turn } => {
                let to = ports[*turn];
                *turn = if *turn + 1 == ports.len() { 0 } else { *turn + 1 };
                ingress.offer(Packet { to, ..packet });
            }
            Self::Bridge { table, others } => bridge(table, others, packet, addresses, devices, ingress),
        }
    }
}

#[inline(never)]
fn bridge(
    table: &MacTable,
    others: &[Port],
    packet: Packet,
    addresses: &[u8; 12],
    devices: &mut impl Devices,
    ingress: &mut Ingress,
) {
    let mac = |bytes: &[u8]| bytes.iter().fold(0, |mac, &byte| mac << 8 | Mac::from(byte));
    let (destination, source) = (mac(&addresses[..6]), mac(&addresses[6..]));
    if source & GROUP_BIT != 0 {
        return ingress.refuse(packet, DropReason::Malformed);
    }
    table.learn(source, packet.from);
    // Group addresses are never learnt, so they flood.
    match table.find(destination) {
        Some(to) if to != packet.from => ingress.offer(Packet { to, ..packet }),
        None if !others.is_empty() => {
            devices.share(packet.token, others.len() - 1);
            others.iter().for_each(|&to| ingress.offer(Packet { to, ..packet }));
        }
        _ => ingress.refuse(packet, DropReason::NoRoute),
    }
}
