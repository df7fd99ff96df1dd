//! The frames under way, and what happens to one on a link. Both switch models work on this.

use super::events::{Event, EventQueue, Kind};
use super::handover::Return;
use super::links::{LinkIndex, Links, Medium, OutputLink, Role, UNROUTED};
use super::{CREDIT_BYTES, Config, Handover};
use primitives::{DropReason, Exit, GrantedFrame, Loss, Port, Release, Slab, Slot, Time};
use std::sync::Arc;
use topologies::Latencies;

/// The link credits that a frame takes. The largest frame or pack takes 2¹⁴.
#[inline(always)]
pub(crate) fn credits(bytes: u32) -> u16 {
    bytes.div_ceil(CREDIT_BYTES) as u16
}

/// A frame in the fabric.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Transit {
    /// When its last bit is ready to leave the switch that it is in.
    pub(crate) tail: Time,
    /// How long it takes on `output` at the full rate.
    pub(crate) wire: Time,
    /// And through a crossbar.
    pub(crate) crossing: Time,
    pub(crate) bytes: u32,
    pub(crate) label: u32,
    /// Where the egress keeps the packet.
    kept: Slot,
    pub(crate) entropy: u32,
    /// The peer of the link by which it came.
    pub(crate) input: LinkIndex,
    /// The link by which it will leave.
    pub(crate) output: LinkIndex,
    /// The frame behind it in its queue.
    pub(crate) next: Slot,
    pub(crate) from: Port,
    pub(crate) to: Port,
    /// In a tree: the choices of its route so far, and its height.
    pub(crate) path: u16,
    pub(crate) height: u8,
}

impl Transit {
    pub(crate) fn new(frame: &GrantedFrame, entropy: u32, medium: &Medium) -> Self {
        let &GrantedFrame { bytes, label, slot, from, to, .. } = frame;
        let (wire, crossing) = (medium.wire.time(bytes), medium.crossbar.time(bytes));
        Self { bytes, label, kept: slot, entropy, wire, crossing, from, to, ..Self::default() }
    }

    #[inline]
    pub(crate) fn frame(&self) -> GrantedFrame {
        let &Self { bytes, label, kept, from, to, .. } = self;
        GrantedFrame { bytes, label, slot: kept, from, to, time: Time::ZERO }
    }

    #[inline]
    pub(crate) fn class(&self) -> usize {
        self.frame().class().into()
    }
}

/// What has become certain, for the owner to take away.
#[derive(Debug, Default)]
pub(crate) struct Outbox {
    /// Each ingress port's in order of time.
    pub(crate) releases: Vec<Release>,
    /// Each with its egress port, and each port's in order of time.
    pub(crate) exits: Vec<(Port, Exit)>,
    /// In no order.
    pub(crate) losses: Vec<Loss>,
}

/// What becomes of a frame on a link.
pub(crate) struct Passage {
    /// When its last bit is sent.
    pub(crate) end: Time,
    pub(crate) is_lost: bool,
}

pub(crate) struct Traffic {
    pub(crate) frames: Slab<Transit>,
    pub(crate) links: Links,
    pub(crate) events: EventQueue,
    /// Credits on their way back to the links of this shard, in no order.
    pub(crate) returns: Vec<Return>,
    /// By shard.
    pub(crate) leaving: Vec<Handover>,
    pub(crate) outbox: Outbox,
    shard: u16,
    latencies: Arc<Latencies>,
}

impl Traffic {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            frames: Slab::default(),
            links: Links::new(config),
            events: EventQueue::new(),
            returns: Vec::new(),
            leaving: (0..config.shards).map(|_| Handover::default()).collect(),
            outbox: Outbox::default(),
            shard: config.shard,
            latencies: config.latencies.clone(),
        }
    }

    /// Sends the frame in `slot` over `link`, which is free at `start`.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, link: LinkIndex, slot: Slot, start: Time) -> Passage {
        let transit = &mut self.frames[slot];
        let (end, is_lost) = self.links.occupy(link, start, transit.bytes, transit.wire);
        let (&OutputLink { id, peer, peer_switch, peer_shard, role, .. }, hop) =
            (&self.links[link], self.links.medium(link).hop);
        if role == Role::FromIngress {
            self.outbox.releases.push(transit.frame().release_at(end + hop));
        }
        if is_lost {
            let is_cut_off = role == Role::FromIngress && self.links.is_avoided(link, start);
            self.lose(slot, end, if is_cut_off { DropReason::Unreachable } else { DropReason::Failure });
        } else if role == Role::ToEgress {
            self.outbox.exits.push((transit.to, Exit { time: end + hop, slot: transit.kept }));
            self.frames.free(slot);
        } else {
            (transit.tail, transit.input, transit.output) = (end + hop, peer, UNROUTED);
            let ready = Event::new(start + hop, peer_switch, Kind::Ready, id, slot);
            if peer_shard == self.shard {
                self.events.schedule(ready);
            } else {
                self.leaving[usize::from(peer_shard)].frames.push((ready, *transit));
                self.frames.free(slot);
            }
        }
        Passage { end, is_lost }
    }

    /// The frame in `slot` has left its input buffer at `time`, which is still ahead. Its credits then start back.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, time: Time, slot: Slot) {
        let transit = &self.frames[slot];
        let (&OutputLink { peer, peer_shard, .. }, delay) =
            (&self.links[transit.input], self.links.medium(transit.input).delay);
        let returns = if peer_shard == self.shard {
            &mut self.returns
        } else {
            &mut self.leaving[usize::from(peer_shard)].returns
        };
        returns.push(Return {
            time: time + delay,
            link: peer,
            credits: credits(transit.bytes),
            class: transit.class() as u8,
        });
    }

    /// The last bit of the frame in `slot` is gone at `time`. Word of it takes as long as a request.
    #[cold]
    pub(crate) fn lose(&mut self, slot: Slot, time: Time, reason: DropReason) {
        let Transit { from, to, kept, .. } = self.frames[slot];
        self.outbox.losses.push(Loss {
            time: time + self.latencies.one_way(from, to),
            slot: kept,
            to,
            reason,
        });
        self.frames.free(slot);
    }
}

/// Frames linked through [`Transit::next`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Queue {
    head: Slot,
    tail: Slot,
}

impl Queue {
    #[inline]
    pub(crate) fn first(&self) -> Option<Slot> {
        (self.head != 0).then_some(self.head)
    }

    #[inline]
    pub(crate) fn push(&mut self, slot: Slot, frames: &mut Slab<Transit>) {
        frames[slot].next = 0;
        match self.head {
            0 => self.head = slot,
            _ => frames[self.tail].next = slot,
        }
        self.tail = slot;
    }

    /// It must not be empty.
    #[inline]
    pub(crate) fn pop(&mut self, frames: &Slab<Transit>) -> Slot {
        let slot = self.head;
        self.head = frames[slot].next;
        slot
    }
}
