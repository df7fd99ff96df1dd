//! The streams of one port, which share its input line.

use crate::stream::{Paced, Saturating, Stream};
use ingress::Ingress;
use primitives::{Packet, Port, Time, Wire};

/// The line takes paced frames in the order in which they fall due. Saturating streams fill its gaps, in turn.
#[derive(Default)]
pub(crate) struct PortTraffic {
    paced: Vec<Paced>,
    saturating: Vec<Saturating>,
    /// The frame that is on the line.
    arriving: Option<Packet>,
    /// The line takes no frame before this.
    line_free: Time,
}

/// What all ports have in common.
pub(crate) struct Lines {
    /// `None` in front of a lone link, where frames arrive as they fall due.
    pub(crate) wire: Option<Wire>,
    /// No frame arrives at or after this.
    pub(crate) end: Time,
}

impl PortTraffic {
    pub(crate) fn add(&mut self, stream: Stream) {
        match stream {
            Stream::Paced(stream) => self.paced.push(stream),
            Stream::Saturating(stream) => self.saturating.push(stream),
        }
    }

    /// Offers the arrivals before `horizon`, and says when there is next something to do.
    #[inline]
    pub(crate) fn offer(&mut self, port: Port, horizon: Time, lines: &Lines, ingress: &mut Ingress) -> Time {
        let horizon = horizon.min(lines.end);
        let next = loop {
            if let Some(packet) = self.arriving {
                if packet.arrival >= horizon {
                    break packet.arrival;
                }
                ingress.offer(packet);
                self.arriving = None;
            }
            match self.next_frame(port, horizon, ingress) {
                Ok(packet) => {
                    self.line_free += lines.wire.map_or(Time::ZERO, |wire| wire.time(packet.bytes));
                    self.arriving = Some(Packet { arrival: self.line_free, ..packet });
                }
                Err(later) => break later,
            }
        };
        if next < lines.end { next } else { Time::NEVER }
    }

    /// The next frame to go on the line, with `line_free` moved to its start; or, if that cannot be known
    /// before `horizon`, when to ask again.
    #[inline]
    fn next_frame(&mut self, port: Port, horizon: Time, ingress: &mut Ingress) -> Result<Packet, Time> {
        let paced = self.paced.iter_mut().min_by_key(|stream| stream.clock.due);
        let due = paced.as_ref().map_or(Time::NEVER, |stream| stream.clock.due);
        while !self.saturating.is_empty() && self.line_free < due {
            if self.line_free >= horizon {
                return Err(self.line_free);
            }
            let mut turns = self.saturating.iter_mut().enumerate();
            if let Some((turn, packet)) =
                turns.find_map(|(turn, stream)| Some((turn, stream.take(self.line_free, ingress)?)))
            {
                self.saturating[turn..].rotate_left(1);
                return Ok(packet);
            }
            let chance = ingress.await_release(port).min(due);
            if chance >= horizon {
                return Err(chance);
            }
            self.line_free = chance;
        }
        self.line_free = self.line_free.max(due);
        paced.map(Paced::take).ok_or(Time::NEVER)
    }
}
