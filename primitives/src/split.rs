//! Messages that travel as several packets, because their class has an MTU of its own.

use crate::Packet;

/// What a [`Packet`] is of the message that arrived. Only the model ever sees a piece: sources offer whole messages,
/// and sinks get them back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// The message as it is.
    #[default]
    Whole,
    /// All of it, with a header.
    Only,
    /// A full piece with more to come. Its token is the size of the message.
    Early,
    /// The last of several pieces.
    Last,
}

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
        let full = Packet { bytes: self.mtu, token: message.bytes.into(), part: Part::Early, ..message };
        let bytes = message.bytes - early * (self.mtu - self.header) + self.header;
        let last = Packet { bytes, part: if early == 0 { Part::Only } else { Part::Last }, ..message };
        std::iter::repeat_n(full, early as usize).chain([last])
    }
}
