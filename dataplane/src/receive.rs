//! From devices to the ingress: when to read, and what time each frame arrived.

use crate::Config;
use crate::config::{FCS, MIN_FRAME};
use crate::devices::{BURST, Burst, Clock, Devices, HEADER};
use crate::forward::Forwarding;
use crate::mac_table::MacTable;
use dpdk_sys::SEGMENTED;
use ingress::{Ingress, Progress, Source};
use primitives::{DropReason, Packet, Port, Time, Wire};
use std::iter::once;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What the host did to the arrivals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Received {
    /// When frames were last taken in: the end of the duration, or the moment of the stop.
    pub end: Time,
    /// How often a port was more than `max_lag` behind, and had its stamps moved up to the present.
    pub overloads: u64,
    /// The most line time that any one port lost by that.
    pub skipped: Time,
    /// Polls that found nothing while the pool was empty.
    pub starved_polls: u64,
}

impl Received {
    /// The account of two shards together.
    pub fn merged(self, other: Self) -> Self {
        Self {
            end: self.end.max(other.end),
            overloads: self.overloads + other.overloads,
            skipped: self.skipped.max(other.skipped),
            starved_polls: self.starved_polls + other.starved_polls,
        }
    }
}

/// The input line of one device.
#[derive(Debug)]
struct Line {
    device: usize,
    port: Port,
    forwarding: Forwarding,
    /// The stamp of the last frame read.
    last: Time,
    /// No new stamp is before this: the last empty poll, or the present at the last overload.
    floor: Time,
    /// Every arrival before this has been offered.
    known: Time,
    skipped: Time,
    /// How many frames of `burst` have been offered.
    taken: usize,
    burst: Burst,
    stamps: [Time; BURST],
    /// The size of the largest frame in `burst`, unless one is to be refused.
    largest_sound: Option<u32>,
}

/// What the lines of a shard have in common.
#[derive(Debug)]
struct Reader<D, C> {
    devices: D,
    clock: C,
    /// The clock, if it has been read in this window.
    now: Option<Time>,
    wire: Wire,
    mtu: u32,
    max_lag: Time,
    account: Received,
}

/// The live [`Source`] of one shard.
#[derive(Debug)]
pub struct Receiver<D, C> {
    lines: Vec<Line>,
    reader: Reader<D, C>,
    stop: Arc<AtomicBool>,
}

impl<D: Devices, C: Clock> Receiver<D, C> {
    pub(crate) fn new(
        config: &Config,
        shard: &Range<usize>,
        (devices, clock): (D, C),
        table: &Arc<MacTable>,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        let own = config.ports.iter().enumerate().filter(|(_, port)| shard.contains(&port.id.into()));
        let lines: Vec<_> = own
            .map(|(device, port)| Line {
                device,
                port: port.id,
                forwarding: Forwarding::new(config, device, table),
                last: Time::ZERO,
                floor: Time::ZERO,
                known: Time::ZERO,
                skipped: Time::ZERO,
                taken: 0,
                burst: Burst::EMPTY,
                stamps: [Time::ZERO; BURST],
                largest_sound: None,
            })
            .collect();
        let end = if lines.is_empty() { Time::ZERO } else { config.duration };
        let reader = Reader {
            devices,
            clock,
            now: None,
            wire: Wire::new(config.rate, config.overhead),
            mtu: config.mtu,
            max_lag: config.max_lag,
            account: Received { end, ..Received::default() },
        };
        Self { lines, reader, stop: Arc::clone(stop) }
    }

    /// Frees the frames that would have arrived after the end, like those still in the device.
    pub fn close(mut self) -> Received {
        for line in &mut self.lines {
            self.reader.devices.free(&mut line.burst.tokens[line.taken..line.burst.count]);
        }
        self.reader.account
    }
}

impl<D: Devices, C: Clock> Source for Receiver<D, C> {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        let reader = &mut self.reader;
        reader.now = None;
        if self.stop.load(Relaxed) {
            reader.account.end = reader.account.end.min(reader.now());
        }
        let limit = horizon.min(reader.account.end);
        let mut next = Time::NEVER;
        for line in &mut self.lines {
            if line.known < limit {
                line.known = reader.advance(line, limit, ingress);
            }
            next = next.min(line.known);
        }
        if next >= reader.account.end {
            Progress::DONE
        } else {
            Progress { complete: next.min(horizon), next }
        }
    }
}

impl<D: Devices, C: Clock> Reader<D, C> {
    #[inline]
    fn now(&mut self) -> Time {
        *self.now.get_or_insert_with(|| self.clock.now())
    }

    /// Offers what arrives on `line` before `limit`, and returns the earliest that a further frame can.
    fn advance(&mut self, line: &mut Line, limit: Time, ingress: &mut Ingress) -> Time {
        loop {
            if line.taken < line.burst.count
                && let Some(arrival) = self.offer_burst(line, limit, ingress)
            {
                return arrival;
            }
            let earliest = line.floor.max(line.last + self.wire.time(MIN_FRAME));
            // The next frame cannot have begun while the last is still on the wire.
            if earliest >= limit || line.last > self.now() {
                return earliest;
            }
            let now = self.now();
            line.taken = 0;
            self.devices.receive(line.device, &mut line.burst, line.forwarding.needs_addresses());
            if line.burst.count == 0 {
                self.account.starved_polls += u64::from(self.devices.out_of_buffers());
                line.floor = now;
                return earliest.max(now);
            }
            if now - earliest > self.max_lag {
                line.floor = now;
                line.skipped += now.min(self.account.end) - earliest;
                self.account.overloads += 1;
                self.account.skipped = self.account.skipped.max(line.skipped);
            }
            self.stamp(line);
        }
    }

    /// Stamps and offers the frames already read, up to the first that is not before `limit`: its stamp.
    #[inline]
    fn offer_burst(&mut self, line: &mut Line, limit: Time, ingress: &mut Ingress) -> Option<Time> {
        let Line { burst, forwarding, stamps, .. } = line;
        let first = line.taken;
        let due =
            first..first + stamps[first..burst.count].iter().take_while(|&&stamp| stamp < limit).count();
        line.taken = due.end;
        let (from, entry) = (line.port, line.device as u16);
        let frames =
            stamps[due.clone()].iter().zip(&burst.tokens[due.clone()]).zip(&burst.lengths[due.clone()]);
        let packets = frames.map(|((&arrival, &token), &length)| Packet {
            arrival,
            token,
            bytes: frame_bytes(length),
            from,
            to: from,
            entry,
            ..Packet::default()
        });
        if let Some(largest) = line.largest_sound {
            forwarding.offer(largest, packets, &burst.addresses[due], &mut self.devices, ingress);
        } else {
            for (packet, index) in packets.zip(due) {
                match self.fault(burst.lengths[index]) {
                    Some(reason) => ingress.refuse(packet, reason),
                    None => {
                        let addresses = &burst.addresses[index..=index];
                        forwarding.offer(packet.bytes, once(packet), addresses, &mut self.devices, ingress);
                    }
                }
            }
        }
        stamps[..burst.count].get(line.taken).copied()
    }

    /// Gives each frame of a new burst its arrival.
    #[inline]
    fn stamp(&self, line: &mut Line) {
        let (mut last, mut shortest, mut longest) = (line.last, u32::MAX, 0);
        for (stamp, &length) in line.stamps.iter_mut().zip(&line.burst.lengths[..line.burst.count]) {
            last = line.floor.max(last + self.wire.time(frame_bytes(length)));
            (*stamp, shortest, longest) = (last, shortest.min(length), longest.max(length));
        }
        line.last = last;
        line.largest_sound =
            self.fault(shortest).or(self.fault(longest)).is_none().then(|| frame_bytes(longest));
    }

    #[inline]
    fn fault(&self, length: u32) -> Option<DropReason> {
        if frame_bytes(length) > self.mtu {
            Some(DropReason::Oversize)
        } else if length < HEADER as u32 {
            Some(DropReason::Runt)
        } else {
            // An mbuf holds a whole MTU, and no port is set up to send a chain.
            (length & SEGMENTED != 0).then_some(DropReason::Malformed)
        }
    }
}

/// The size in the model of a frame that a device gave this `length`.
#[inline]
fn frame_bytes(length: u32) -> u32 {
    ((length & !SEGMENTED) + FCS).max(MIN_FRAME)
}
