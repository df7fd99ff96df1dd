//! The output lines of a range of ports.

use crate::line::{Line, LineConfig};
use primitives::{Delivery, Port, Time, Wire};
use std::ops::Range;

pub(crate) enum Lines {
    InOrder(InOrder),
    Scheduled(Scheduled),
}

/// A line that is first come, first served is one number: when it is next free.
pub(crate) struct InOrder {
    first_port: usize,
    wire: Wire,
    free_at: Vec<Time>,
}

pub(crate) struct Scheduled {
    first_port: usize,
    config: LineConfig,
    /// Each is made with its first frame.
    lines: Vec<Option<Line>>,
    backlogged: Vec<usize>,
}

impl Lines {
    pub(crate) fn new(config: &LineConfig, ports: &Range<usize>) -> Self {
        let first_port = ports.start;
        if config.discipline.is_none() {
            let wire = Wire::new(config.rate, config.overhead);
            return Self::InOrder(InOrder { first_port, wire, free_at: vec![Time::ZERO; ports.len()] });
        }
        let lines = ports.clone().map(|_| None).collect();
        Self::Scheduled(Scheduled { first_port, config: config.clone(), lines, backlogged: Vec::new() })
    }

    /// When a line next chooses a frame.
    #[inline]
    pub(crate) fn next_choice(&self) -> Time {
        let Self::Scheduled(Scheduled { lines, backlogged, .. }) = self else { return Time::NEVER };
        backlogged.iter().flat_map(|&port| &lines[port]).map(Line::next_choice).fold(Time::NEVER, Time::min)
    }

    /// At the end of a run: whether every frame has left, and before the clock ran out.
    pub(crate) fn are_settled(&self) -> bool {
        match self {
            Self::InOrder(in_order) => !in_order.free_at.contains(&Time::NEVER),
            Self::Scheduled(scheduled) => scheduled.lines.iter().flatten().all(Line::is_settled),
        }
    }
}

impl InOrder {
    /// The line of `port`, which gives each frame its start and departure.
    #[inline(always)]
    pub(crate) fn of(&mut self, port: Port) -> impl FnMut(Delivery) -> Delivery {
        let (free_at, wire) = (&mut self.free_at[usize::from(port) - self.first_port], &self.wire);
        move |frame| {
            let start = frame.ordered.or_later(*free_at);
            *free_at = start + wire.time(frame.packet.bytes);
            Delivery { start, departure: *free_at, ..frame }
        }
    }
}

impl Scheduled {
    /// Queues `frame`, and adds to `sent` the frames of its line that start before it is ready.
    pub(crate) fn enqueue(&mut self, frame: Delivery, sent: &mut Vec<Delivery>) {
        let port = usize::from(frame.packet.to) - self.first_port;
        let line = self.lines[port].get_or_insert_with(|| Line::new(&self.config, frame.packet.to));
        let was_idle = line.next_choice() == Time::NEVER;
        line.enqueue(frame, sent);
        if was_idle && line.next_choice() != Time::NEVER {
            self.backlogged.push(port);
        }
    }

    /// Adds to `sent` the frames that start before `horizon`. All that are ready before it must be queued.
    pub(crate) fn advance(&mut self, horizon: Time, sent: &mut Vec<Delivery>) {
        self.backlogged.retain(|&port| {
            self.lines[port].as_mut().is_some_and(|line| {
                line.advance(horizon, sent);
                line.next_choice() != Time::NEVER
            })
        });
    }
}
