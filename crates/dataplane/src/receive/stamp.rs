//! When to read a device that always has a frame, as a null device or a capture does, and what time each arrived.

use crate::config::{FCS, MIN_FRAME};
use crate::devices::{Burst, LONGEST_BURST};
use crossbeam::utils::CachePadded;
use dpdk_sys::SEGMENTED;
use primitives::{DropReason, Packet, Time, Wire};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Two addresses and a type.
const HEADER: u32 = 14;

/// How a source of frames fell more than `max_lag` behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lag {
    /// How often it was moved up to the present.
    pub overloads: u64,
    /// The time that this cost it. A device that was then read until it was empty has lost none.
    pub skipped: Time,
    /// The part of that which built up while the worker ran, and not in one stall.
    pub too_slow: Time,
    /// For how long every poll of a virtual device found a deep backlog.
    pub backlogged: Time,
}

/// Why a frame to which a device gave this `length` is refused.
#[inline]
pub(super) fn fault(length: u32, mtu: u32) -> Option<DropReason> {
    if frame_bytes(length) > mtu {
        Some(DropReason::Oversize)
    } else if length < HEADER {
        Some(DropReason::Runt)
    } else {
        // An mbuf holds a whole MTU, and no port is set up to send a chain.
        (length & SEGMENTED != 0).then_some(DropReason::Malformed)
    }
}

/// The size in the model of a frame that a device gave this `length`.
#[inline]
pub(super) fn frame_bytes(length: u32) -> u32 {
    ((length & !SEGMENTED) + FCS).max(MIN_FRAME)
}

/// The arrival of the last frame that any worker has read from a device, in picoseconds. All its queues are fed by one
/// wire, so each burst takes the next stretch of that. Nothing else is published through it.
#[derive(Clone, Debug, Default)]
pub(crate) struct LastArrival(Arc<CachePadded<AtomicU64>>);

/// One worker's view of the incoming wire of a device.
#[derive(Debug)]
pub(super) struct Stamper {
    /// How long after the first of a burst each frame arrives.
    offsets: [Time; LONGEST_BURST],
    pub(super) lag: Lag,
    wire: Wire,
    least_gap: Time,
    /// The wire time of the first frame of the last burst.
    gap: Time,
    max_lag: Time,
    shared: LastArrival,
    /// That, as it was last seen.
    last: Time,
    /// No new stamp is before this: the last empty poll, or the present at the last overload.
    floor: Time,
    /// When frames were last found, or none.
    polled: Time,
    /// The lag before the last overload, which cost nothing if the device runs empty before the next.
    lag_before: Lag,
    /// By how much overloads have put a capture off.
    pub(super) postponed: Time,
}

impl Stamper {
    pub(super) fn new(wire: Wire, max_lag: Time, shared: LastArrival) -> Self {
        Self {
            offsets: [Time::ZERO; LONGEST_BURST],
            lag: Lag::default(),
            wire,
            least_gap: wire.time(MIN_FRAME),
            gap: Time::NEVER,
            max_lag,
            shared,
            last: Time::ZERO,
            floor: Time::ZERO,
            polled: Time::ZERO,
            lag_before: Lag::default(),
            postponed: Time::ZERO,
        }
    }

    /// Learns what other workers have read.
    #[inline]
    pub(super) fn refresh(&mut self) {
        self.last = Time::from_ps(self.shared.0.load(Relaxed));
    }

    /// No further frame of this worker arrives before this.
    #[inline]
    pub(super) fn earliest(&self) -> Time {
        self.floor.max(self.last + self.least_gap)
    }

    /// The next frame cannot have begun while the last is still on the wire.
    #[inline]
    pub(super) fn is_ahead_of(&self, now: Time) -> bool {
        self.last > now
    }

    /// Whether so many `frames` like the last can have come by `now`.
    #[inline]
    pub(super) fn is_behind_by(&self, frames: usize, now: Time) -> bool {
        self.earliest() + self.gap * frames as u64 <= now
    }

    /// The worker's queues were empty at `now`.
    #[inline]
    pub(super) fn found_none(&mut self, now: Time) {
        (self.floor, self.polled) = (now, now);
    }

    /// The device has had no frame to lose since the last overload.
    pub(super) fn forgive(&mut self) {
        self.lag = self.lag_before;
    }

    /// Stamps a `burst` that was read at `now`, in a run that lasts until `end`, and adds a record like `blank` to
    /// `frames` for each frame. Returns the least and the greatest length.
    #[inline(never)]
    pub(super) fn stamp(
        &mut self,
        burst: &Burst,
        [now, end]: [Time; 2],
        blank: &Packet,
        frames: &mut Vec<Packet>,
    ) -> [u32; 2] {
        let polled = std::mem::replace(&mut self.polled, now);
        if now - self.earliest() > self.max_lag {
            self.skip(now, polled, end);
        }
        let lengths = &burst.lengths[..burst.count];
        let (first, offsets) = (lengths[0], &mut self.offsets[..lengths.len()]);
        let (gap, mut extremes) = (self.wire.time(frame_bytes(first)).ps(), [first; 2]);
        let are_alike = lengths.iter().fold(0, |differences, length| differences | length ^ first) == 0;
        let mut span = if are_alike { gap * (lengths.len() as u64 - 1) } else { 0 };
        if !are_alike {
            offsets[0] = Time::ZERO;
            for (offset, &length) in offsets.iter_mut().zip(lengths).skip(1) {
                span += self.wire.time(frame_bytes(length)).ps();
                (*offset, extremes) =
                    (Time::from_ps(span), [extremes[0].min(length), extremes[1].max(length)]);
            }
        }
        let start = |last: u64| self.floor.ps().max(last + gap);
        let mut last = self.last.ps();
        // Claims the next stretch of the wire. If another worker took it first, the burst goes behind that one.
        while let Err(later) = self.shared.0.compare_exchange_weak(last, start(last) + span, Relaxed, Relaxed)
        {
            last = later;
        }
        let start = start(last);
        let (mut next, mbufs) = (start, burst.tokens[..lengths.len()].iter());
        if are_alike {
            let blank = &Packet { bytes: frame_bytes(first), ..*blank };
            frames.extend(mbufs.map(|mbuf| {
                next += gap;
                blank.with(Time::from_ps(next - gap), mbuf | blank.token)
            }));
        } else {
            frames.extend(mbufs.zip(lengths).zip(offsets).map(|((mbuf, &length), offset)| Packet {
                arrival: Time::from_ps(start + offset.ps()),
                token: mbuf | blank.token,
                bytes: frame_bytes(length),
                ..*blank
            }));
        }
        (self.last, self.gap) = (Time::from_ps(start + span), Time::from_ps(gap));
        extremes
    }

    /// The same for the frames of a capture, which arrive no sooner than their `times`.
    pub(super) fn stamp_at(
        &mut self,
        (burst, times): (&Burst, impl Iterator<Item = Time>),
        [now, end]: [Time; 2],
        blank: &Packet,
        frames: &mut Vec<Packet>,
    ) {
        let (polled, mut times) = (std::mem::replace(&mut self.polled, now), times.peekable());
        let first = times.peek().map_or(Time::ZERO, |&first| first + self.postponed);
        self.floor = self.floor.max(first);
        if now - self.earliest() > self.max_lag {
            // The rest of the capture keeps its spacing, from here on.
            self.postponed += now - first;
            self.skip(now, polled, end);
        }
        frames.extend(burst.tokens.iter().zip(&burst.lengths).zip(times).map(|((mbuf, &length), time)| {
            let bytes = frame_bytes(length);
            self.last = (time + self.postponed).max(self.floor).max(self.last + self.wire.time(bytes));
            Packet { arrival: self.last, token: mbuf | blank.token, bytes, ..*blank }
        }));
        self.shared.0.store(self.last.ps(), Relaxed);
    }

    /// Moves the stamps up to the present, unless another worker just has.
    #[cold]
    fn skip(&mut self, now: Time, polled: Time, end: Time) {
        self.refresh();
        let earliest = self.earliest();
        if now - earliest <= self.max_lag {
            return;
        }
        self.floor = now;
        self.lag.overloads += 1;
        self.lag_before = self.lag;
        self.lag.skipped += now.min(end) - earliest;
        let was_one_stall = (now - polled) * 2 > now - earliest;
        if !was_one_stall {
            self.lag.too_slow += now.min(end) - earliest;
        }
    }
}
