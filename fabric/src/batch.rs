//! What workers send each other, once per window. The receiver empties it, and its memory is used again.

use primitives::{Dropped, Packet, Time};

/// The records of one window.
#[derive(Debug, Default)]
pub struct Batch<T> {
    pub(crate) items: Vec<T>,
    /// The sender will send nothing more that happens before this. [`Time::NEVER`] in the last window.
    pub(crate) complete: Time,
    /// Nothing that the sender knows of can lead to a grant before this.
    pub(crate) earliest: Time,
}

/// What an ingress worker tells the egress worker of its own shard, whose sink reports it.
#[derive(Debug, Default)]
pub struct Admissions {
    pub(crate) dropped: Vec<Dropped>,
    pub(crate) arrivals: Vec<Packet>,
    pub(crate) complete: Time,
}
