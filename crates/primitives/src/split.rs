//! Messages that travel as several packets, because their class has an MTU of its own.

use crate::{Packet, Part};

/// How the messages of one class become packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Split {
    /// The largest packet, header included.
    pub mtu: u32,
    /// Bytes added to each packet; fewer than `mtu`.
    pub header: u32,
}

impl Split {
    /// How many packets a message of `bytes` makes.
    pub fn count(self, bytes: u32) -> u32 {
        bytes.div_ceil(self.mtu - self.header).max(1)
    }

    /// Their bytes in all.
    pub fn total(self, bytes: u32) -> u64 {
        u64::from(bytes) + u64::from(self.count(bytes)) * u64::from(self.header)
    }

    /// The packets of `message`, in order.
    pub fn pieces(self, message: Packet) -> impl Iterator<Item = Packet> {
        let early = self.count(message.bytes) - 1;
        let full = Packet { bytes: self.mtu, token: message.bytes.into(), part: Part::EARLY, ..message };
        let bytes = message.bytes - early * (self.mtu - self.header) + self.header;
        let last = Packet { bytes, part: if early == 0 { Part::ONLY } else { Part::LAST }, ..message };
        std::iter::repeat_n(full, early as usize).chain([last])
    }
}
