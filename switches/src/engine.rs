//! The loop over events.

use crate::crossbar::Crossbars;
use crate::links::UNROUTED;
use crate::router::Router;
use crate::traffic::{Kind, Traffic, Transit};
use crate::{Config, LinkUse, News};
use primitives::{DropReason, Frame, Slot, Time};
use topologies::LinkId;

/// The whole fabric between the ingresses and the egresses.
pub struct Engine {
    traffic: Traffic,
    router: Router,
    /// `None` for `fifo` switches, whose links take frames as they come.
    crossbars: Option<Crossbars>,
    granted: Vec<Slot>,
}

impl Engine {
    /// An empty fabric.
    pub fn new(config: &Config) -> Self {
        Self {
            traffic: Traffic::new(config),
            router: Router::new(config),
            crossbars: config.buffers.as_ref().map(|buffers| Crossbars::new(config, buffers)),
            granted: Vec::new(),
        }
    }

    /// `frame` may leave its ingress from its time, which is not before the last horizon.
    #[inline]
    pub fn grant(&mut self, frame: &Frame) {
        let wire = self.traffic.links[usize::from(frame.from)].wire.time(frame.bytes);
        let slot = self.traffic.frames.insert(Transit::new(frame, self.router.ticket(frame), wire));
        self.traffic.schedule(frame.time, Kind::Grant, frame.from.into(), slot);
    }

    /// Handles all that happens before `horizon`.
    pub fn advance(&mut self, horizon: Time) -> &mut News {
        while let Some(event) = self.traffic.calendar.pop_before(horizon) {
            let now = event.time();
            match (Kind::of(event), &mut self.crossbars) {
                ((Kind::Ready, _), _) => self.ready(now, event.slot()),
                ((Kind::Grant, port), _) => self.inject(now, port, event.slot()),
                ((Kind::Match, switch), Some(crossbars)) => crossbars.serve(now, switch, &mut self.traffic),
                ((Kind::Send, link), Some(crossbars)) => crossbars.send(now, link, &mut self.traffic),
                (_, None) => unreachable!("only buffered switches wake themselves"),
            }
        }
        &mut self.traffic.news
    }

    /// Nothing happens before this without a new grant.
    pub fn earliest(&self) -> Time {
        self.traffic.calendar.earliest()
    }

    /// After a horizon, no release is still to come that is less than this much later; and no landing or loss.
    pub fn lookaheads(&self) -> [Time; 2] {
        let (links, ports) = (&self.traffic.links, self.traffic.ports as usize);
        [&links[..ports], &links[links.len() - ports..]]
            .map(|links| links.iter().map(|link| link.hop).fold(Time::NEVER, Time::min) + Time::TICK)
    }

    /// Whether every frame has left, and every link has all its credits back or on their way.
    pub fn is_settled(&self) -> bool {
        self.traffic.frames.in_use() == 0 && self.crossbars.as_ref().is_none_or(Crossbars::is_settled)
    }

    /// What each link has done.
    pub fn link_use(&self) -> Vec<LinkUse> {
        self.traffic.links.iter().map(|link| link.used).collect()
    }

    /// When any link last sent a bit.
    pub fn last_bit(&self) -> Time {
        self.traffic.links.iter().map(|link| link.free_at).fold(Time::ZERO, Time::max)
    }

    /// Queues all the frames that `port` is granted at this instant, of which `first` is one.
    fn inject(&mut self, now: Time, port: LinkId, first: Slot) {
        let Self { traffic, crossbars, granted, .. } = self;
        granted.push(first);
        while traffic.calendar.next_at(now).is_some_and(|next| Kind::of(next) == (Kind::Grant, port)) {
            granted.extend(traffic.calendar.pop_before(Time::NEVER).map(|event| event.slot()));
        }
        granted.sort_unstable_by(|&a, &b| traffic.frames[a].frame().grant_order(&traffic.frames[b].frame()));
        for slot in granted.drain(..) {
            match crossbars {
                Some(crossbars) => crossbars.queue_at_ingress(now, port, slot, traffic),
                None => take_turn(now, port, slot, traffic),
            }
        }
        if let Some(crossbars) = crossbars {
            crossbars.send(now, port, traffic);
        }
    }

    #[inline]
    fn ready(&mut self, now: Time, slot: Slot) {
        let Self { traffic, router, crossbars, .. } = self;
        let transit = &mut traffic.frames[slot];
        if transit.output == UNROUTED {
            let Some(output) = router.next_link(now, transit, &traffic.links) else {
                return self.strand(slot);
            };
            (transit.output, transit.wire) =
                (output, traffic.links[output as usize].wire.time(transit.bytes));
            // Cut-through onto a faster link must wait, or the frame would run out of bits.
            let safe = transit.tail - transit.wire;
            if safe > now {
                let input = transit.input;
                return traffic.schedule(safe, Kind::Ready, input, slot);
            }
        }
        match crossbars {
            Some(crossbars) => crossbars.request(now, slot, traffic),
            None => take_turn(now, transit.output, slot, traffic),
        }
    }

    /// Drops a frame that has no way on.
    #[cold]
    fn strand(&mut self, slot: Slot) {
        let transit = self.traffic.frames[slot];
        if let Some(crossbars) = &mut self.crossbars {
            crossbars.outputs.vacate(transit.tail, &transit, &mut self.traffic);
        }
        let never_had_a_way = transit.input < self.traffic.ports;
        let reason = if never_had_a_way { DropReason::Unreachable } else { DropReason::Failure };
        self.traffic.lose(slot, transit.tail, reason);
    }
}

/// A `fifo` link sends a frame once it has sent all that came before.
#[inline]
fn take_turn(now: Time, id: LinkId, slot: Slot, traffic: &mut Traffic) {
    let link = &mut traffic.links[id as usize];
    link.note_queue(now);
    let start = now.max(link.free_at);
    traffic.transmit(id, slot, start);
}
