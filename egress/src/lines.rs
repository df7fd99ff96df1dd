//! The output lines of a range of ports.

use crate::line::{Line, LineConfig};
use primitives::{Delivery, Time, Wire};
use std::ops::Range;

pub(crate) struct Lines {
    first_port: usize,
    kind: Kind,
}

enum Kind {
    /// A line that is first come, first served is one number: when it is next free.
    InOrder {
        wire: Wire,
        free_at: Vec<Time>,
    },
    Scheduled(Scheduled),
}

struct Scheduled {
    config: LineConfig,
    /// Each is made with its first frame.
    lines: Vec<Option<Line>>,
    backlogged: Vec<usize>,
    ready: Vec<Delivery>,
}

impl Lines {
    pub(crate) fn new(config: &LineConfig, ports: &Range<usize>) -> Self {
        let kind = if config.discipline.is_none() {
            Kind::InOrder {
                wire: Wire::new(config.rate, config.overhead),
                free_at: vec![Time::ZERO; ports.len()],
            }
        } else {
            let lines = ports.clone().map(|_| None).collect();
            Kind::Scheduled(Scheduled {
                config: config.clone(),
                lines,
                backlogged: Vec::new(),
                ready: Vec::new(),
            })
        };
        Self { first_port: ports.start, kind }
    }

    /// Replaces `frames`, which are all that are ready before `complete`, with those whose departure is now
    /// certain.
    #[inline]
    pub(crate) fn send(&mut self, frames: &mut Vec<Delivery>, complete: Time) {
        match &mut self.kind {
            Kind::InOrder { wire, free_at } => {
                for frame in frames {
                    let free_at = &mut free_at[usize::from(frame.packet.to) - self.first_port];
                    frame.start = frame.ordered.max(*free_at);
                    frame.departure = frame.start + wire.time(frame.packet.bytes);
                    *free_at = frame.departure;
                }
            }
            Kind::Scheduled(lines) => lines.send(self.first_port, frames, complete),
        }
    }

    /// When a line next chooses a frame.
    #[inline]
    pub(crate) fn next_choice(&self) -> Time {
        let Kind::Scheduled(Scheduled { lines, backlogged, .. }) = &self.kind else { return Time::NEVER };
        backlogged.iter().flat_map(|&port| &lines[port]).map(Line::next_choice).fold(Time::NEVER, Time::min)
    }

    /// At the end of a run: whether every frame has left, and before the clock ran out.
    pub(crate) fn are_settled(&self) -> bool {
        match &self.kind {
            Kind::InOrder { free_at, .. } => !free_at.contains(&Time::NEVER),
            Kind::Scheduled(scheduled) => scheduled.lines.iter().flatten().all(Line::is_settled),
        }
    }
}

impl Scheduled {
    fn send(&mut self, first_port: usize, frames: &mut Vec<Delivery>, complete: Time) {
        std::mem::swap(frames, &mut self.ready);
        for frame in self.ready.drain(..) {
            let port = usize::from(frame.packet.to) - first_port;
            let line = self.lines[port].get_or_insert_with(|| Line::new(&self.config, frame.packet.to));
            let was_idle = line.next_choice() == Time::NEVER;
            line.enqueue(frame, frames);
            if was_idle && line.next_choice() != Time::NEVER {
                self.backlogged.push(port);
            }
        }
        self.backlogged.retain(|&port| {
            self.lines[port].as_mut().is_some_and(|line| {
                line.advance(complete, frames);
                line.next_choice() != Time::NEVER
            })
        });
    }
}
