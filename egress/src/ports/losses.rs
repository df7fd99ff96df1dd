//! Frames that the fabric has lost.

use super::{Egress, Lane};
use crate::flow_queues::Pending;
use crate::lines::Lines;
use primitives::{Delivery, Dropped, Landing, Loss, Packet, Time};

impl Egress {
    /// The packet that `loss` tells of.
    pub fn lost_packet(&self, loss: &Loss) -> &Packet {
        &self.store[loss.slot].packet
    }

    /// [`land`](Self::land), for a window with `losses`. Both lists are in order of time and end before
    /// `complete`. At one instant, landings come first.
    #[cold]
    pub fn land_and_lose(
        &mut self,
        mut frames: &[Landing],
        losses: &[Loss],
        complete: Time,
        delivered: &mut Vec<Delivery>,
        dropped: &mut Vec<Dropped>,
    ) {
        let mut sent = Vec::new();
        for loss in losses {
            let (before, after) = frames.split_at(frames.partition_point(|frame| frame.time <= loss.time));
            self.land(before, loss.time, &mut sent);
            delivered.append(&mut sent);
            dropped.push(self.lose(loss, delivered));
            frames = after;
        }
        self.land(frames, complete, &mut sent);
        delivered.append(&mut sent);
    }

    /// Gives back the frame's credits, and passes on the frames that waited only for it. The lines have sent all
    /// that starts before now.
    fn lose(&mut self, loss: &Loss, delivered: &mut Vec<Delivery>) -> Dropped {
        let Pending { packet, lane, units, .. } = self.store[loss.slot];
        let Lane { flows, credits, .. } = &mut self.lanes[lane as usize];
        if let Some(credits) = credits {
            credits.ledger.give_back_out_of_turn(loss.time, units.into());
        }
        let (store, freed) = self.store.records_and_free_list();
        freed.push(loss.slot);
        flows[usize::from(packet.from)].remove(loss.slot, store, |slot, pending, landed| {
            let (packet, granted, ordered) = (pending.packet, pending.time, loss.time);
            let ready = Delivery { packet, granted, landed, ordered, ..Delivery::default() };
            freed.push(slot);
            match &mut self.lines {
                Lines::Scheduled(lines) => lines.enqueue(ready, delivered),
                Lines::InOrder(lines) => {
                    let mut sent = ready;
                    lines.of(packet.to)(&mut sent);
                    credits
                        .iter_mut()
                        .for_each(|credits| credits.ledger.give_back(sent.departure, pending.units.into()));
                    delivered.push(sent);
                }
            }
        });
        Dropped { packet, reason: loss.reason }
    }
}
