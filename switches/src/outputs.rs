//! The sending end of each link between `buffered` switches: a queue per class, credits, and a scheduler.
//!
//! When a link falls free, and when credits come back, is known in advance. So neither is an event unless a
//! frame is waiting for it.

use crate::traffic::{Kind, Passage, Queue, Traffic, Transit};
use crate::{Buffers, CREDIT_BYTES, Config};
use credit_sched::CreditAware;
use primitives::{Slot, Time, Wire};
use std::collections::VecDeque;
use topologies::LinkId;

const RETURNS_PER_SWEEP: usize = 16;

/// When a link or a switch next looks for work. To look in vain is harmless.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Alarm(Time);

impl Alarm {
    /// Whether an event is needed so that it looks again by `time`.
    #[inline]
    pub(crate) fn set(&mut self, now: Time, time: Time) -> bool {
        let is_needed = time != Time::NEVER && (self.0 <= now || time < self.0);
        self.0 = if is_needed { time } else { self.0 };
        is_needed
    }
}

/// One class on one link.
#[derive(Clone, Copy, Default)]
struct Lane {
    queue: Queue,
    /// Credits' worth of frames in `queue`.
    held: u64,
    /// Credits that the far end has not given back yet.
    owed: u64,
}

struct Return {
    time: Time,
    class: u32,
    credits: u32,
}

#[derive(Default)]
struct Sender {
    /// A bit for each class that has a frame.
    queued: u8,
    /// The class and the credits of the frame sent last, which takes up its buffer until its last bit is out.
    sending: (u8, u32),
    alarm: Alarm,
    /// When it last looked for work.
    looked: Time,
    /// In order of time.
    returns: VecDeque<Return>,
    latest_return: Time,
}

pub(crate) struct Outputs {
    senders: Vec<Sender>,
    /// By link, then class.
    lanes: Vec<Lane>,
    /// By link. One class needs none.
    arbiters: Vec<Box<dyn CreditAware>>,
    classes: usize,
    /// Of each buffer, in credits.
    capacity: u64,
    /// The most that a buffer may hold and still take any frame.
    high_water: u64,
    /// If egresses give credits: their line, and by port, when each has passed on all that has landed.
    egresses: Option<(Wire, Vec<Time>)>,
}

#[inline]
fn credits(bytes: u32) -> u32 {
    bytes.div_ceil(CREDIT_BYTES)
}

impl Outputs {
    pub(crate) fn new(config: &Config, buffers: &Buffers) -> Self {
        let (graph, capacity) = (config.routes.graph(), buffers.bytes.div_ceil(CREDIT_BYTES.into()));
        let links = graph.links().len();
        let egress = |rate| (Wire::new(rate, config.overhead), vec![Time::ZERO; graph.ports()]);
        Self {
            senders: (0..links).map(|_| Sender::default()).collect(),
            lanes: vec![Lane::default(); links * config.classes],
            arbiters: (0..if config.classes > 1 { links } else { 0 })
                .map(|_| buffers.scheduler.build(&buffers.classes, config.mtu))
                .collect(),
            classes: config.classes,
            capacity,
            high_water: capacity - u64::from(credits(config.mtu)),
            egresses: config.egress_rate.map(egress),
        }
    }

    /// From when the output buffer of `class` has room for a frame of any size, as far as is known. To let
    /// smaller ones in sooner would starve the large.
    #[inline]
    pub(crate) fn room_from(&self, link: LinkId, class: usize, traffic: &Traffic) -> Time {
        let held = self.lanes[link as usize * self.classes + class].held;
        let (sent_class, leaving) = self.senders[link as usize].sending;
        if held > self.high_water {
            Time::NEVER
        } else if held + u64::from(leaving) > self.high_water && usize::from(sent_class) == class {
            traffic.links[link as usize].free_at
        } else {
            Time::ZERO
        }
    }

    #[inline]
    pub(crate) fn enqueue(&mut self, now: Time, link: LinkId, slot: Slot, traffic: &mut Traffic) {
        let (class, bytes) = (traffic.frames[slot].class(), traffic.frames[slot].bytes);
        let lane = &mut self.lanes[link as usize * self.classes + class];
        if let Some(arbiter) = self.arbiters.get_mut(link as usize) {
            arbiter.enqueue(now, class, bytes.into(), lane.queue.first().is_none());
        }
        lane.queue.push(slot, &mut traffic.frames);
        lane.held += u64::from(credits(bytes));
        self.senders[link as usize].queued |= 1 << class;
    }

    /// Starts a frame on `link` if it is free and has credits for one, and gives its class.
    #[inline(always)]
    pub(crate) fn send(&mut self, now: Time, link: LinkId, traffic: &mut Traffic) -> Option<usize> {
        self.senders[link as usize].looked = now;
        let is_free = traffic.links[link as usize].free_at <= now;
        let class = match is_free {
            true if self.is_plain(link) && self.senders[link as usize].queued != 0 => Some(0),
            true => self.choose(now, link, traffic),
            false => None,
        };
        if let Some(class) = class {
            self.start(now, link, class, traffic);
        }
        self.set_alarm(link, traffic);
        class
    }

    /// Sends the frame in `slot` without queueing it, if nothing can hold it back, and says whether it did.
    #[inline(always)]
    pub(crate) fn pass(&mut self, now: Time, link: LinkId, slot: Slot, traffic: &mut Traffic) -> bool {
        let is_idle =
            (traffic.links[link as usize].free_at <= now) & (self.senders[link as usize].queued == 0);
        let passes = is_idle && self.is_plain(link);
        if passes {
            self.senders[link as usize].looked = now;
            self.transmit(now, link, 0, slot, traffic);
        }
        passes
    }

    /// Whether `link` has one class, and credits for a frame of any size with no need to count those that are back.
    #[inline(always)]
    fn is_plain(&self, link: LinkId) -> bool {
        self.classes == 1
            && self.lanes[link as usize].owed <= self.high_water
            && self.senders[link as usize].returns.len() < RETURNS_PER_SWEEP
    }

    #[inline(never)]
    fn choose(&mut self, now: Time, link: LinkId, traffic: &Traffic) -> Option<usize> {
        let sender = &mut self.senders[link as usize];
        let lanes = &mut self.lanes[link as usize * self.classes..][..self.classes];
        // Returned credits only make room, so they can wait until a lane seems short of them.
        if lanes.iter().any(|lane| lane.owed > self.high_water) || sender.returns.len() >= RETURNS_PER_SWEEP {
            while let Some(back) = sender.returns.front().filter(|back| back.time <= now) {
                lanes[back.class as usize].owed -= u64::from(back.credits);
                sender.returns.pop_front();
            }
        }
        let (mut unseen, mut eligible) = (sender.queued, 0u8);
        while unseen != 0 {
            let class = unseen.trailing_zeros() as usize;
            let needed = credits(traffic.frames[lanes[class].queue.first()?].bytes);
            eligible |= u8::from(lanes[class].owed + u64::from(needed) <= self.capacity) << class;
            unseen &= unseen - 1;
        }
        match self.arbiters.get_mut(link as usize) {
            _ if eligible == 0 => None,
            Some(arbiter) => arbiter.select_covered(&|class| eligible & 1 << class != 0),
            None => Some(0),
        }
    }

    #[inline(always)]
    fn start(&mut self, now: Time, link: LinkId, class: usize, traffic: &mut Traffic) {
        let (sender, lane) =
            (&mut self.senders[link as usize], &mut self.lanes[link as usize * self.classes + class]);
        let slot = lane.queue.pop(&traffic.frames);
        let bytes = traffic.frames[slot].bytes;
        if let Some(arbiter) = self.arbiters.get_mut(link as usize) {
            arbiter.charge(
                class,
                bytes.into(),
                lane.queue.first().map(|next| traffic.frames[next].bytes.into()),
            );
        }
        sender.queued &= !(u8::from(lane.queue.first().is_none()) << class);
        lane.held -= u64::from(credits(bytes));
        self.transmit(now, link, class, slot, traffic);
    }

    #[inline(always)]
    fn transmit(&mut self, now: Time, link: LinkId, class: usize, slot: Slot, traffic: &mut Traffic) {
        let (sender, lane) =
            (&mut self.senders[link as usize], &mut self.lanes[link as usize * self.classes + class]);
        let Transit { bytes, to, wire, .. } = traffic.frames[slot];
        sender.sending = (class as u8, credits(bytes));
        let state = &mut traffic.links[link as usize];
        state.backlog = state.backlog - wire;
        let delay = state.delay;

        let Passage { end, is_lost } = traffic.transmit(link, slot, now);
        let vacated = match (traffic.leads_to_egress(link), &mut self.egresses) {
            (true, None) => return,
            _ if is_lost => Some(end + delay),
            (true, Some((line, drained))) => {
                let drained = &mut drained[usize::from(to)];
                *drained = (end + delay).max(*drained) + line.time(bytes);
                Some(*drained)
            }
            (false, _) => None,
        };
        lane.owed += u64::from(credits(bytes));
        if let Some(time) = vacated {
            sender.expect(time + delay, class, bytes);
        }
    }

    /// `transit` has left its input buffer at `time`, which is still ahead.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, time: Time, transit: &Transit, traffic: &mut Traffic) {
        let delay = traffic.links[transit.input as usize].delay;
        self.senders[transit.input as usize].expect(time + delay, transit.class(), transit.bytes);
        self.set_alarm(transit.input, traffic);
    }

    #[inline(always)]
    fn set_alarm(&mut self, link: LinkId, traffic: &mut Traffic) {
        let sender = &mut self.senders[link as usize];
        if sender.queued == 0 {
            return;
        }
        let time = match traffic.links[link as usize].free_at {
            free_at if free_at > sender.looked => free_at,
            _ => sender.returns.front().map_or(Time::NEVER, |back| back.time),
        };
        if sender.alarm.set(sender.looked, time) {
            traffic.schedule(time, Kind::Send, link, 0);
        }
    }

    pub(crate) fn is_settled(&self) -> bool {
        let due = |sender: &Sender| sender.returns.iter().map(|back| u64::from(back.credits)).sum::<u64>();
        let owed = |lanes: &[Lane]| lanes.iter().map(|lane| lane.owed).sum::<u64>();
        self.senders.iter().map(due).eq(self.lanes.chunks(self.classes).map(owed))
    }
}

impl Sender {
    /// Only a lost frame's credits can overtake others.
    #[inline(always)]
    fn expect(&mut self, time: Time, class: usize, bytes: u32) {
        let back = Return { time, class: class as u32, credits: credits(bytes) };
        if self.latest_return <= time {
            self.latest_return = time;
            self.returns.push_back(back);
        } else {
            self.expect_out_of_turn(back);
        }
    }

    #[cold]
    fn expect_out_of_turn(&mut self, back: Return) {
        self.returns.insert(self.returns.partition_point(|other| other.time <= back.time), back);
    }
}
