//! Generated frames as real packets: UDP between the addresses that RFC 2544 sets aside, with the time of sending.

use crate::config::{FCS, MIN_FRAME};
use primitives::{Packet, Time};

const IP: usize = 14;
const UDP: usize = 34;
/// The mark, the process, the device and the time fill the smallest frame.
const PAYLOAD: usize = 42;
const MARK: [u8; 4] = *b"TNDM";
const ECHO: u16 = 7;
const FIRST_DYNAMIC_PORT: u16 = 0xc000;

/// Writes and recognises the frames of this process.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probes {
    signature: [u8; 8],
}

impl Probes {
    pub(crate) fn new() -> Self {
        Self {
            signature: (u64::from(u32::from_be_bytes(MARK)) << 32 | u64::from(std::process::id()))
                .to_be_bytes(),
        }
    }

    /// The length of the real frame for `packet`, without the FCS.
    pub(crate) fn length(packet: &Packet) -> u16 {
        (packet.bytes.max(MIN_FRAME) - FCS) as u16
    }

    /// `frame` is [`Probes::length`] zeros. Addresses end in the fabric's ports, and the class is the IP precedence.
    pub(crate) fn write(&self, frame: &mut [u8], packet: &Packet, device: usize, now: Time) {
        let (length, [from, to]) = (frame.len(), [packet.from, packet.to].map(u16::to_be_bytes));
        let mut put = |at: usize, bytes: &[u8]| frame[at..at + bytes.len()].copy_from_slice(bytes);
        put(0, &[2, 0, 0, 0, to[0], to[1], 2, 0, 0, 0, from[0], from[1], 0x08, 0x00]);
        let mut header = [
            0x4500 | u16::from(packet.class) << 5,
            (length - IP) as u16,
            0,
            0,
            u16::from_be_bytes([64, 17]),
            0,
            u16::from_be_bytes([198, 18]),
            packet.from,
            u16::from_be_bytes([198, 19]),
            packet.to,
        ];
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        let folded = (sum & 0xffff) + (sum >> 16);
        header[5] = !((folded + (folded >> 16)) as u16);
        put(IP, header.map(u16::to_be_bytes).as_flattened());
        // The source port varies, so that RSS spreads the frames over all queues.
        let udp = [FIRST_DYNAMIC_PORT | packet.serial as u16 & 0xff, ECHO, (length - UDP) as u16];
        put(UDP, udp.map(u16::to_be_bytes).as_flattened());
        put(PAYLOAD, &self.signature);
        put(PAYLOAD + 8, &(device as u16).to_be_bytes());
        put(PAYLOAD + 10, &now.ps().to_be_bytes());
    }

    /// The device that sent `frame` and when, if it is one of these.
    #[inline]
    pub(crate) fn read(&self, frame: &[u8]) -> Option<(usize, Time)> {
        let rest = frame.get(PAYLOAD..)?.strip_prefix(&self.signature)?;
        let (device, rest) = rest.split_first_chunk()?;
        Some((u16::from_be_bytes(*device).into(), Time::from_ps(u64::from_be_bytes(*rest.first_chunk()?))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::{NetHeaders, PacketHeaders};

    #[test]
    fn a_probe_is_valid_udp_and_reads_back() {
        for (bytes, length) in [(1, 60), (64, 60), (9018, 9014)] {
            let packet = Packet { bytes, from: 258, to: 65_535, class: 5, ..Packet::default() };
            let mut frame = vec![0; Probes::length(&packet).into()];
            assert_eq!((frame.len(), Probes::new().read(&frame)), (length, None));
            Probes::new().write(&mut frame, &packet, 3, Time::from_ns(9));
            assert_eq!(Probes::new().read(&frame), Some((3, Time::from_ns(9))));
            let parsed = PacketHeaders::from_ethernet_slice(&frame).unwrap();
            let Some(NetHeaders::Ipv4(ip, _)) = parsed.net else { panic!("{parsed:?}") };
            assert_eq!(
                (ip.source, ip.destination, ip.dscp.value()),
                ([198, 18, 1, 2], [198, 19, 255, 255], 40)
            );
            assert_eq!(ip.header_checksum, ip.calc_header_checksum());
            assert_eq!(usize::from(parsed.transport.unwrap().udp().unwrap().length), length - UDP);
        }
    }
}
