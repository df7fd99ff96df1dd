//! Keeps the frames of packs while those cross the fabric, and puts them in their place afterwards.

use crate::{LineConfig, Outcomes};
use primitives::{Delivery, Dropped, Packet, Packs, Part, Wire};

/// The frames of the packs for one shard's egress ports.
pub struct Unpacker {
    packs: Packs,
    /// By channel.
    lines: Vec<Wire>,
    packed: Outcomes,
}

impl Unpacker {
    /// For lines of this `config`.
    pub fn new(config: &LineConfig) -> Self {
        let lines = config.channels().iter().map(|&rate| Wire::new(rate, config.overhead)).collect();
        Self { packs: Packs::default(), lines, packed: Outcomes::default() }
    }

    /// Takes out of `requests` the frames that follow each pack.
    pub fn keep_frames(&mut self, requests: &mut Vec<Packet>) {
        let Some(first) = requests.iter().position(|pack| pack.part == Part::PACK) else { return };
        let (mut next, mut kept) = (first, first);
        while let Some(mut pack) = requests.get(next).copied() {
            next += 1;
            if pack.part == Part::PACK {
                let (slot, frames) = (self.packs.open(), &requests[next..][..pack.frames() as usize]);
                self.packs.list(slot).extend_from_slice(frames);
                next += frames.len();
                pack = Packet { serial: pack.serial, ..self.packs.close(slot, pack.bytes, pack.arrival) };
            }
            requests[kept] = pack;
            kept += 1;
        }
        requests.truncate(kept);
    }

    /// Gives each frame of the packs among `outcomes` its own.
    pub fn unpack(&mut self, outcomes: &mut Outcomes) {
        let has_frames = |packet: &Packet| packet.part == Part::PACK;
        if outcomes.delivered.iter().any(|one| has_frames(&one.packet)) {
            std::mem::swap(&mut outcomes.delivered, &mut self.packed.delivered);
        }
        for pack @ Delivery { packet, channel, .. } in self.packed.delivered.drain(..) {
            if has_frames(&packet) {
                outcomes
                    .delivered
                    .extend(pack.unpack(self.packs.take(&packet), self.lines[usize::from(channel)]));
            } else {
                outcomes.delivered.push(pack);
            }
        }
        self.packed.dropped.extend(outcomes.dropped.extract_if(.., |one| has_frames(&one.packet)));
        for Dropped { packet, reason } in self.packed.dropped.drain(..) {
            outcomes
                .dropped
                .extend(self.packs.take(&packet).iter().map(|&packet| Dropped { packet, reason }));
        }
    }
}
