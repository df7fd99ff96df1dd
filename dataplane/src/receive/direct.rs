//! The fast path: a device with one queue, whose frames go to some ports in turn and are never looked at.

use super::pace::{Pace, Reader, frame_bytes};
use super::{Input, Shape};
use crate::Config;
use crate::devices::{Clock, Devices, Queue};
use ingress::Ingress;
use primitives::{Packet, Port, Time};

/// The input line of one device.
#[derive(Debug)]
pub(super) struct Line {
    /// Every arrival before this has been offered.
    known: Time,
    /// How many frames of the burst have been offered.
    taken: usize,
    from: Port,
    entry: u16,
    to: Box<[Port]>,
    turn: usize,
    pub(super) pace: Pace,
}

impl Line {
    pub(super) fn new(config: &Config, device: usize, shape: Shape) -> Self {
        let port = &config.ports[device];
        let (entry, pace) = (config.first_entry + device as u16, Pace::new(config, device, shape));
        Self {
            known: Time::ZERO,
            taken: 0,
            from: port.id,
            entry,
            to: port.to.as_slice().into(),
            turn: 0,
            pace,
        }
    }

    /// Offers what arrives before `limit`, and returns the earliest that a further frame can.
    #[inline(always)]
    pub(super) fn offer<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        limit: Time,
        ingress: &mut Ingress,
    ) -> Time {
        while self.known < limit {
            if self.taken >= self.pace.burst.count {
                let queue = Queue { device: self.pace.input.device, index: 0 };
                if let Err(earliest) =
                    self.pace.read(reader, limit, |devices, burst| devices.receive(queue, burst))
                {
                    self.known = earliest;
                    break;
                }
                self.taken = 0;
            }
            self.offer_burst(reader, limit, ingress);
        }
        self.known
    }

    /// Offers the frames already read, up to the first that is not before `limit`.
    #[inline(always)]
    fn offer_burst<D: Devices, C: Clock>(
        &mut self,
        reader: &Reader<D, C>,
        limit: Time,
        ingress: &mut Ingress,
    ) {
        let Pace { burst, stamps, largest_sound, .. } = &self.pace;
        let left = self.taken..burst.count;
        let (stamps, tokens, lengths) =
            (&stamps[left.clone()], &burst.tokens[left.clone()], &burst.lengths[left]);
        let mut due = stamps.len();
        if stamps[due - 1] >= limit {
            due = stamps.iter().take_while(|&&stamp| stamp < limit).count();
            self.known = stamps[due];
        }
        self.taken += due;
        let (from, entry, ports, mut turn) = (self.from, self.entry, &*self.to, self.turn);
        let packets = stamps[..due].iter().zip(tokens).zip(lengths).map(|((&arrival, &token), &length)| {
            Packet { arrival, token, bytes: frame_bytes(length), from, to: from, entry, ..Packet::default() }
        });
        let mut in_turn = |packet| {
            let to = ports[turn];
            turn = if turn + 1 == ports.len() { 0 } else { turn + 1 };
            Packet { to, ..packet }
        };
        match (*largest_sound, ports) {
            (Some(largest), &[to]) => {
                ingress.offer_all(from, largest, packets.map(|packet| Packet { to, ..packet }))
            }
            (Some(largest), _) => ingress.offer_all(from, largest, packets.map(in_turn)),
            (None, _) => packets.zip(lengths).for_each(|(packet, &length)| match reader.fault(length) {
                Some(reason) => ingress.refuse(Packet { to: ports[0], ..packet }, reason),
                None => ingress.offer(in_turn(packet)),
            }),
        }
        self.turn = turn;
    }

    pub(super) fn close(mut self, devices: &mut impl Devices) -> Input {
        let burst = &mut self.pace.burst;
        devices.free(burst.tokens.get_mut(self.taken..burst.count).unwrap_or_default());
        self.pace.input
    }
}
