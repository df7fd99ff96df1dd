//! Packs, with an event for each timeout.

use super::{Event, Flow, Id, Model};
use primitives::{Delivery, Packet};
use std::collections::BTreeMap;

/// A flow, and the receive queue of its frames if they have one.
type Key = (Flow, Option<u8>);

#[derive(Default)]
pub(super) struct Packs {
    open: BTreeMap<Key, Vec<Id>>,
    /// Those of receive queues, in the order of their closing.
    closed: Vec<Vec<Id>>,
    requested: BTreeMap<Id, Vec<Id>>,
}

impl Model<'_> {
    /// The frames that `id` stands for.
    pub(super) fn frames(&self, id: Id) -> Vec<Id> {
        self.packs.requested.get(&id).cloned().unwrap_or(vec![id])
    }

    fn key(&self, id: Id) -> Key {
        (self.flow(id), self.packets[id].packet.part.queue())
    }

    fn bytes(&self, frames: &[Id]) -> u32 {
        frames.iter().map(|&id| self.packets[id].packet.bytes).sum()
    }

    pub(super) fn pack(&mut self, id: Id) {
        let (key, limits) = (self.key(id), self.config.packs.unwrap());
        if self.packs.open.get(&key).is_some_and(|open| self.bytes(open) + self.bytes(&[id]) > limits.bytes) {
            self.close(key);
        }
        if !self.packs.open.contains_key(&key) {
            self.at(self.now + limits.wait, Event::Timeout(id));
        }
        self.packs.open.entry(key).or_default().push(id);
        if self.bytes(&self.packs.open[&key]) >= limits.bytes {
            self.close(key);
        }
    }

    pub(super) fn time_out(&mut self, first: Id) {
        if self.packs.open.get(&self.key(first)).is_some_and(|open| open[0] == first) {
            self.close(self.key(first));
        }
    }

    fn close(&mut self, key: Key) {
        let frames = self.packs.open.remove(&key).unwrap();
        let Some(queue) = key.1 else { return self.send_pack(frames) };
        self.at(self.now, Event::AdmitPack { queue, closed: self.packs.closed.len() });
        self.packs.closed.push(frames);
    }

    pub(super) fn admit_pack(&mut self, closed: usize) {
        let frames = std::mem::take(&mut self.packs.closed[closed]);
        if let Some(reason) = self.obstacle(frames[0], self.bytes(&frames)) {
            return self.drop(&frames, reason);
        }
        self.buffered.entry(self.flow(frames[0]).0).or_default().extend(&frames);
        self.send_pack(frames);
    }

    fn send_pack(&mut self, frames: Vec<Id>) {
        let (id, packet) =
            (self.packets.len(), Packet { bytes: self.bytes(&frames), ..self.packets[frames[0]].packet });
        self.packets.push(Delivery { packet, ..Delivery::default() });
        self.routes.push(Vec::new());
        self.packs.requested.insert(id, frames);
        self.verdicts.packs += 1;
        self.send(id);
    }
}
