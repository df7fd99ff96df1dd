//! Which frames an ingress takes into its buffer.

use super::{Id, Model};
use primitives::{DropReason, Packet};

impl Model<'_> {
    /// What keeps `bytes` out of the VOQ of frame `id`.
    pub(super) fn obstacle(&self, id: Id, bytes: u32) -> Option<DropReason> {
        let (bytes, Packet { from, to, class, .. }) = (u64::from(bytes), self.packets[id].packet);
        let held = || self.buffered.get(&from).into_iter().flatten();
        let in_voq = || held().filter(|&&other| self.flow(other) == self.flow(id));
        let in_class = || held().filter(|&&other| self.flow(other).2 == class);
        let size = |&id: &Id| u64::from(self.packets[id].packet.bytes);
        let free = self.config.ingress_buffer - held().map(size).sum::<u64>();
        [
            (
                in_voq().count() >= self.config.flows.settings(from, to, class).queue as usize,
                DropReason::QueueLimit,
            ),
            (bytes > free, DropReason::BufferFull),
            (
                self.config
                    .flows
                    .class_buffer()
                    .is_some_and(|most| in_class().map(size).sum::<u64>() + bytes > most),
                DropReason::BufferFull,
            ),
            (
                self.network.is_some() && in_voq().map(size).sum::<u64>() + bytes > free,
                DropReason::VoqThreshold,
            ),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason))
    }

    pub(super) fn arrive(&mut self, id: Id) {
        let packet = self.packets[id].packet;
        if packet.bytes > self.config.mtu {
            return self.drop(&[id], DropReason::Oversize);
        }
        if packet.part.queue().is_none() {
            if let Some(reason) = self.obstacle(id, packet.bytes) {
                return self.drop(&[id], reason);
            }
            self.buffered.entry(packet.from).or_default().insert(id);
        }
        if self.config.packs.is_some() { self.pack(id) } else { self.send(id) }
    }
}
