//! A range of egress ports: requests in and grants out, frames in and deliveries out.

use crate::credits::{CreditConfig, Credits, Messages, Shared};
use crate::flow_queues::FlowQueue;
use crate::line::{Line, LineConfig};
use credit_sched::{Setup, Units};
use primitives::{Delivery, Frame, Port, Request, Slab, Time};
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

/// The egress ports of one shard. In each window, [`land`](Self::land) comes before [`grant`](Self::grant).
pub struct Egress {
    config: Config,
    ports: Range<usize>,
    lanes: Vec<Lane>,
    /// Each is made with the first lane of its port.
    lines: Vec<Option<Line>>,
    shared: Shared,
    stalled_lanes: Vec<usize>,
    backlogged_lines: Vec<usize>,
}

impl Egress {
    /// Idle ports, with all their credits.
    pub fn new(config: Config, ports: Range<usize>) -> Self {
        let (units, max_grant) = match &config.credit {
            Some(credit) => (Units::new(credit.unit, credit.subunit), credit.max_grant),
            None => (Units::new(1, 1), 0),
        };
        Self {
            lanes: (0..config.line.classes * ports.len()).map(|_| Lane::default()).collect(),
            lines: ports.clone().map(|_| None).collect(),
            shared: Shared { units, max_grant, store: Slab::default(), messages: Messages::default() },
            stalled_lanes: Vec::new(),
            backlogged_lines: Vec::new(),
            config,
            ports,
        }
    }

    /// Takes the `frames` that have landed, each port's in order of time and none missing before `complete`,
    /// and adds to `delivered` those whose departure is now certain.
    pub fn land(&mut self, frames: &[Frame], complete: Time, delivered: &mut Vec<Delivery>) {
        let known = delivered.len();
        for frame in frames {
            let (port, lane) = self.locate(frame.to, frame.class());
            let lane = &mut self.lanes[lane];
            let line = self.lines[port].as_mut().expect("a frame lands only where it was granted");
            if let Some(credits) = &mut lane.credits {
                credits.refund(frame, &mut self.shared);
            }
            let was_idle = line.next_choice() == Time::NEVER;
            lane.flows[usize::from(frame.from)]
                .land(frame, &mut self.shared.store, |ready| line.enqueue(ready, delivered));
            if was_idle && line.next_choice() != Time::NEVER {
                self.backlogged_lines.push(port);
            }
        }
        self.backlogged_lines.retain(|&port| {
            self.lines[port].as_mut().is_some_and(|line| {
                line.advance(complete, delivered);
                line.next_choice() != Time::NEVER
            })
        });
        for Delivery { packet, departure, .. } in &delivered[known..] {
            let (_, lane) = self.locate(packet.to, packet.class);
            if let Some(credits) = &mut self.lanes[lane].credits {
                credits.give_back(*departure, self.shared.units.of(packet.bytes));
            }
        }
    }

    /// Takes all the `requests` before `horizon`, in order, and adds to `granted` the frames granted before
    /// it. All frames that land before `horizon` must have been seen.
    pub fn grant(&mut self, requests: &[Request], horizon: Time, granted: &mut Vec<Frame>) {
        for together in requests.chunk_by(|a, b| (a.time == b.time) & (a.packet.to == b.packet.to)) {
            if !matches!(together, [request] if self.grant_at_once(request, granted)) {
                self.arbitrate(together, granted);
            }
        }
        if self.config.credit.is_some() {
            self.shared.messages.requests += requests.len() as u64;
        }
        self.stalled_lanes.retain(|&lane| {
            let Lane { flows, credits: Some(credits), listed_as_stalled } = &mut self.lanes[lane] else {
                return false;
            };
            credits.advance(horizon, flows, &mut self.shared, granted);
            *listed_as_stalled = credits.is_stalled();
            *listed_as_stalled
        });
    }

    /// The next time at which these ports act without a new request or frame.
    #[inline]
    pub fn earliest(&self) -> Time {
        let turns =
            self.stalled_lanes.iter().flat_map(|&lane| &self.lanes[lane].credits).map(Credits::next_chance);
        let starts = self.backlogged_lines.iter().flat_map(|&port| &self.lines[port]).map(Line::next_choice);
        turns.chain(starts).fold(Time::NEVER, Time::min)
    }

    /// The control messages so far.
    pub fn messages(&self) -> Messages {
        self.shared.messages
    }

    /// At the end of a run: whether every frame has left and every credit is back.
    pub fn is_settled(&self) -> bool {
        let full = self.config.credit.as_ref().map(|credit| credit.buffer.div_ceil(credit.unit.into()));
        self.shared.store.in_use() == 0
            && self.lines.iter().flatten().all(Line::is_settled)
            && self
                .lanes
                .iter()
                .flat_map(|lane| &lane.credits)
                .all(|credits| Some(credits.accounted_for()) == full)
    }

    #[inline]
    fn grant_at_once(&mut self, request: &Request, granted: &mut Vec<Frame>) -> bool {
        let lane = self.open_lane(request);
        let lane = &mut self.lanes[lane];
        if lane.credits.as_mut().is_some_and(|credits| !credits.grant_at_once(request, &mut self.shared)) {
            return false;
        }
        let flow = &mut lane.flows[usize::from(request.packet.from)];
        flow.push(request, &mut self.shared.store);
        granted.push(flow.grant(request.time, &mut self.shared.store));
        true
    }

    /// Queues requests that reach one port at one instant, and only then chooses among them.
    #[inline(never)]
    fn arbitrate(&mut self, together: &[Request], granted: &mut Vec<Frame>) {
        for request in together {
            let lane = self.open_lane(request);
            match &mut self.lanes[lane] {
                Lane { flows, credits: Some(credits), .. } => {
                    credits.queue(request, flows, &mut self.shared, granted)
                }
                _ => _ = self.grant_at_once(request, granted),
            }
        }
        for request in together {
            let (_, lane) = self.locate(request.packet.to, request.packet.class);
            let Lane { flows, credits: Some(credits), listed_as_stalled } = &mut self.lanes[lane] else {
                continue;
            };
            credits.choose(request.time, flows, &mut self.shared, granted);
            if credits.is_stalled() && !std::mem::replace(listed_as_stalled, true) {
                self.stalled_lanes.push(lane);
            }
        }
    }

    /// The indices of a port and of one of its lanes.
    #[inline]
    fn locate(&self, to: Port, class: u8) -> (usize, usize) {
        let port = usize::from(to) - self.ports.start;
        (port, usize::from(class) * self.lines.len() + port)
    }

    #[inline]
    fn open_lane(&mut self, request: &Request) -> usize {
        let (_, lane) = self.locate(request.packet.to, request.packet.class);
        if self.lanes[lane].flows.is_empty() {
            self.allocate(request.packet.to, request.packet.class);
        }
        lane
    }

    #[cold]
    fn allocate(&mut self, to: Port, class: u8) {
        let (port, lane) = self.locate(to, class);
        let LineConfig { ingresses, ref flows, .. } = self.config.line;
        self.lines[port].get_or_insert_with(|| Line::new(&self.config.line, to));
        self.lanes[lane].flows = bytemuck::zeroed_vec(ingresses);
        self.lanes[lane].credits = self.config.credit.as_ref().map(|credit| {
            let settings = |from| flows.settings(from as Port, to, class);
            let setup = Setup::new(ingresses, self.shared.units.debit(credit.max_grant));
            Credits::new(credit, &if flows.is_empty() { setup } else { setup.with_settings(&settings) })
        });
    }
}
