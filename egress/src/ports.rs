//! A range of egress ports: requests in and grants out, frames in and deliveries out.

mod losses;

use crate::credits::{CreditConfig, CreditLevel, Messages, Requests, Shared};
use crate::flow_queues::Pending;
use crate::lane::{Landed, Lane};
use crate::ledger::{Known, LONG_RUN};
use crate::line::{LineConfig, LineCounts};
use crate::lines::{Departure, Lines};
use crate::lookahead::Lookahead;
use credit_sched::Units;
use primitives::{
    Delivery, Due, Event, Frame, Landing, MANY_FLOWS, Packet, Port, Slab, Slot, Time, Timeline,
};
use std::ops::Range;

/// The most bits of a request's tie. With more, a window's events would not fit in a word each.
const TIE_BITS: u32 = 24;

/// The settings of every egress port.
#[derive(Clone, Debug)]
pub struct Config {
    /// The credit scheduler; with `None`, every request is granted as it comes.
    pub credit: Option<CreditConfig>,
    /// The output line.
    pub line: LineConfig,
    /// Whether the fabric can lose frames, whose credits then come back at any time.
    pub can_lose: bool,
    /// How long the fastest grant takes.
    pub least_delay: Time,
    /// If lanes keep only the flows in use: see [`FlowRules::runs_of_senders`](primitives::FlowRules::runs_of_senders).
    pub sparse: Option<Vec<usize>>,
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
    /// By lane, then time, then ingress port.
    requests: Timeline,
    /// How many bits of a tie are its ingress port, and how many low ones of that are left out.
    ingress_bits: u32,
    ingress_shift: u32,
    due: Due,
    shared: Shared,
    /// The lanes that have a stalled turn or undecided requests, each with its port.
    waiting_lanes: Vec<(usize, Port)>,
    /// Every landing before this is known.
    landed: Time,
}

impl Egress {
    /// Idle ports, with all their credits.
    pub fn new(config: Config, ports: Range<usize>) -> Self {
        let (units, max_grant) = match &config.credit {
            Some(credit) => (Units::new(credit.unit, credit.subunit), credit.max_grant),
            None => (Units::new(1, 1), 0),
        };
        let bits = |count: usize| count.next_power_of_two().ilog2();
        let (all_bits, lane_bits) = (bits(config.line.ingresses), bits(config.line.classes * ports.len()));
        // Sparse lanes are for fabrics so large that a part of the port would have to do anyway.
        let ingress_bits = if config.sparse.is_some() { 0 } else { all_bits.min(TIE_BITS - lane_bits) };
        let turn_for_all = config.line.ingresses as u64 * max_grant;
        Self {
            numbering: Numbering { first_port: ports.start, ports: ports.len() },
            lanes: (0..config.line.classes * ports.len()).map(|_| Lane::default()).collect(),
            lines: Lines::new(&config.line, &ports),
            store: Slab::default(),
            requests: Timeline::grouped(ingress_bits),
            ingress_bits,
            ingress_shift: all_bits - ingress_bits,
            due: Due::default(),
            shared: Shared { units, max_grant, turn_for_all, messages: Messages::default() },
            waiting_lanes: Vec::new(),
            landed: Time::ZERO,
            config,
        }
    }

    /// Takes the `frames` that have landed, each port's in order of time and none missing before `complete`.
    /// `delivered`, which is empty, gets those whose departure is now certain.
    pub fn land(&mut self, frames: &[Landing], complete: Time, delivered: &mut Vec<Delivery>) {
        let (mut rest, mut lookahead) = (frames, self.lookahead());
        self.landed = complete;
        while let Some(first) = rest.first() {
            if let Some(lookahead) = &mut lookahead {
                lookahead.advance(
                    (frames, rest.len()),
                    |frame| frame.slot,
                    &mut self.lanes,
                    self.store.records(),
                    false,
                );
            }
            let Pending { packet: Packet { to, part, .. }, lane, .. } = self.store[first.slot];
            let Lane { flows, credits, .. } = &mut self.lanes[lane as usize];
            let is_long = rest.get(LONG_RUN).is_some_and(|frame| self.store[frame.slot].lane == lane);
            let mut landed =
                Landed { frames: rest, lane, flows, store: &mut self.store, shared: &mut self.shared };
            rest = match (&mut self.lines, credits) {
                (Lines::InOrder(lines), Some(credits)) => {
                    let ((free_at, wire), ledger) = (lines.parts(to), &mut credits.ledger);
                    if is_long && part.is_pack() {
                        landed.pass_run(
                            ledger,
                            free_at,
                            |pack| wire.time_of_frames(pack.bytes, pack.frames()),
                            delivered,
                        );
                    } else if is_long {
                        landed.pass_run(ledger, free_at, |frame| wire.time(frame.bytes), delivered);
                    }
                    let mut send = lines.of(to);
                    landed.reorder(Some(&mut credits.ledger), |frame, units, ledger| {
                        let frame = push(delivered, frame);
                        send(frame);
                        ledger.into_iter().for_each(|ledger| ledger.give_back(frame.departure, units.into()));
                    })
                }
                (Lines::InOrder(lines), None) => {
                    let mut send = lines.of(to);
                    landed.reorder(None, |frame, _, _| send(push(delivered, frame)))
                }
                (Lines::Scheduled(lines), credits) => {
                    let ledger = credits.as_mut().map(|credits| &mut credits.ledger);
                    landed.reorder(ledger, |frame, _, _| lines.enqueue(frame, delivered))
                }
            };
        }
        if let Lines::Scheduled(lines) = &mut self.lines {
            lines.advance(complete, delivered);
            lines.departures(delivered, complete, |Departure { time, to, class, bytes }| {
                if let Some(credits) = &mut self.lanes[self.numbering.lane(to, class)].credits {
                    credits.ledger.give_back(time, self.shared.units.of(bytes));
                }
            });
        }
    }

    /// Notes a request for each of `packets`, which comes a `delay` after the packet's arrival.
    #[inline]
    pub fn request(&mut self, packets: &[Packet], delay: impl Fn(&Packet) -> Time) {
        let (numbering, units) = (self.numbering, self.shared.units);
        let (per_lane, shift) = (1 << self.ingress_bits, self.ingress_shift);
        let (slots, store) = self.store.vacant(packets.len());
        // The flow of the packet before, with its delay, lane and tie. No packet has this word.
        let mut last = (u64::MAX, Time::ZERO, 0, 0);
        self.requests.extend(packets.iter().zip(slots).map(move |(packet, &slot)| {
            if packet.flow_word() != last.0 {
                let lane = numbering.lane(packet.to, packet.class) as u32;
                last = (
                    packet.flow_word(),
                    delay(packet),
                    lane,
                    lane * per_lane + (u32::from(packet.from) >> shift),
                );
            }
            let time = packet.arrival + last.1;
            store[slot as usize].set(packet, time, last.2, units.of(packet.bytes) as u32);
            Event::new(time, last.3, slot)
        }));
        self.store.claimed(packets.len());
        if self.config.credit.is_some() {
            self.shared.messages.requests += packets.len() as u64;
        }
    }

    /// Adds to `granted` the frames granted before `horizon`, as far as that is certain. All requests before it must
    /// be known, but for those behind another of their flow. No further grant reaches its ingress sooner than the
    /// fastest would from the time returned, which is at least the earlier of `horizon` and the known landings.
    pub fn grant(&mut self, horizon: Time, granted: &mut Vec<Frame>) -> Time {
        let mut lookahead = self.lookahead();
        let (store, shared) = (self.store.records(), &mut self.shared);
        let (landed, lines, can_lose) = (self.landed, &self.lines, self.config.can_lose);
        // A frame that has yet to land departs after those that its line has taken.
        let known = |port| Known {
            refunds: landed,
            returns: if can_lose { landed } else { landed.max(lines.busy_until(port)) },
        };
        self.requests.take_due(horizon, &mut self.due);
        // A tie may hold only the top bits of the ingress port, so the whole port is compared here.
        self.due.settle_equals(|a, b| {
            let (one, other) = (&store[a as usize].packet, &store[b as usize].packet);
            one.from.cmp(&other.from).then_with(|| one.arrival_order(other))
        });
        let mut waiting = self.due.slots();
        while let [slot, later @ ..] = waiting {
            if let Some(lookahead) = &mut lookahead {
                lookahead.advance(
                    (self.due.slots(), waiting.len()),
                    |&slot| slot,
                    &mut self.lanes,
                    store,
                    true,
                );
            }
            let Pending { packet: Packet { from, to, class, .. }, time, lane: index, .. } =
                store[*slot as usize];
            let lane = &mut self.lanes[index as usize];
            if !lane.is_open {
                lane.open(to, class, &self.config, shared);
            }
            let Lane { flows, credits: Some(credits), undecided, has_repeats, is_waiting, .. } = lane else {
                granted.push(lane.flows[usize::from(from)].push_and_grant(*slot, time, store));
                waiting = later;
                continue;
            };
            // Equal ties may be of one flow. That is remembered for as long as the lane has undecided requests.
            *has_repeats = self.due.has_equals() || *has_repeats && undecided.count() > 0;
            if undecided.count() == 0 {
                let requests = &mut Requests { flows, store, shared, granted, known: known(to) };
                waiting = credits.serve(waiting, *has_repeats, requests);
            }
            let (mut count, mut least_delay) = (0, credits.ledger.least_delay);
            while let Some(request) =
                waiting.get(count).map(|&slot| &store[slot as usize]).filter(|one| one.lane == index)
            {
                (count, least_delay) = (count + 1, least_delay.min(request.delay()));
            }
            if count > 0 {
                undecided.extend(waiting[..count].iter().copied());
                (waiting, credits.ledger.least_delay) = (&waiting[count..], least_delay);
            }
            if (credits.ledger.is_stalled() || undecided.count() > 0) && !std::mem::replace(is_waiting, true)
            {
                self.waiting_lanes.push((index as usize, to));
            }
        }
        let mut complete = horizon;
        self.waiting_lanes.retain(|&(lane, port)| {
            let Lane { flows, credits: Some(credits), undecided, has_repeats, is_waiting, .. } =
                &mut self.lanes[lane]
            else {
                return false;
            };
            let requests = &mut Requests { flows, store, shared, granted, known: known(port) };
            if undecided.count() > 0 {
                undecided.keep_last(credits.serve(undecided.as_slice(), *has_repeats, requests).len());
            }
            let next_request = first_time(undecided.as_slice(), requests.store);
            credits.advance(horizon.min(next_request), requests);
            let ledger = &mut credits.ledger;
            // A stalled lane grants nothing until credits come back, whoever asks.
            let next_grant = if ledger.is_stalled() {
                ledger.next_chance().min(requests.known.returns)
            } else {
                next_request
            };
            // So senders that are far away make for long windows, even while others are neighbours.
            complete = complete.min(next_grant + (ledger.least_delay - self.config.least_delay));
            *is_waiting = ledger.is_stalled() || undecided.count() > 0;
            if !*is_waiting {
                ledger.least_delay = Time::NEVER;
            }
            *is_waiting
        });
        complete
    }

    /// Nothing happens at these ports before this, without a new request or frame.
    #[inline]
    pub fn earliest(&mut self) -> Time {
        let store = self.store.records();
        let turns = self.waiting_lanes.iter().map(|&(lane, _)| &self.lanes[lane]).map(|lane| {
            let turn = lane.credits.as_ref().map_or(Time::NEVER, |credits| credits.ledger.next_chance());
            turn.min(first_time(lane.undecided.as_slice(), store))
        });
        turns.fold(self.lines.next_choice().min(self.requests.earliest()), Time::min)
    }

    /// What the lines have counted, at the end of a run.
    pub fn line_counts(&mut self) -> LineCounts {
        self.lines.counts()
    }

    /// The control messages so far.
    pub fn messages(&self) -> Messages {
        self.shared.messages
    }

    /// At the end of a run: whether every frame has left and every credit is back.
    pub fn is_settled(&self) -> bool {
        self.store.in_use() == 0
            && self.lines.are_settled()
            && self.credit_levels(Time::NEVER).all(|level| level.free == level.all)
    }

    /// The credits of each lane that has had a request, once all grants before `horizon` are made.
    pub fn credit_levels(&self, horizon: Time) -> impl Iterator<Item = CreditLevel> {
        let Numbering { first_port, ports } = self.numbering;
        let all = self.config.credit.as_ref().map_or(0, |credit| credit.buffer.div_ceil(credit.unit.into()));
        self.lanes.iter().enumerate().filter_map(move |(index, lane)| {
            // `free_by` includes its instant, and `horizon` itself is not settled yet.
            let free = lane.credits.as_ref()?.ledger.free_by(horizon - Time::TICK);
            Some(CreditLevel {
                port: (first_port + index % ports) as Port,
                class: (index / ports) as u8,
                free,
                all,
            })
        })
    }

    fn lookahead(&self) -> Option<Lookahead> {
        (self.numbering.ports * self.config.line.ingresses >= MANY_FLOWS).then(Lookahead::default)
    }
}

/// When the first of `requests` comes.
fn first_time(requests: &[Slot], store: &[Pending]) -> Time {
    requests.first().map_or(Time::NEVER, |&slot| store[slot as usize].time)
}

/// Fields are read once a record is in its place. Taken from a copy, it would be put together in pieces that stall.
#[inline(always)]
fn push(delivered: &mut Vec<Delivery>, frame: Delivery) -> &mut Delivery {
    delivered.push(frame);
    delivered.last_mut().expect("it was just added")
}
