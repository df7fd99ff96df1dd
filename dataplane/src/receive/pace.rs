//! When to read a device, and what time each frame arrived.

use super::Shape;
use crate::config::{FCS, MIN_FRAME};
use crate::devices::{BURST, Burst, Clock, Devices, Queue, drain};
use crate::{Config, PortCounters};
use dpdk_sys::SEGMENTED;
use primitives::{DropReason, Time, Wire};

/// Two addresses and a type.
const HEADER: u32 = 14;
/// While the model is behind, one reading of the clock serves this many bursts.
const BURSTS_PER_READING: u32 = 16;

/// How a source of frames fell more than `max_lag` behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lag {
    /// How often it was moved up to the present.
    pub overloads: u64,
    /// The time that this cost it. A device that was then read until it was empty has lost none.
    pub skipped: Time,
    /// The part of that which built up while the worker ran, and not in one stall.
    pub too_slow: Time,
}

/// What became of the input of one device.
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

/// What the devices of a shard have in common.
#[derive(Debug)]
pub(super) struct Reader<D, C> {
    pub(super) devices: D,
    pub(super) clock: C,
    /// Frames are taken in until then.
    pub(super) end: Time,
    pub(super) max_lag: Time,
    mtu: u32,
    /// The last reading of the clock, whether that was in this window, and how many more bursts it may serve.
    reading: Time,
    is_fresh: bool,
    uses: u32,
}

impl<D: Devices, C: Clock> Reader<D, C> {
    pub(super) fn new(config: &Config, devices: D, clock: C, end: Time) -> Self {
        let Config { max_lag, mtu, .. } = *config;
        Self { devices, clock, end, max_lag, mtu, reading: Time::ZERO, is_fresh: false, uses: 0 }
    }

    #[inline]
    pub(super) fn begin_window(&mut self) {
        self.is_fresh = false;
    }

    /// The clock, read once in a window.
    #[inline]
    pub(super) fn now(&mut self) -> Time {
        if !self.is_fresh {
            (self.reading, self.is_fresh, self.uses) = (self.clock.now(), true, BURSTS_PER_READING);
        }
        self.reading
    }

    /// Why a frame to which a device gave this `length` is refused.
    #[inline]
    pub(super) fn fault(&self, length: u32) -> Option<DropReason> {
        if frame_bytes(length) > self.mtu {
            Some(DropReason::Oversize)
        } else if length < HEADER {
            Some(DropReason::Runt)
        } else {
            // An mbuf holds a whole MTU, and no port is set up to send a chain.
            (length & SEGMENTED != 0).then_some(DropReason::Malformed)
        }
    }
}

/// The size in the model of a frame that a device gave this `length`.
#[inline]
pub(super) fn frame_bytes(length: u32) -> u32 {
    ((length & !SEGMENTED) + FCS).max(MIN_FRAME)
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Unread,
    /// With the device's counters at the first poll.
    Reading(PortCounters),
    Ended,
}

/// The incoming wire of one device, and the last burst from it.
#[derive(Debug)]
pub(super) struct Pace {
    pub(super) burst: Burst,
    pub(super) stamps: [Time; BURST],
    /// The size of the largest frame in `burst`, unless one is to be refused.
    pub(super) largest_sound: Option<u32>,
    pub(super) input: Input,
    shape: Shape,
    wire: Wire,
    least_gap: Time,
    /// The stamp of the last frame read.
    last: Time,
    /// No new stamp is before this: the last empty poll, or the present at the last overload.
    floor: Time,
    /// When frames were last found, or none.
    polled: Time,
    /// The lag before the last overload, which cost nothing if the device runs empty before the next.
    lag_before: Lag,
    stage: Stage,
}

impl Pace {
    pub(super) fn new(config: &Config, device: usize, shape: Shape) -> Self {
        let wire = Wire::new(config.ports[device].wire_rate, config.overhead);
        Self {
            burst: Burst::EMPTY,
            stamps: [Time::ZERO; BURST],
            largest_sound: None,
            input: Input { device, ..Input::default() },
            shape,
            wire,
            least_gap: wire.time(MIN_FRAME),
            last: Time::ZERO,
            floor: Time::ZERO,
            polled: Time::ZERO,
            lag_before: Lag::default(),
            stage: Stage::Unread,
        }
    }

    /// Has `receive` fill the burst, and stamps it, if a frame can arrive before `limit`. If that gives none,
    /// the error is the earliest that one can.
    #[inline(always)]
    pub(super) fn read<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        limit: Time,
        receive: impl FnOnce(&mut D, &mut Burst),
    ) -> Result<(), Time> {
        let earliest = self.floor.max(self.last + self.least_gap);
        if earliest >= limit {
            return Err(earliest);
        }
        let was_busy = self.burst.count > 0;
        let now = if was_busy && earliest < reader.reading && reader.uses > 0 {
            reader.uses -= 1;
            reader.reading
        } else {
            reader.now()
        };
        // The next frame cannot have begun while the last is still on the wire.
        if self.last > now {
            return Err(earliest);
        }
        let polled = std::mem::replace(&mut self.polled, now);
        receive(&mut reader.devices, &mut self.burst);
        if self.burst.count == 0 {
            if was_busy {
                self.ran_empty(&mut reader.devices);
            }
            self.floor = now;
            return Err(earliest.max(now));
        }
        if now - earliest > reader.max_lag {
            self.skip(now.min(reader.end) - earliest, (now - polled) * 2 > now - earliest);
            self.floor = now;
        }
        self.stamp(reader);
        Ok(())
    }

    /// Gives each frame of a new burst its arrival.
    #[inline]
    fn stamp<D: Devices, C: Clock>(&mut self, reader: &Reader<D, C>) {
        let lengths = &self.burst.lengths[..self.burst.count];
        let (first, stamps) = (lengths[0], &mut self.stamps[..lengths.len()]);
        let gap = self.wire.time(frame_bytes(first));
        let (mut last, mut shortest, mut longest) = (self.floor.max(self.last + gap), first, first);
        if lengths.iter().fold(0, |differences, length| differences | length ^ first) == 0 {
            let mut ps = last.ps();
            for stamp in stamps {
                *stamp = Time::from_ps(ps);
                ps += gap.ps();
            }
            last = Time::from_ps(ps - gap.ps());
        } else {
            stamps[0] = last;
            for (stamp, &length) in stamps.iter_mut().zip(lengths).skip(1) {
                last += self.wire.time(frame_bytes(length));
                (*stamp, shortest, longest) = (last, shortest.min(length), longest.max(length));
            }
        }
        self.last = last;
        self.largest_sound =
            reader.fault(shortest).or(reader.fault(longest)).is_none().then(|| frame_bytes(longest));
    }

    #[cold]
    fn skip(&mut self, skipped: Time, in_one_stall: bool) {
        let lag = &mut self.input.lag;
        lag.overloads += 1;
        self.lag_before = *lag;
        lag.skipped += skipped;
        if !in_one_stall {
            lag.too_slow += skipped;
        }
    }

    fn ran_empty(&mut self, devices: &mut impl Devices) {
        if devices.out_of_buffers(self.input.device) {
            self.input.starved = true;
        } else {
            self.input.lag = self.lag_before;
        }
    }

    /// Called before the first poll, and now and then after it.
    pub(super) fn tend(&mut self, devices: &mut impl Devices) {
        let device = self.input.device;
        match self.stage {
            // A NIC has been filling its queues, and losing the rest, since its link came up.
            Stage::Unread => {
                self.flush(devices);
                self.stage = Stage::Reading(devices.counters(device));
                self.flush(devices);
            }
            Stage::Reading(_) => {
                self.input.starved |= self.burst.count == 0 && devices.out_of_buffers(device)
            }
            Stage::Ended => {}
        }
    }

    fn flush(&self, devices: &mut impl Devices) {
        if self.shape.is_nic {
            self.drain(devices, |_, _| {});
        }
    }

    /// Reads at most what the queues can hold, and throws each burst away after `look` has seen it.
    pub(super) fn drain<D: Devices>(&self, devices: &mut D, mut look: impl FnMut(&mut D, &Burst)) {
        for index in 0..self.shape.queues {
            let queue = Queue { device: self.input.device, index };
            drain(devices, queue, usize::from(self.shape.depth) / BURST, &mut look);
        }
    }

    /// Called after the last poll, since what the device loses later was never part of the run.
    pub(super) fn end(&mut self, devices: &mut impl Devices) {
        if let Stage::Reading(first) = std::mem::replace(&mut self.stage, Stage::Ended) {
            let last = devices.counters(self.input.device);
            self.input.lost = PortCounters {
                missed: last.missed.saturating_sub(first.missed),
                no_mbuf: last.no_mbuf.saturating_sub(first.no_mbuf),
                rx_errors: last.rx_errors.saturating_sub(first.rx_errors),
                tx_errors: 0,
            };
        }
    }
}
