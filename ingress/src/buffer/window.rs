//! Admission ahead of the releases that are known.
//!
//! A release only ever makes room, so a frame that fits without those still to come is admitted for certain. One that
//! does not is held, with all that follow it at its port, until the releases before it are known.

use super::Ingress;
use crate::Progress;
use primitives::{Fifo, Packet, Rate, Release, Time};

/// How fast an egress can get through a VOQ.
#[derive(Clone, Copy, Debug)]
pub struct Drain {
    /// The rate of its line.
    pub rate: Rate,
    /// The most bytes that it can have granted and not sent.
    pub credit: u64,
    /// How long the fastest request takes.
    pub least_delay: Time,
}

/// The arrivals of one port whose fate is not certain yet.
#[derive(Debug, Default)]
pub(super) struct Held {
    pub(super) packets: Fifo<Packet>,
    /// So many from the front, at least, are for one VOQ.
    of_one_voq: usize,
}

impl Held {
    pub(super) fn first_arrival(&self) -> Time {
        self.packets.as_slice().first().map_or(Time::NEVER, |first| first.arrival)
    }

    /// When the first arrives that is not for the VOQ of the very first.
    fn first_for_another_voq(&mut self) -> Time {
        let (packets, voq) = (self.packets.as_slice(), |packet: &Packet| (packet.to, packet.class));
        self.of_one_voq +=
            packets[self.of_one_voq..].iter().take_while(|one| voq(one) == voq(&packets[0])).count();
        packets.get(self.of_one_voq).map_or(Time::NEVER, |other| other.arrival)
    }
}

impl Ingress {
    /// Every release before this is known. A source that asks [`Ingress::wants`] must not go further.
    #[inline]
    pub fn releases_known(&self) -> Time {
        self.releases_known
    }

    /// Whether a port awaits a release that is not known yet.
    #[inline]
    pub fn is_awaited(&self) -> bool {
        self.sleepers > 0
    }

    /// Takes a window's `releases`, with which all before `known` are, and settles the held frames that it can.
    pub fn begin_window(&mut self, releases: &mut Vec<Release>, known: Time) {
        self.release(releases, self.now);
        self.releases_known = known;
        let mut ports = std::mem::take(&mut self.holding);
        ports.retain(|&port| {
            let mut held = std::mem::take(&mut self.ports[port].held);
            let count = held.packets.count();
            held.packets.pop_while(|&packet| self.try_admit(port, packet));
            held.of_one_voq = held.of_one_voq.saturating_sub(count - held.packets.count());
            let is_holding = held.packets.count() > 0;
            self.ports[port].held = held;
            is_holding
        });
        self.holding = ports;
    }

    /// Ends a window in which the source has made `progress`, and gives that of the requests, by their arrivals. A
    /// request may still come before that `complete`, but only behind others of its flow that outlast it.
    pub fn end_window(&mut self, progress: Progress) -> Progress {
        let Progress { mut complete, mut next } = progress;
        if !self.packing.is_empty() {
            next = next.min(self.close_packs_before(complete));
        }
        self.now = complete;
        for index in 0..self.holding.len() {
            let port = self.holding[index];
            let first = self.ports[port].held.first_arrival();
            (self.now, next) = (self.now.min(first), next.min(first));
            complete = complete.min(first.max(self.unfelt_until(port)));
        }
        Progress { complete, next }
    }

    /// Admits or drops `packet`, or else holds it.
    #[inline]
    pub(super) fn admit_or_hold(&mut self, port: usize, packet: Packet) {
        if self.ports[port].held.packets.count() == 0 {
            if self.try_admit(port, packet) {
                return;
            }
            self.holding.push(port);
        }
        self.ports[port].held.packets.push(packet);
    }

    /// Until when no grant can depend on the frames that `port` holds. A full VOQ is a deep one, and the egress must
    /// work through it first, so an overloaded port does not make for short windows.
    fn unfelt_until(&mut self, port: usize) -> Time {
        let (buffer, Some(drain)) = (&mut self.ports[port], self.config.drain) else { return Time::ZERO };
        if buffer.packs.as_ref().is_some_and(|packs| packs.next_timeout() != Time::NEVER) {
            return Time::ZERO;
        }
        let Packet { to, class, .. } = buffer.held.packets.as_slice()[0];
        // None of these bytes is released before `releases_known`, so none has left the egress by then.
        let Some(ungranted) = buffer.voqs[self.config.voq(to, class)].checked_sub(drain.credit + 1) else {
            return Time::ZERO;
        };
        let drained = self.releases_known + drain.rate.time_for(ungranted);
        (drained - drain.least_delay).min(buffer.held.first_for_another_voq())
    }
}
