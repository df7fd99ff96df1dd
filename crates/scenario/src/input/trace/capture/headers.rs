//! Who sent a captured frame to whom, and how long it was on an Ethernet.
//!
//! `etherparse` 0.21 reads neither Linux's second cooked header (link type 276) nor the loopback ones, and follows at
//! most three VLAN tags. It also needs a whole IPv4 header with its options, which a short snap length may have cut.

use crate::input::Invalid;

const ETHERNET_HEADER: u32 = 14;
const SHORTEST: u32 = 60;
const FCS: u32 = 4;

/// Its length, which tells a MAC from either kind of IP address, and its bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Address(u8, [u8; 16]);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Headers {
    pub(super) source: Address,
    pub(super) destination: Address,
    /// Of the outer VLAN tag.
    pub(super) priority: Option<u8>,
}

/// The size of a frame of `length` bytes, of which `data` was kept; and its headers, if enough was. It goes by
/// IP addresses where it can, since behind a router all frames have the same two MACs.
pub(super) fn parse(link_type: u16, data: &[u8], length: u32) -> Result<(u32, Option<Headers>), Invalid> {
    // By the numbers of tcpdump's registry: the header's length, and where in it the EtherType stands.
    let (header, type_at) = match link_type {
        1 => (14, Some(12)),
        113 => (16, Some(14)),
        276 => (20, Some(0)),
        0 | 108 => (4, None),
        101 | 228 | 229 => (0, None),
        _ => {
            let problem = format!("the link type is {link_type}");
            return Err(Invalid::new(
                problem,
                "capture Ethernet, raw IP, loopback or Linux's \"any\" device",
            ));
        }
    };
    let bytes =
        length.saturating_sub(header).saturating_add(ETHERNET_HEADER).max(SHORTEST).saturating_add(FCS);
    let Some(mut payload) = data.get(header as usize..) else { return Ok((bytes, None)) };
    let mut ether_type = type_at.map(|at| u16::from_be_bytes([data[at], data[at + 1]]));
    let mut priority = None;
    while let (Some(0x8100 | 0x88a8), [tag, _, high, low, rest @ ..]) = (ether_type, payload) {
        priority.get_or_insert(tag >> 5);
        (ether_type, payload) = (Some(u16::from_be_bytes([*high, *low])), rest);
    }
    let by_ip = match (ether_type, payload.first().map(|byte| byte >> 4)) {
        (Some(0x0800) | None, Some(4)) => address(payload, 12, 4).zip(address(payload, 16, 4)),
        (Some(0x86dd) | None, Some(6)) => address(payload, 8, 16).zip(address(payload, 24, 16)),
        _ => None,
    };
    // Linux's own headers give only the sender's MAC.
    let by_mac = || match link_type {
        1 => address(data, 6, 6).zip(address(data, 0, 6)),
        113 => address(data, 6, 6).zip(address(data, 0, 0)),
        276 => address(data, 12, 6).zip(address(data, 0, 0)),
        _ => None,
    };
    Ok((bytes, by_ip.or_else(by_mac).map(|(source, destination)| Headers { source, destination, priority })))
}

fn address(data: &[u8], at: usize, length: usize) -> Option<Address> {
    let mut bytes = [0; 16];
    bytes[..length].copy_from_slice(data.get(at..at + length)?);
    Some(Address(length as u8, bytes))
}
