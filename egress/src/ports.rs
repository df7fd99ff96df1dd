//! A range of egress ports: requests in and grants out, frames in and deliveries out.

use crate::credits::{CreditConfig, Credits, Messages, Shared};
use crate::flow_queues::{FlowQueue, Pending};
use crate::line::LineConfig;
use crate::lines::Lines;
use credit_sched::{Setup, Units};
use primitives::{Delivery, Due, Event, Frame, Landing, Packet, Port, Slab, Slot, Time, Timeline};
use std::ops::Range;

/// The settings of every egress port.
#[derive(Clone, Debug)]
pub struct Config {
    /// The credit scheduler; with `None`, every request is granted as it comes.
    pub credit: Option<CreditConfig>,
    /// The output line.
    pub line: LineConfig,
}

/// One (egress, class). It takes memory only once it has had a request.
#[derive(Default)]
struct Lane {
    /// By ingress port.
    flows: Vec<FlowQueue>,
    credits: Option<Credits>,
    listed_as_stalled: bool,
}

/// Lanes are numbered by class, then port.
#[derive(Clone, Copy)]
struct Numbering {
    first_port: usize,
    ports: usize,
}

impl Numbering {
    #[inline]
    fn lane(self, to: Port, class: u8) -> usize {
        usize::from(class) * self.ports + usize::from(to) - self.first_port
    }
}

/// The egress ports of one shard. In each window, [`land`](Self::land) comes before [`grant`](Self::grant).
pub struct Egress {
    config: Config,
    numbering: Numbering,
    lanes: Vec<Lane>,
    lines: Lines,
    store: Slab<Pending>,
    requests: Timeline,
    due: Due,
    shared: Shared,
    stalled_lanes: Vec<usize>,
}

impl Egress {
    /// Idle ports, with all their credits.
    pub fn new(config: Config, ports: Range<usize>) -> Self {
        let (units, max_grant) = match &config.credit {
            Some(credit) => (Units::new(credit.unit, credit.subunit), credit.max_grant),
            None => (Units::new(1, 1), 0),
        };
        Self {
            numbering: Numbering { first_port: ports.start, ports: ports.len() },
            lanes: (0..config.line.classes * ports.len()).map(|_| Lane::default()).collect(),
            lines: Lines::new(&config.line, &ports),
            store: Slab::default(),
            requests: Timeline::default(),
            due: Due::default(),
            shared: Shared { units, max_grant, messages: Messages::default() },
            stalled_lanes: Vec::new(),
            config,
        }
    }

    /// Takes the `frames` that have landed, each port's in order of time and none missing before `complete`.
    /// `delivered`, which is empty, gets those whose departure is now certain.
    pub fn land(&mut self, frames: &[Landing], complete: Time, delivered: &mut Vec<Delivery>) {
        let Self { lanes, store, shared, numbering, .. } = self;
        match &mut self.lines {
            Lines::InOrder(lines) => reorder(frames, lanes, store, shared, |frame, units, credits| {
                let frame = lines.send(frame);
                if let Some(credits) = credits {
                    credits.give_back(frame.departure, units.into());
                }
                delivered.push(frame);
            }),
            Lines::Scheduled(lines) => {
                reorder(frames, lanes, store, shared, |frame, _, _| lines.enqueue(frame, delivered));
                lines.advance(complete, delivered);
                for Delivery { packet, departure, .. } in delivered.iter() {
                    if let Some(credits) = &mut lanes[numbering.lane(packet.to, packet.class)].credits {
                        credits.give_back(*departure, shared.units.of(packet.bytes));
                    }
                }
            }
        }
    }

    /// Notes a request for each of `packets`, which comes a `delay` after the packet's arrival.
    #[inline]
    pub fn request(&mut self, packets: &[Packet], delay: impl Fn(&Packet) -> Time) {
        let (numbering, units) = (self.numbering, self.shared.units);
        let ingresses = self.config.line.ingresses as u32;
        let (slots, store) = self.store.claim(packets.len());
        self.requests.extend(packets.iter().zip(slots).map(move |(packet, slot)| {
            let (time, lane) = (packet.arrival + delay(packet), numbering.lane(packet.to, packet.class));
            store[slot as usize] = Pending::new(*packet, time, lane as u32, units.of(packet.bytes) as u32);
            // Requests that reach one lane together come out side by side, by ingress port.
            Event::new(time, lane as u32 * ingresses + u32::from(packet.from), slot)
        }));
        if self.config.credit.is_some() {
            self.shared.messages.requests += packets.len() as u64;
        }
    }

    /// Adds to `granted` the frames granted before `horizon`. All requests and landings before it must be known.
    pub fn grant(&mut self, horizon: Time, granted: &mut Vec<Frame>) {
        let store = self.store.records();
        self.requests.take_due(horizon, &mut self.due);
        self.due.settle_equals(|a, b| store[a as usize].packet.arrival_order(&store[b as usize].packet));
        let mut waiting = self.due.slots();
        loop {
            waiting = grant_at_once(waiting, &mut self.lanes, store, &mut self.shared, granted);
            let Some(&first) = waiting.first() else { break };
            let request = &store[first as usize];
            let (now, index) = (request.time, request.lane as usize);
            let Lane { flows, credits: Some(credits), listed_as_stalled } = &mut self.lanes[index] else {
                self.lanes[index].open(request.packet.to, request.packet.class, &self.config, &self.shared);
                continue;
            };
            let count = waiting.iter().take_while(|&&slot| request.comes_with(&store[slot as usize])).count();
            credits.arbitrate(now, &waiting[..count], flows, store, &mut self.shared, granted);
            if credits.is_stalled() && !std::mem::replace(listed_as_stalled, true) {
                self.stalled_lanes.push(index);
            }
            waiting = &waiting[count..];
        }
        self.stalled_lanes.retain(|&lane| {
            let Lane { flows, credits: Some(credits), listed_as_stalled } = &mut self.lanes[lane] else {
                return false;
            };
            credits.advance(horizon, flows, store, &mut self.shared, granted);
            *listed_as_stalled = credits.is_stalled();
            *listed_as_stalled
        });
    }

    /// Nothing happens at these ports before this, without a new request or frame.
    #[inline]
    pub fn earliest(&self) -> Time {
        let turns =
            self.stalled_lanes.iter().flat_map(|&lane| &self.lanes[lane].credits).map(Credits::next_chance);
        turns.fold(self.lines.next_choice().min(self.requests.earliest()), Time::min)
    }

    /// The control messages so far.
    pub fn messages(&self) -> Messages {
        self.shared.messages
    }

    /// At the end of a run: whether every frame has left and every credit is back.
    pub fn is_settled(&self) -> bool {
        let full = self.config.credit.as_ref().map(|credit| credit.buffer.div_ceil(credit.unit.into()));
        let mut credits = self.lanes.iter().flat_map(|lane| &lane.credits);
        self.store.in_use() == 0
            && self.lines.are_settled()
            && credits.all(|credits| Some(credits.accounted_for()) == full)
    }
}

/// Refunds what each of `frames` left unused, and passes on those that are now in order, with their units.
#[inline(never)]
fn reorder(
    frames: &[Landing],
    lanes: &mut [Lane],
    store: &mut Slab<Pending>,
    shared: &mut Shared,
    mut ready: impl FnMut(Delivery, u32, &mut Option<Credits>),
) {
    let (store, freed) = store.records_and_free_list();
    for frame in frames {
        let Pending { packet: Packet { from, bytes, .. }, lane, units, .. } = store[frame.slot as usize];
        let Lane { flows, credits, .. } = &mut lanes[lane as usize];
        if let Some(credits) = credits {
            let subunits = shared.units.unused(units.into(), bytes);
            credits.refund(frame.time, from, subunits);
            shared.messages.refunded_subunits += subunits;
        }
        flows[usize::from(from)].land(frame, store, |slot, pending, landed| {
            let (packet, granted, ordered) = (pending.packet, pending.time, frame.time);
            ready(
                Delivery { packet, granted, landed, ordered, ..Delivery::default() },
                pending.units,
                credits,
            );
            freed.push(slot);
        });
    }
}

/// Grants requests from the front of `waiting` for as long as each has no rival and finds its units there,
/// which is the usual case. Returns the rest.
#[inline(never)]
fn grant_at_once<'a>(
    mut waiting: &'a [Slot],
    lanes: &mut [Lane],
    store: &mut [Pending],
    shared: &mut Shared,
    granted: &mut Vec<Frame>,
) -> &'a [Slot] {
    while let [slot, later @ ..] = waiting {
        let request = &store[*slot as usize];
        let (now, from) = (request.time, usize::from(request.packet.from));
        let Lane { flows, credits, .. } = &mut lanes[request.lane as usize];
        let Some(flow) = flows.get_mut(from) else { break };
        if let Some(credits) = credits
            && (later.first().is_some_and(|&next| request.comes_with(&store[next as usize]))
                || !credits.grant_at_once(now, from, request.units.into(), shared))
        {
            break;
        }
        granted.push(flow.push_and_grant(*slot, now, store));
        waiting = later;
    }
    waiting
}

impl Lane {
    #[cold]
    fn open(&mut self, to: Port, class: u8, config: &Config, shared: &Shared) {
        let LineConfig { ingresses, ref flows, .. } = config.line;
        self.flows = bytemuck::zeroed_vec(ingresses);
        self.credits = config.credit.as_ref().map(|credit| {
            let settings = |from| flows.settings(from as Port, to, class);
            let setup = Setup::new(ingresses, shared.units.debit(credit.max_grant));
            Credits::new(credit, &if flows.is_empty() { setup } else { setup.with_settings(&settings) })
        });
    }
}
