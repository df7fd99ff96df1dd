//! Which port each address was last seen on.

use primitives::Port;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const WAYS: usize = 8;
const SET_BITS: u32 = 13;

/// An Ethernet address in the low 48 bits, first byte highest.
pub(crate) type Mac = u64;

/// 65,536 addresses in sets of one cache line, shared by all workers. An entry is one word, address above port,
/// and nothing else is published through it. A race or a full set can only lose an entry, which costs a flood.
#[derive(Debug)]
pub(crate) struct MacTable(Box<[Set]>);

#[derive(Debug, Default)]
#[repr(align(64))]
struct Set([AtomicU64; WAYS]);

impl MacTable {
    pub(crate) fn new() -> Self {
        Self((0..1 << SET_BITS).map(|_| Set::default()).collect())
    }

    #[inline]
    fn hash(mac: Mac) -> u64 {
        mac.wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    #[inline]
    fn set(&self, mac: Mac) -> &[AtomicU64; WAYS] {
        &self.0[(Self::hash(mac) >> (64 - SET_BITS)) as usize].0
    }

    /// The all-zero address marks an empty entry, and is never learnt.
    #[inline]
    pub(crate) fn learn(&self, mac: Mac, port: Port) {
        let (set, entry) = (self.set(mac), mac << 16 | u64::from(port));
        let own_or_empty = set.iter().find(|way| [mac, 0].contains(&(way.load(Relaxed) >> 16)));
        // A full set evicts by bits of the hash that did not choose the set.
        let way = own_or_empty.unwrap_or(&set[(Self::hash(mac) >> 32) as usize % WAYS]);
        // Writing only on a change keeps the line shared between cores.
        if mac != 0 && way.load(Relaxed) != entry {
            way.store(entry, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn find(&self, mac: Mac) -> Option<Port> {
        let entry = self.set(mac).iter().map(|way| way.load(Relaxed)).find(|entry| entry >> 16 == mac)?;
        (mac != 0).then_some(entry as Port)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_station_that_moves_is_found_on_its_new_port() {
        let table = MacTable::new();
        table.learn(7, 1);
        table.learn(7, 0);
        assert_eq!([7, 8, 0].map(|mac| table.find(mac)), [Some(0), None, None]);
    }

    #[test]
    fn a_full_table_still_learns_and_never_answers_wrongly() {
        let table = MacTable::new();
        let stations = 1..300_000;
        for mac in stations.clone() {
            table.learn(mac, mac as Port);
            assert_eq!(table.find(mac), Some(mac as Port));
        }
        let known: Vec<_> = stations.filter_map(|mac| Some((mac, table.find(mac)?))).collect();
        assert_eq!(known.len(), WAYS << SET_BITS);
        assert!(known.iter().all(|&(mac, port)| port == mac as Port));
    }
}
