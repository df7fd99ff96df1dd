//! The usual case, in a tight loop: busy ports that each have one paced stream and nothing else.

use crate::stream::Paced;
use ingress::Ingress;
use primitives::{Packet, Port, Time, Wire};

/// A port whose frames are further apart than this is mostly idle in a window, and is cheaper to wake by alarm.
const LONGEST_MEAN_GAP_PS: f64 = 5e6;

/// The ports go in rounds of one frame each. Those with another frame due stay in by a store and an addition,
/// where a loop per port would end at a random count and so be mispredicted at nearly every port.
pub(crate) struct Steady {
    wire: Wire,
    /// Each stream with the frame that is on its line.
    ports: Vec<(Packet, Paced)>,
    /// The arrivals of those frames, side by side.
    arrivals: Vec<Time>,
    round: Vec<u32>,
}

impl Steady {
    pub(crate) fn new(wire: Wire) -> Self {
        Self { wire, ports: Vec::new(), arrivals: Vec::new(), round: Vec::new() }
    }

    pub(crate) fn suits(stream: &Paced) -> bool {
        stream.clock.mean_gap_ps <= LONGEST_MEAN_GAP_PS
    }

    pub(crate) fn add(&mut self, mut stream: Paced) {
        let first = next_frame(&mut stream, Time::ZERO, self.wire);
        self.ports.push((first, stream));
        self.arrivals.push(first.arrival);
        self.round.push(0);
    }

    /// When the next frame of `port` arrives, if that is one of these. They were added in rising order.
    #[inline]
    pub(crate) fn next_at(&self, port: Port) -> Time {
        let place = self.ports.binary_search_by_key(&port, |(frame, _)| frame.from);
        place.map_or(Time::NEVER, |place| self.arrivals[place])
    }

    pub(crate) fn skip_to(&mut self, time: Time) {
        self.ports.iter_mut().for_each(|(_, stream)| stream.clock.skip_to(time));
    }

    /// Offers the arrivals before `horizon`, and gives the time of the next.
    #[inline]
    pub(crate) fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Time {
        let (wire, round, arrivals) = (self.wire, self.round.as_mut_slice(), self.arrivals.as_mut_slice());
        let mut count = 0;
        for (port, &arrival) in (0..).zip(&*arrivals) {
            round[count] = port;
            count += usize::from(arrival < horizon);
        }
        while count > 0 {
            for turn in 0..std::mem::take(&mut count) {
                let port = round[turn];
                let (frame, stream) = &mut self.ports[port as usize];
                ingress.offer(*frame);
                *frame = next_frame(stream, frame.arrival, wire);
                arrivals[port as usize] = frame.arrival;
                round[count] = port;
                count += usize::from(frame.arrival < horizon);
            }
        }
        arrivals.iter().copied().fold(Time::NEVER, Time::min)
    }
}

#[inline(always)]
fn next_frame(stream: &mut Paced, line_free: Time, wire: Wire) -> Packet {
    let start = line_free.max(stream.clock.due);
    let frame = stream.take();
    Packet { arrival: start + wire.time(frame.bytes), ..frame }
}
