//! The output line of one port, and the queues in front of it.

use credit_sched::{Discipline, Instance, Scheduler, Setup};
use primitives::{Delivery, FlowRules, Port, Rate, Slab, Slot, Time, Wire};

/// The settings of every output line.
#[derive(Clone, Debug)]
pub struct LineConfig {
    /// The line's rate.
    pub rate: Rate,
    /// Bytes of preamble and gap per frame.
    pub overhead: u32,
    /// The largest frame.
    pub mtu: u32,
    /// How flows take turns; `None` is first come, first served.
    pub discipline: Option<Discipline>,
    /// How many ingress ports there are.
    pub ingresses: usize,
    /// Classes in use are below this.
    pub classes: usize,
    /// The flows' weights.
    pub flows: FlowRules,
}

/// Sends one frame at a time. It fills in the start and departure of each [`Delivery`] as soon as they are
/// certain, which under first come, first served is at once.
pub struct Line {
    wire: Wire,
    free_at: Time,
    queues: Option<Box<Queues>>,
}

/// A queue for each (class, ingress), and the scheduler among them.
struct Queues {
    scheduler: Instance,
    ingresses: usize,
    /// The first and last frame of each flow, or zeros.
    ends: Vec<[Slot; 2]>,
    store: Slab<(Delivery, Slot)>,
}

impl Line {
    /// The idle line of `port`.
    pub fn new(config: &LineConfig, port: Port) -> Self {
        let queues = config.discipline.as_ref().map(|discipline| {
            let LineConfig { ingresses, classes, ref flows, .. } = *config;
            let settings = |flow| flows.settings((flow % ingresses) as Port, port, (flow / ingresses) as u8);
            let setup = Setup::new(classes * ingresses, config.mtu.into());
            let scheduler =
                discipline.build(&if flows.is_empty() { setup } else { setup.with_settings(&settings) });
            Box::new(Queues { scheduler, ingresses, ends: vec![[0; 2]; setup.flows], store: Slab::default() })
        });
        Self { wire: Wire::new(config.rate, config.overhead), free_at: Time::ZERO, queues }
    }

    /// Queues a frame that is ready at `frame.ordered`, which is no earlier than the frame before it.
    #[inline]
    pub fn enqueue(&mut self, frame: Delivery, sent: &mut Vec<Delivery>) {
        if self.queues.is_some() {
            return self.enqueue_for_turn(frame, sent);
        }
        self.free_at = self.free_at.max(frame.ordered);
        self.send(frame, sent);
    }

    /// Starts the frames whose turn comes before `horizon`. All that are ready before it must be queued.
    pub fn advance(&mut self, horizon: Time, sent: &mut Vec<Delivery>) {
        while self.free_at < horizon {
            match self.queues.as_mut().and_then(|queues| queues.pop(self.free_at)) {
                Some(frame) => self.send(frame, sent),
                None => break,
            }
        }
    }

    /// When the next frame will be chosen; [`Time::NEVER`] if none is waiting.
    #[inline]
    pub fn next_choice(&self) -> Time {
        if self.queues.as_ref().is_some_and(|queues| queues.store.in_use() > 0) {
            self.free_at
        } else {
            Time::NEVER
        }
    }

    /// At the end of a run: whether every frame has left, and before the clock ran out.
    pub fn is_settled(&self) -> bool {
        self.free_at != Time::NEVER && self.next_choice() == Time::NEVER
    }

    fn enqueue_for_turn(&mut self, frame: Delivery, sent: &mut Vec<Delivery>) {
        self.advance(frame.ordered, sent);
        self.free_at = self.free_at.max(frame.ordered);
        if let Some(queues) = &mut self.queues {
            queues.push(frame);
        }
    }

    #[inline]
    fn send(&mut self, frame: Delivery, sent: &mut Vec<Delivery>) {
        let start = self.free_at;
        self.free_at += self.wire.time(frame.packet.bytes);
        sent.push(Delivery { start, departure: self.free_at, ..frame });
    }
}

impl Queues {
    fn push(&mut self, frame: Delivery) {
        let flow = usize::from(frame.packet.class) * self.ingresses + usize::from(frame.packet.from);
        let slot = self.store.insert((frame, 0));
        let [head, tail] = &mut self.ends[flow];
        let first = *head == 0;
        *if first { head } else { &mut self.store[*tail].1 } = slot;
        *tail = slot;
        self.scheduler.enqueue(frame.ordered, flow, frame.packet.bytes.into(), first);
    }

    fn pop(&mut self, now: Time) -> Option<Delivery> {
        let flow = self.scheduler.select(now)?;
        let head = &mut self.ends[flow][0];
        let (frame, next) = self.store[*head];
        self.store.free(std::mem::replace(head, next));
        let next_cost = (next != 0).then(|| self.store[next].0.packet.bytes.into());
        self.scheduler.charge(flow, frame.packet.bytes.into(), next_cost);
        Some(frame)
    }
}
