//! Admission of a message whose class has an MTU of its own: all of its packets, or none.

use super::{Config, Ingress, PortBuffer};
use primitives::{DropReason, Dropped, Packet, Split};

impl PortBuffer {
    /// What stands in the way of a message of `bytes`.
    pub(super) fn obstacle_to_all(
        &self,
        voq: usize,
        split: Split,
        bytes: u32,
        config: &Config,
    ) -> Option<DropReason> {
        if self.allowances.get(voq).is_some_and(|&allowance| allowance < split.count(bytes)) {
            return Some(DropReason::QueueLimit);
        }
        u32::try_from(split.total(bytes))
            .map_or(Some(DropReason::BufferFull), |total| self.obstacle(voq, total, config))
    }
}

impl Ingress {
    pub(super) fn admit_in_pieces(&mut self, message: Packet, split: Split, port: usize, voq: usize) {
        self.sweep(port, message.arrival);
        if let Some(reason) = self.ports[port].obstacle_to_all(voq, split, message.bytes, &self.config) {
            return self.dropped.push(Dropped { packet: message, reason });
        }
        for piece in split.pieces(message) {
            self.ports[port].hold(voq, piece.bytes);
            self.admitted.push(piece);
        }
    }
}
