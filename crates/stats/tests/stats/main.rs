//! Results and packet files, from made-up outcomes.

mod packets;
mod results;

use primitives::{Delivery, Packet, Time};

/// `packet`, sent for 10 ns after a wait of `wait_ns`.
fn delivery(packet: Packet, wait_ns: u64) -> Delivery {
    let start = packet.arrival + Time::from_ns(wait_ns);
    Delivery { packet, start, departure: start + Time::from_ns(10), ..Delivery::default() }
}
