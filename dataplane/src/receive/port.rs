//! One worker's receive queues of one device: from bursts to the records of frames.

use super::forward::{Forwarding, Route};
use super::mac_table::MacTable;
use super::returns::Returns;
use super::stamp::{Lag, LastArrival, Stamper, fault};
use crate::devices::{BURST, Burst, Clock, Devices, Queue, drain};
use crate::records::tag;
use crate::{Config, PortCounters};
use primitives::{Dropped, Packet, Part, Time, Wire};
use std::sync::Arc;

/// The receive side of a started device.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) queues: u16,
    /// Descriptors in each.
    pub(crate) depth: u16,
    pub(crate) is_nic: bool,
    pub(crate) last_arrival: LastArrival,
}

impl Shape {
    /// Those that `worker` reads, of a device that has these `readers`.
    pub(crate) fn queues_of(&self, worker: usize, readers: &[usize]) -> Vec<u16> {
        (0..self.queues).filter(|&queue| readers[usize::from(queue) % readers.len()] == worker).collect()
    }
}

/// What became of the input of one device, as one worker or all have seen it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Input {
    /// Its place in [`Config::ports`].
    pub device: usize,
    /// How it fell behind.
    pub lag: Lag,
    /// Whether it was found empty while its pool was, too.
    pub starved: bool,
    /// What it lost between the first poll and the last.
    pub lost: PortCounters,
}

impl Input {
    /// With what another worker has seen. The counters are the whole device's, and what only one worker saw was lost
    /// while the other had not begun or had ended.
    #[must_use]
    pub fn merged(self, other: Self) -> Self {
        let (own, lag, lost) = (self.lag, other.lag, other.lost);
        Self {
            device: self.device,
            lag: Lag {
                overloads: own.overloads + lag.overloads,
                skipped: own.skipped + lag.skipped,
                too_slow: own.too_slow + lag.too_slow,
            },
            starved: self.starved || other.starved,
            lost: PortCounters {
                missed: self.lost.missed.min(lost.missed),
                no_mbuf: self.lost.no_mbuf.min(lost.no_mbuf),
                rx_errors: self.lost.rx_errors.min(lost.rx_errors),
                tx_errors: 0,
            },
        }
    }
}

/// What all ports of a worker read with.
pub(super) struct Reader<'a, D, C> {
    pub(super) devices: &'a mut D,
    pub(super) clock: &'a C,
    pub(super) returns: &'a mut Option<Returns>,
    /// Gets the frames that are not for the model.
    pub(super) refused: &'a mut Vec<Dropped>,
    /// Gets every frame, if arrivals are logged.
    pub(super) log: Option<&'a mut Vec<Packet>>,
    pub(super) longest_burst: usize,
    pub(super) now: Time,
    /// Frames are taken in until then.
    pub(super) end: Time,
}

/// Reads some queues of a device.
#[derive(Debug)]
pub(super) struct RxPort {
    pub(super) stamper: Stamper,
    /// The queue of the last burst.
    pub(super) queue: u16,
    queues: Vec<u16>,
    turn: usize,
    burst: Burst,
    depth: u16,
    is_nic: bool,
    mtu: u32,
    has_packs: bool,
    /// What its frames have in common.
    blank: Packet,
    pub(super) forwarding: Forwarding,
    /// The frames of a burst that do not go to one port, by place. A generated one that has come back has no route.
    exceptions: Vec<(usize, Option<Route>)>,
    input: Input,
    /// The device's counters at the first poll, until the last.
    first_counters: Option<PortCounters>,
}

impl RxPort {
    pub(super) fn new(
        config: &Config,
        device: usize,
        shape: &Shape,
        worker: usize,
        table: &Arc<MacTable>,
    ) -> Self {
        let (port, entry) = (&config.ports[device], config.first_entry + device as u16);
        let (from, to) = (port.id, *port.to.first().unwrap_or(&port.id));
        Self {
            stamper: Stamper::new(
                Wire::new(port.wire_rate, config.overhead),
                config.max_lag,
                shape.last_arrival.clone(),
            ),
            queue: 0,
            queues: shape.queues_of(worker, &port.workers),
            turn: 0,
            burst: Burst::EMPTY,
            depth: shape.depth,
            is_nic: shape.is_nic,
            mtu: config.mtu,
            has_packs: config.packs.is_some(),
            blank: Packet { from, to, entry, token: tag(worker), ..Packet::default() },
            forwarding: Forwarding::new(config, device, table),
            exceptions: Vec::new(),
            input: Input { device, ..Input::default() },
            first_counters: None,
        }
    }

    /// Reads a burst, and adds the records of its frames to `frames`. Returns how many the device gave.
    #[inline]
    pub(super) fn read<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        frames: &mut Vec<Packet>,
    ) -> usize {
        let was_busy = self.burst.count > 0;
        let is_behind = self.stamper.is_behind_by(reader.longest_burst, reader.now);
        if !self.receive(reader.devices, if is_behind { reader.longest_burst } else { BURST }) {
            self.stamper.found_none(reader.now);
            if was_busy {
                self.ran_empty(reader.devices);
            }
            return 0;
        }
        if self.has_packs {
            self.blank.part = Part::from_queue(self.queue as u8);
        }
        let (count, first) = (self.burst.count, frames.len());
        let extremes = self.stamper.stamp(&self.burst, [reader.now, reader.end], &self.blank, frames);
        // Frames that would arrive after the end are like those still in the device.
        if frames[first + count - 1].arrival >= reader.end {
            let in_time = frames[first..].partition_point(|frame| frame.arrival < reader.end);
            self.throw_away(in_time, reader);
            frames.truncate(first + in_time);
        }
        let is_sound = extremes.iter().all(|&length| fault(length, self.mtu).is_none());
        if is_sound && !self.forwarding.reads_frames() && reader.returns.is_none() {
            self.forwarding.deal(&mut frames[first..]);
        } else {
            self.classify(reader, frames, first, is_sound);
        }
        if let Some(log) = &mut reader.log {
            log.extend_from_slice(&frames[first..]);
        }
        count
    }

    /// The queues take turns, and the wire is idle only if all are empty.
    #[inline]
    fn receive(&mut self, devices: &mut impl Devices, most: usize) -> bool {
        for _ in 0..self.queues.len() {
            self.queue = self.queues[self.turn];
            self.turn = if self.turn + 1 == self.queues.len() { 0 } else { self.turn + 1 };
            devices.receive(Queue { device: self.input.device, index: self.queue }, &mut self.burst, most);
            if self.burst.count > 0 {
                return true;
            }
        }
        false
    }

    /// Frees the frames of the burst from `first` on, but times those that are generated ones coming back.
    #[cold]
    fn throw_away<D: Devices, C: Clock>(&mut self, first: usize, reader: &mut Reader<D, C>) {
        if let Some(returns) = reader.returns {
            returns.time_all(reader.devices, &self.burst.tokens[first..self.burst.count], reader.clock.now());
        }
        reader.devices.free(&mut self.burst.tokens[first..self.burst.count]);
        self.burst.count = first;
    }

    /// Gives the burst's records, which are those from `first` on, their ports and class.
    #[inline(never)]
    fn classify<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        frames: &mut Vec<Packet>,
        first: usize,
        is_sound: bool,
    ) {
        let is_read = self.forwarding.reads_frames() || reader.returns.is_some();
        // Read after the burst, so that it is later than the sending of any frame in it.
        let now = reader.returns.as_ref().map_or(Time::ZERO, |_| reader.clock.now());
        let Burst { tokens, lengths, count } = &mut self.burst;
        for (start, records) in (0..).step_by(BURST).zip(frames[first..].chunks_mut(BURST)) {
            let contents =
                if is_read { reader.devices.contents(&tokens[start..*count]) } else { [&[][..]; BURST] };
            for ((place, packet), frame) in (start..).zip(records).zip(&contents) {
                if reader.returns.as_mut().is_some_and(|returns| returns.time(frame, now)) {
                    self.exceptions.push((place, None));
                    continue;
                }
                let fault = if is_sound { None } else { fault(lengths[place], self.mtu) };
                match fault.map_or_else(|| self.forwarding.route(frame, packet), Route::Refuse) {
                    Route::Unicast => {}
                    route => self.exceptions.push((place, Some(route))),
                }
            }
        }
        if self.exceptions.is_empty() {
            return;
        }
        let mut exceptions = self.exceptions.drain(..).peekable();
        for place in 0..*count {
            let (packet, mbuf) = (frames[first + place], &mut tokens[place]);
            match exceptions.next_if(|next| next.0 == place).map_or(Some(Route::Unicast), |next| next.1) {
                None => reader.devices.free(std::slice::from_mut(mbuf)),
                Some(Route::Unicast) => frames.push(packet),
                Some(Route::Refuse(reason)) => {
                    reader.refused.push(Dropped { packet, reason });
                    reader.log.iter_mut().for_each(|log| log.push(packet));
                }
                Some(Route::Flood) => {
                    reader.devices.share(*mbuf, self.forwarding.others.len() - 1);
                    frames.extend(self.forwarding.others.iter().map(|&to| Packet { to, ..packet }));
                }
            }
        }
        frames.drain(first..first + *count);
    }

    fn ran_empty(&mut self, devices: &mut impl Devices) {
        if devices.out_of_buffers(self.input.device) {
            self.input.starved = true;
        } else {
            self.stamper.forgive();
        }
    }

    /// Called before the first poll. A NIC has been filling its queues, and losing the rest, since its link came up.
    pub(super) fn begin(&mut self, devices: &mut impl Devices) {
        self.flush(devices);
        self.first_counters = Some(devices.counters(self.input.device));
        self.flush(devices);
    }

    /// Called now and then, since a device without mbufs looks like an idle one.
    pub(super) fn check_pool(&mut self, devices: &mut impl Devices) {
        self.input.starved |= self.burst.count == 0 && devices.out_of_buffers(self.input.device);
    }

    fn flush(&self, devices: &mut impl Devices) {
        if self.is_nic {
            self.drain(devices, |_, _| {});
        }
    }

    /// Reads at most what the queues can hold, and throws each burst away after `look` has seen it.
    pub(super) fn drain<D: Devices>(&self, devices: &mut D, mut look: impl FnMut(&mut D, &[u64])) {
        for &index in &self.queues {
            drain(
                devices,
                Queue { device: self.input.device, index },
                usize::from(self.depth) / BURST,
                &mut look,
            );
        }
    }

    /// Called after the last poll, since what the device loses later was never part of the run.
    pub(super) fn end(&mut self, devices: &mut impl Devices) -> Input {
        if let Some(first) = self.first_counters.take() {
            let last = devices.counters(self.input.device);
            self.input.lost = PortCounters {
                missed: last.missed.saturating_sub(first.missed),
                no_mbuf: last.no_mbuf.saturating_sub(first.no_mbuf),
                rx_errors: last.rx_errors.saturating_sub(first.rx_errors),
                tx_errors: 0,
            };
        }
        Input { lag: self.stamper.lag, ..self.input }
    }
}
