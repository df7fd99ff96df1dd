//! A range of egress ports: requests in and grants out, frames in and deliveries out.

use crate::credits::{CreditConfig, Credits, Messages, Shared};
use crate::flow_queues::{FlowQueue, Pending};
use crate::line::LineConfig;
use crate::lines::Lines;
use credit_sched::{Setup, Units};
use primitives::{Delivery, Due, Event, Frame, Packet, Port, Slab, Slot, Time, Timeline};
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
    freed: Vec<Slot>,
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
            freed: Vec::new(),
            shared: Shared { units, max_grant, messages: Messages::default() },
            stalled_lanes: Vec::new(),
            config,
        }
    }

    /// Takes the `frames` that have landed, each port's in order of time and none missing before `complete`.
    /// `delivered`, which is empty, gets those whose departure is now certain.
    pub fn land(&mut self, frames: &[Frame], complete: Time, delivered: &mut Vec<Delivery>) {
        let (numbering, units) = (self.numbering, self.shared.units);
        let (lanes, store) = (self.lanes.as_mut_slice(), self.store.records());
        let mut refunded = 0;
        for frame in frames {
            let Pending { lane, units: granted, .. } = store[frame.slot as usize];
            let lane = &mut lanes[lane as usize];
            if let Some(credits) = &mut lane.credits {
                let subunits = units.unused(granted.into(), frame.bytes);
                credits.refund(frame, subunits);
                refunded += subunits;
            }
            lane.flows[usize::from(frame.from)].land(frame, store, |slot, ready| {
                self.freed.push(slot);
                delivered.push(ready);
            });
        }
        self.shared.messages.refunded_subunits += refunded;
        self.store.free_all(&self.freed);
        self.freed.clear();

        self.lines.send(delivered, complete);
        for Delivery { packet, departure, .. } in delivered.iter() {
            if let Some(credits) = &mut lanes[numbering.lane(packet.to, packet.class)].credits {
                credits.give_back(*departure, units.of(packet.bytes));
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
        while let [slot, later @ ..] = waiting {
            let Pending { packet, time, lane: index, units, .. } = store[*slot as usize];
            let is_rival =
                |&slot: &Slot| (store[slot as usize].time == time) & (store[slot as usize].lane == index);
            let rivals = later.iter().take_while(|slot| is_rival(slot)).count();
            let lane = &mut self.lanes[index as usize];
            if lane.flows.is_empty() {
                lane.open(packet.to, packet.class, &self.config, &self.shared);
            }
            let from = usize::from(packet.from);
            if let Some(credits) = &mut lane.credits
                && (rivals > 0 || !credits.grant_at_once(time, from, units.into(), &mut self.shared))
            {
                let together;
                (together, waiting) = waiting.split_at(1 + rivals);
                credits.arbitrate(time, together, &mut lane.flows, store, &mut self.shared, granted);
                if credits.is_stalled() && !std::mem::replace(&mut lane.listed_as_stalled, true) {
                    self.stalled_lanes.push(index as usize);
                }
            } else {
                granted.push(lane.flows[from].push_and_grant(*slot, time, store));
                waiting = later;
            }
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
