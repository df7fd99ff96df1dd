//! An egress line of any number of channels. From the times at which frames were ready for it, it says which one
//! each channel starts, and when.

mod fair_queueing;
mod fluid;
mod token_bucket;
mod turns;

use super::arbiter::arbiter;
use super::{Id, wire_time};
use credit_sched::{Discipline, FlowSettings};
use engine::Config;
use fair_queueing::{Msfq, Scfq, Wfq};
use primitives::{ChannelUse, Delivery, Packet, Port, Rate, Time};
use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use token_bucket::Buckets;
use turns::{AnyChannel, Fifo, RoundRobin};

/// Amounts of service closer than this, in bytes, are equal but for the rounding of floating point. A picosecond of
/// the slowest channel is ten thousand times as much.
const ROUNDING: f64 = 1e-7;

#[derive(Clone, Copy)]
struct Frame {
    /// Its place in the order of arrival.
    id: Id,
    flow: usize,
    bytes: f64,
}

/// A flow's terms on one channel.
#[derive(Clone, Copy)]
struct Terms {
    weight: f64,
    fraction: f64,
}

struct Flow {
    settings: FlowSettings,
    /// By channel; `None` where it may not send.
    terms: Vec<Option<Terms>>,
    queue: VecDeque<Frame>,
}

struct Line {
    now: Time,
    mtu: f64,
    overhead: f64,
    /// By channel, in bytes per picosecond.
    rates: Vec<f64>,
    /// By channel: the frame on it, and its departure.
    sending: Vec<Option<(Frame, Time)>>,
    flows: Vec<Flow>,
}

/// A discipline. It hears of each event once the line has changed.
trait Policy {
    /// Nothing has happened for `ps` picoseconds.
    fn elapse(&mut self, _line: &Line, _ps: f64) {}

    fn arrive(&mut self, _line: &Line, _frame: Frame) {}

    /// The flow that the idle `channel` serves, if any; several if only rounding could tell them apart.
    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize>;

    fn start(&mut self, _line: &Line, _frame: Frame, _channel: usize) {}

    fn depart(&mut self, _frame: Frame, _channel: usize) {}

    /// In how many picoseconds a flow that is held back may be free to send.
    fn wake_up(&self, _line: &Line) -> Option<f64> {
        None
    }
}

/// The `flows` of the least `key`.
fn least(flows: impl Iterator<Item = usize>, key: impl Fn(usize) -> f64) -> Vec<usize> {
    let flows: Vec<usize> = flows.collect();
    let best = flows.iter().map(|&flow| key(flow)).fold(f64::INFINITY, f64::min);
    flows.into_iter().filter(|&flow| key(flow) <= best + ROUNDING).collect()
}

impl Flow {
    fn new(settings: FlowSettings, rates: &[f64]) -> Self {
        let own = |channel| match &settings.channels {
            Some(uses) => uses.iter().find(|terms| terms.channel == channel).copied(),
            None => Some(ChannelUse { channel, weight: None, fraction: None }),
        };
        let total: f64 = (0..rates.len()).filter_map(own).map(|terms| rates[terms.channel]).sum();
        let terms = |given: ChannelUse| Terms {
            weight: given.weight.unwrap_or(settings.weight),
            fraction: given.fraction.unwrap_or(rates[given.channel] / total),
        };
        let terms = (0..rates.len()).map(|channel| own(channel).map(terms)).collect();
        Self { settings, terms, queue: VecDeque::new() }
    }
}

impl Line {
    /// The flows that have a frame for `channel`, by number.
    fn waiting(&self, channel: usize) -> impl Iterator<Item = usize> {
        let waits = move |flow: &Flow| !flow.queue.is_empty() && flow.terms[channel].is_some();
        (0..self.flows.len()).filter(move |&flow| waits(&self.flows[flow]))
    }

    fn head(&self, flow: usize) -> Frame {
        self.flows[flow].queue[0]
    }

    /// The channels that `flow` holds, each with its departure.
    fn held_by(&self, flow: usize) -> impl Iterator<Item = (usize, Time)> {
        self.sending.iter().enumerate().filter_map(move |(channel, sending)| {
            sending.filter(|(frame, _)| frame.flow == flow).map(|(_, departure)| (channel, departure))
        })
    }

    fn policy(&self, discipline: &Discipline) -> Box<dyn Policy> {
        match discipline {
            Discipline::Fifo => Box::new(Fifo),
            Discipline::LocalRoundRobin => Box::new(RoundRobin::new(self.rates.len())),
            Discipline::GlobalRoundRobin => Box::new(RoundRobin::new(1)),
            Discipline::Scfq => Box::new(Scfq::default()),
            Discipline::Wfq => Box::new(Wfq::new(self, false)),
            Discipline::Wf2q => Box::new(Wfq::new(self, true)),
            Discipline::Msfq => Box::new(Msfq::new(self, false)),
            Discipline::Msf2q => Box::new(Msfq::new(self, true)),
            Discipline::TokenBucket(variant) => Box::new(Buckets::new(self, *variant)),
            _ => {
                let flows = self.flows.iter().map(|flow| flow.settings.clone());
                Box::new(AnyChannel(arbiter(Some(discipline), self.mtu as u64, flows)))
            }
        }
    }
}

/// The first start among `delivered` that the egress scheduler of `config` would not have made, on any port.
/// The frames of a flow are in order.
pub(crate) fn check_lines(config: &Config, delivered: &[Delivery]) -> Result<(), String> {
    let ports: BTreeSet<Port> = delivered.iter().map(|frame| frame.packet.to).collect();
    ports.into_iter().try_for_each(|to| {
        let mut frames: Vec<_> = delivered.iter().filter(|frame| frame.packet.to == to).copied().collect();
        frames.sort_by_key(|frame| frame.ordered);
        check_line(config, to, &frames)
    })
}

fn check_line(config: &Config, to: Port, frames: &[Delivery]) -> Result<(), String> {
    let channels = &config.egress_line.channels;
    let rates: Vec<f64> = channels.iter().map(|rate: &Rate| rate.bps() as f64 / 8e12).collect();
    // Classes that are first come, first served inside are the flows of the level above.
    let (discipline, settings, by_class): (_, Vec<_>, _) = match config.egress_scheduler.as_ref().unwrap() {
        Discipline::Hierarchy(levels) => {
            assert!(levels.classes.iter().all(|(_, within)| matches!(within, Discipline::Fifo)));
            (&levels.among, levels.classes.iter().map(|(class, _)| class.clone()).collect(), true)
        }
        flat => (flat, super::flows_of_line(config, to).collect(), false),
    };
    let mut line = Line {
        now: Time::ZERO,
        mtu: config.mtu.into(),
        overhead: config.overhead.into(),
        sending: vec![None; rates.len()],
        flows: settings.into_iter().map(|settings| Flow::new(settings, &rates)).collect(),
        rates,
    };
    let mut policy = line.policy(discipline);
    let mut fastest_first: Vec<usize> = (0..channels.len()).collect();
    fastest_first.sort_by_key(|&channel| Reverse(channels[channel]));
    let (mut arrivals, mut started) = (frames.iter().enumerate().peekable(), 0);
    loop {
        let now = line.now;
        for (channel, sending) in line.sending.iter_mut().enumerate() {
            if let Some((frame, _)) = sending.take_if(|(_, departure)| *departure == now) {
                policy.depart(frame, channel);
            }
        }
        while let Some((id, arrival)) = arrivals.next_if(|(_, frame)| frame.ordered == now) {
            let Packet { from, class, bytes, .. } = arrival.packet;
            let flow = if by_class { class.into() } else { super::flow_on_line(config, from, class) };
            let frame = Frame { id, flow, bytes: bytes.into() };
            line.flows[flow].queue.push_back(frame);
            policy.arrive(&line, frame);
        }
        for &channel in &fastest_first {
            if line.sending[channel].is_some() {
                continue;
            }
            let due: Vec<Frame> = policy.choose(&line, channel).iter().map(|&flow| line.head(flow)).collect();
            let starts = |frame: &Delivery| (frame.start, usize::from(frame.channel)) == (now, channel);
            let Some(&frame) = due.iter().find(|frame| starts(&frames[frame.id])) else {
                let (due, sent) =
                    (due.first().map(|frame| frames[frame.id]), frames.iter().find(|f| starts(f)));
                if due.is_none() && sent.is_none() {
                    continue;
                }
                return Err(format!("channel {channel} at {now:?}: expected {due:?}, found {sent:?}"));
            };
            let departure = now + wire_time(frame.bytes as u32, config.overhead, channels[channel]);
            if departure != frames[frame.id].departure {
                return Err(format!("{:?} should depart at {departure:?}", frames[frame.id]));
            }
            line.flows[frame.flow].queue.pop_front();
            line.sending[channel] = Some((frame, departure));
            policy.start(&line, frame, channel);
            started += 1;
        }
        let wake_up = policy.wake_up(&line).map(|ps| now + Time::from_ps((ps.ceil() as u64).max(1)));
        let departures = line.sending.iter().flatten().map(|&(_, departure)| departure);
        let arrival = arrivals.peek().map(|(_, frame)| frame.ordered);
        let Some(next) = departures.chain(arrival).chain(wake_up).min() else {
            assert_eq!(started, frames.len(), "the reference left frames waiting");
            return Ok(());
        };
        policy.elapse(&line, (next - now).ps() as f64);
        line.now = next;
    }
}
