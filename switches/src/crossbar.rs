//! The inside of a `buffered` switch: virtual output queues at the inputs, and a round-robin crossbar.
//!
//! Three rounds share the crossbar: a switch's outputs that have requests, an output's classes, and the inputs
//! that have frames for one class of one output. Whoever is served goes to the back.

use crate::outputs::{Alarm, Outputs};
use crate::traffic::{Kind, Queue, Traffic};
use crate::{Buffers, Config};
use primitives::{Slot, Time, Wire};
use topologies::{LinkId, Node};

/// The frames of one input for one class of one output. It exists only while it has any.
struct Voq {
    input: LinkId,
    queue: Queue,
}

/// The crossbar's side of one link.
struct Crosspoint {
    wire: Wire,
    /// When the crossbar has finished with it as an input.
    input_free: Time,
    /// And as an output.
    output_free: Time,
    /// The switch that it leaves, if it leaves one.
    switch: u32,
    /// A bit for each class that has a VOQ for it.
    requested: u8,
    next_class: u8,
}

#[derive(Default)]
struct Switch {
    requested_outputs: Vec<LinkId>,
    alarm: Alarm,
}

pub(crate) struct Crossbars {
    pub(crate) outputs: Outputs,
    points: Vec<Crosspoint>,
    switches: Vec<Switch>,
    /// By output, then class.
    rounds: Vec<Vec<Voq>>,
    classes: usize,
}

impl Crossbars {
    pub(crate) fn new(config: &Config, buffers: &Buffers) -> Self {
        let graph = config.routes.graph();
        let point = |link: &topologies::Link| Crosspoint {
            wire: Wire::new(link.rate.scaled(buffers.speedup), config.overhead),
            input_free: Time::ZERO,
            output_free: Time::ZERO,
            switch: if let Node::Switch(switch) = link.from { switch } else { 0 },
            requested: 0,
            next_class: 0,
        };
        Self {
            outputs: Outputs::new(config, buffers),
            points: graph.links().iter().map(point).collect(),
            switches: graph.switches().iter().map(|_| Switch::default()).collect(),
            rounds: (0..graph.links().len() * config.classes).map(|_| Vec::new()).collect(),
            classes: config.classes,
        }
    }

    /// A granted frame waits in the ingress's own buffer.
    #[inline]
    pub(crate) fn queue_at_ingress(&mut self, now: Time, link: LinkId, slot: Slot, traffic: &mut Traffic) {
        join_backlog(now, link, slot, traffic);
        self.outputs.enqueue(now, link, slot, traffic);
    }

    /// The frame in `slot`, which is routed, asks for the crossbar.
    #[inline]
    pub(crate) fn request(&mut self, now: Time, slot: Slot, traffic: &mut Traffic) {
        let transit = &traffic.frames[slot];
        let (input, output, class) = (transit.input, transit.output, transit.class());
        join_backlog(now, output, slot, traffic);
        let switch = self.points[output as usize].switch;
        let has_rivals = traffic.calendar.next_at(now).is_some();
        if !has_rivals && self.is_clear(now, input, output, class, traffic) {
            return self.cross(now, slot, traffic);
        }

        let point = &mut self.points[output as usize];
        if point.requested == 0 {
            self.switches[switch as usize].requested_outputs.push(output);
        }
        point.requested |= 1 << class;
        let round = &mut self.rounds[output as usize * self.classes + class];
        let place = round.iter().position(|voq| voq.input == input).unwrap_or_else(|| {
            round.push(Voq { input, queue: Queue::default() });
            round.len() - 1
        });
        round[place].queue.push(slot, &mut traffic.frames);
        let soonest = self.points[input as usize].input_free.max(self.points[output as usize].output_free);
        let soonest = soonest.max(self.outputs.room_from(output, class, traffic));
        if soonest <= now {
            traffic.schedule(now, Kind::Match, switch, 0);
        } else {
            self.set_alarm(now, switch, soonest, traffic);
        }
    }

    /// Whether a frame can cross at once. No other can then want its input or output now, or it would have them.
    #[inline]
    fn is_clear(&self, now: Time, input: LinkId, output: LinkId, class: usize, traffic: &Traffic) -> bool {
        let (from, to) = (&self.points[input as usize], &self.points[output as usize]);
        to.requested == 0
            && from.input_free.max(to.output_free).max(self.outputs.room_from(output, class, traffic)) <= now
    }

    /// Gives each output of `switch` that is free a frame from an input that is free.
    pub(crate) fn serve(&mut self, now: Time, switch: u32, traffic: &mut Traffic) {
        let mut outputs = std::mem::take(&mut self.switches[switch as usize].requested_outputs);
        let (mut place, mut unseen, mut next) = (0, outputs.len(), Time::NEVER);
        while unseen > 0 {
            unseen -= 1;
            let output = outputs[place];
            match self.take_frame(now, output, traffic) {
                Ok(slot) => {
                    self.cross(now, slot, traffic);
                    outputs.remove(place);
                    if self.points[output as usize].requested != 0 {
                        outputs.push(output);
                        next = next.min(self.points[output as usize].output_free);
                    }
                }
                Err(soonest) => (place, next) = (place + 1, next.min(soonest)),
            }
        }
        self.switches[switch as usize].requested_outputs = outputs;
        self.set_alarm(now, switch, next, traffic);
    }

    /// The frame that `output` takes next, or else a time before which it can take none.
    #[inline]
    fn take_frame(&mut self, now: Time, output: LinkId, traffic: &Traffic) -> Result<Slot, Time> {
        let Crosspoint { output_free, requested, next_class, .. } = self.points[output as usize];
        if output_free > now {
            return Err(output_free);
        }
        let (mut unseen, mut soonest) = (requested.rotate_right(next_class.into()), Time::NEVER);
        while unseen != 0 {
            let class = (unseen.trailing_zeros() as usize + usize::from(next_class)) % 8;
            unseen &= unseen - 1;
            let room = self.outputs.room_from(output, class, traffic);
            if room > now {
                soonest = soonest.min(room);
                continue;
            }
            let round = &mut self.rounds[output as usize * self.classes + class];
            let Some(place) = round.iter().position(|voq| {
                soonest = soonest.min(self.points[voq.input as usize].input_free);
                soonest <= now
            }) else {
                continue;
            };
            let mut voq = round.remove(place);
            let slot = voq.queue.pop(&traffic.frames);
            if voq.queue.first().is_some() {
                round.push(voq);
            }
            self.points[output as usize].requested &= !(u8::from(round.is_empty()) << class);
            return Ok(slot);
        }
        Err(soonest)
    }

    /// Moves a frame to its output buffer, from which it may leave as it enters.
    #[inline]
    fn cross(&mut self, now: Time, slot: Slot, traffic: &mut Traffic) {
        let transit = traffic.frames[slot];
        let [input, output] = [transit.input, transit.output].map(|link| link as usize);
        let span =
            self.points[input].wire.time(transit.bytes).min(self.points[output].wire.time(transit.bytes));
        let end = transit.tail.max(now + span);
        self.points[input].input_free = end;
        self.points[output].output_free = end;
        self.points[output].next_class = transit.class() as u8 + 1;
        self.outputs.vacate(end, &transit, traffic);
        if self.points[output].requested != 0 || !self.outputs.pass(now, transit.output, slot, traffic) {
            self.outputs.enqueue(now, transit.output, slot, traffic);
            self.send(now, transit.output, traffic);
        }
    }

    /// Lets `link` send, and has the crossbar fill the room that this makes.
    #[inline]
    pub(crate) fn send(&mut self, now: Time, link: LinkId, traffic: &mut Traffic) {
        let Crosspoint { requested, switch, output_free, .. } = self.points[link as usize];
        if let Some(class) = self.outputs.send(now, link, traffic).filter(|class| requested & 1 << class != 0)
        {
            let room = self.outputs.room_from(link, class, traffic);
            if room > now {
                self.set_alarm(now, switch, room.max(output_free), traffic);
            }
        }
    }

    #[inline]
    fn set_alarm(&mut self, now: Time, switch: u32, time: Time, traffic: &mut Traffic) {
        if self.switches[switch as usize].alarm.set(now, time) {
            traffic.schedule(time, Kind::Match, switch, 0);
        }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.outputs.is_settled()
    }
}

#[inline]
fn join_backlog(now: Time, link: LinkId, slot: Slot, traffic: &mut Traffic) {
    let link = &mut traffic.links[link as usize];
    link.note_queue(now);
    link.backlog += traffic.frames[slot].wire;
}
