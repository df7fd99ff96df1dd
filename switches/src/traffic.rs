//! The frames under way, and what happens to one on a link. Both switch models work on this.

use crate::Config;
use crate::calendar::{Calendar, Event};
use crate::links::{Link, UNROUTED};
use primitives::{DropReason, Frame, Landing, Loss, Port, Release, Slab, Slot, Time};
use std::sync::Arc;
use topologies::{Latencies, LinkId};

/// The kinds of event, in the order in which those of one instant happen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A frame's grant reaches its ingress port.
    Grant,
    /// A frame that came by some link is ready to go on.
    Ready,
    /// A crossbar may be able to move a frame.
    Match,
    /// A link may be able to send.
    Send,
}

impl Kind {
    const SHIFT: u32 = 30;

    /// The kind of `event`, and the number of its port, link or switch.
    #[inline]
    pub(crate) fn of(event: Event) -> (Self, u32) {
        let kind = match event.key() >> Self::SHIFT {
            0 => Self::Grant,
            1 => Self::Ready,
            2 => Self::Match,
            _ => Self::Send,
        };
        (kind, event.key() % (1 << Self::SHIFT))
    }
}

/// A frame in the fabric.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Transit {
    /// When its last bit is ready to leave the switch that it is in.
    pub(crate) tail: Time,
    /// How long it takes on `output` at the full rate.
    pub(crate) wire: Time,
    pub(crate) bytes: u32,
    pub(crate) label: u32,
    /// Where the egress keeps the packet.
    kept: Slot,
    pub(crate) ticket: u32,
    /// The link by which it came.
    pub(crate) input: LinkId,
    /// The link by which it will leave.
    pub(crate) output: LinkId,
    /// The frame behind it in its queue.
    pub(crate) next: Slot,
    pub(crate) from: Port,
    pub(crate) to: Port,
}

impl Transit {
    pub(crate) fn new(frame: &Frame, ticket: u32, wire: Time) -> Self {
        let &Frame { bytes, label, slot, from, to, .. } = frame;
        Self { bytes, label, kept: slot, ticket, wire, from, to, ..Self::default() }
    }

    #[inline]
    pub(crate) fn frame(&self) -> Frame {
        let &Self { bytes, label, kept, from, to, .. } = self;
        Frame { bytes, label, slot: kept, from, to, time: Time::ZERO }
    }

    #[inline]
    pub(crate) fn class(&self) -> usize {
        self.frame().class().into()
    }
}

/// What has become certain, for the owner to take away.
#[derive(Debug, Default)]
pub struct News {
    /// Each ingress port's in order of time.
    pub releases: Vec<Release>,
    /// Each with its egress port, and each port's in order of time.
    pub landings: Vec<(Port, Landing)>,
    /// In no order.
    pub losses: Vec<Loss>,
}

/// What becomes of a frame on a link.
pub(crate) struct Passage {
    /// When its last bit is sent.
    pub(crate) end: Time,
    pub(crate) is_lost: bool,
}

pub(crate) struct Traffic {
    pub(crate) frames: Slab<Transit>,
    pub(crate) links: Vec<Link>,
    pub(crate) calendar: Calendar,
    pub(crate) news: News,
    /// Links below this number come from ports, and as many at the end go to them.
    pub(crate) ports: LinkId,
    latencies: Arc<Latencies>,
}

impl Traffic {
    pub(crate) fn new(config: &Config) -> Self {
        let links = Link::all(config);
        let mut steps: Vec<Time> = links.iter().map(|link| link.hop + link.wire.time(config.mtu)).collect();
        steps.sort_unstable();
        Self {
            frames: Slab::default(),
            calendar: Calendar::new(steps[steps.len() / 2] * 8),
            links,
            news: News::default(),
            ports: config.routes.graph().ports() as LinkId,
            latencies: config.latencies.clone(),
        }
    }

    #[inline(always)]
    pub(crate) fn schedule(&mut self, time: Time, kind: Kind, number: u32, slot: Slot) {
        self.calendar.push(Event::new(time, (kind as u32) << Kind::SHIFT | number, slot));
    }

    #[inline]
    pub(crate) fn leads_to_egress(&self, link: LinkId) -> bool {
        (link + self.ports) as usize >= self.links.len()
    }

    /// Sends the frame in `slot` over `id`, which is free at `start`. A link that is down sends too, to nowhere.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, id: LinkId, slot: Slot, start: Time) -> Passage {
        let is_last = self.leads_to_egress(id);
        let (link, transit) = (&mut self.links[id as usize], &mut self.frames[slot]);
        let end = link.occupy(start, transit.bytes, transit.wire);
        let (is_first, is_lost, hop) = (id < self.ports, link.loses(start, end), link.hop);
        if is_first {
            self.news.releases.push(transit.frame().release_at(end + hop));
        }
        if is_lost {
            let is_cut_off = is_first && link.is_avoided(start);
            self.lose(slot, end, if is_cut_off { DropReason::Unreachable } else { DropReason::Failure });
        } else if is_last {
            self.news.landings.push((transit.to, Landing { time: end + hop, slot: transit.kept }));
            self.frames.free(slot);
        } else {
            (transit.tail, transit.input, transit.output) = (end + hop, id, UNROUTED);
            self.schedule(start + hop, Kind::Ready, id, slot);
        }
        Passage { end, is_lost }
    }

    /// The last bit of the frame in `slot` is gone at `time`. Word of it takes as long as a request.
    #[cold]
    pub(crate) fn lose(&mut self, slot: Slot, time: Time, reason: DropReason) {
        let frame = self.frames[slot].frame();
        let time = time + self.latencies.one_way(frame.from, frame.to);
        self.news.losses.push(Loss { frame: Frame { time, ..frame }, reason });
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
