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
    InTurn { from: Port, ports: Box<[Port]>, turn: usize },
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
            Self::InTurn { from: own.id, ports: own.to.as_slice().into(), turn: 0 }
        }
    }

    pub(crate) fn needs_addresses(&self) -> bool {
        matches!(self, Self::Bridge { .. })
    }

    /// Offers sound frames of up to `largest` bytes to the VOQ of each port that they go to.
    #[inline(always)]
    pub(crate) fn offer(
        &mut self,
        largest: u32,
        packets: impl ExactSizeIterator<Item = Packet>,
        addresses: &[[u8; 12]],
        devices: &mut impl Devices,
        ingress: &mut Ingress,
    ) {
        match self {
            Self::InTurn { from, ports, turn } => {
                let mut next = *turn;
                let in_turn = packets.map(|packet| {
                    let to = ports[next];
                    next = if next + 1 == ports.len() { 0 } else { next + 1 };
                    Packet { to, ..packet }
                });
                ingress.offer_all(*from, largest, in_turn);
                *turn = next;
            }
            Self::Bridge { table, others } => {
                for (packet, addresses) in packets.zip(addresses) {
                    bridge(table, others, packet, addresses, devices, ingress);
                }
            }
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
