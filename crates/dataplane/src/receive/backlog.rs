//! When the frames arrived that polls find in a device.
//!
//! All that a poll knows is that they came since the device was last found empty. So the device is read until it is
//! empty again, and only then are the frames spread over that span. A NIC's own time stamps are used where it has them.

use super::stamp::{Lag, frame_bytes};
use crate::device_clock::{ClockMap, SharedMap};
use crate::devices::{BURST, Burst, Clock, Devices, Queue};
use primitives::{Time, Wire};
use stats::Distribution;

/// A stamped frame shows in its queue within this time, so a queue that is empty has no more from before that.
const WRITE_BACK: Time = Time::from_ns(2_000);
/// A stamp that is further than this outside the span of the polls is not by the clock that was read.
const STAMP_SLACK: Time = Time::from_ns(1_000_000);
/// A round of the queues that took longer may hide a stall, with frames that came after it had looked.
const QUICK_ROUND: Time = Time::from_ns(1_000);
/// A device whose rounds are all that slow is looked at no more than so often for that reason.
const MOST_SLOW_ROUNDS: usize = 3;
/// A device that went unread for longer is not taken to have had a burst, since a mistake would cost that much.
const LONGEST_GAP_BEFORE_BURST: Time = Time::from_ns(20_000);
/// A round that takes longer has met a stall, and not just page faults.
const LONGEST_ROUND: Time = Time::from_ns(200_000);
/// One of so many rounds is likely to have had no stall in it.
const LEAST_TIMED_ROUNDS: u64 = 4;
/// So many frames in a queue at so many drains in a row, and a virtual device is losing what the host cannot see.
const DEEP_QUEUE: usize = 256;
const DEEP_DRAINS: u32 = 8;
/// The stamps of a device's workers differ in their remainder by this many picoseconds, so none ever tie.
const MOST_READERS: u64 = 16;

/// The most frames of one queue that are read before any is stamped. It is more than the queue can hold.
pub(crate) fn most_staged(is_nic: bool, descriptors: u16) -> usize {
    // memif's largest ring has 2¹⁴ slots.
    if is_nic { 2 * usize::from(descriptors) } else { 20_000 }
}

/// A frame that has been read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Staged {
    pub(super) arrival: Time,
    /// The width of the span within which it truly arrived.
    pub(super) error: Time,
    pub(super) token: u64,
    pub(super) length: u32,
    pub(super) queue: u16,
}

/// What one reading of the queues until they are empty has found.
#[derive(Default)]
struct Drain {
    /// When it began, and when the last frame had been read.
    began: Time,
    read_by: Time,
    /// When the last round began, if that left every queue empty.
    emptied: Option<Time>,
    /// The time that its frames take on the wire.
    wire_time: Time,
    /// The longest that a round took for each frame, beyond what any round may.
    slowest_read: Time,
    /// How long its first round took, if that left frames behind; how many found any; and the longest of those.
    first_round: Option<Time>,
    rounds: u64,
    longest_round: Time,
    /// Whether every frame has a time stamp.
    is_stamped: bool,
}

/// One worker's queues of a device that is filled from outside.
#[derive(Debug)]
pub(super) struct Backlog {
    device: usize,
    /// Each with the frames that this drain has found in it.
    queues: Vec<(u16, Vec<Staged>)>,
    /// In order. Those before `ready` have their arrival, and those before `taken` have been handed on.
    staged: Vec<Staged>,
    taken: usize,
    ready: usize,
    /// By queue: the time of its last frame, before the wire spaced it.
    latest: Vec<Time>,
    /// No frame that is still in the device arrived before this.
    floor: Time,
    /// The arrival of the last frame that is ready.
    last: Time,
    wire: Wire,
    clock_map: Option<SharedMap>,
    most_frames: usize,
    /// Its place among the workers that read the device, if there are several.
    rank: Option<u64>,
    /// The least that reading a frame has been seen to take, and in how many rounds that was measured.
    read_time: Time,
    timed_rounds: u64,
    /// Since when, and for how many drains, the queues of a virtual device have been deep.
    deep: (Time, u32),
    max_lag: Option<Time>,
    pub(super) lag: Lag,
    /// Frames of a device with time stamps that had to do without.
    pub(super) unstamped: u64,
}

impl Backlog {
    pub(super) fn new(config: &crate::Config, device: usize, shape: &super::Shape, worker: usize) -> Self {
        let port = &config.ports[device];
        let queues: Vec<_> =
            shape.queues_of(worker, &port.workers).into_iter().map(|own| (own, Vec::new())).collect();
        let rank =
            port.workers.iter().position(|&own| own == worker).map(|place| place as u64 % MOST_READERS);
        Self {
            device,
            most_frames: most_staged(shape.is_nic, shape.depth) * queues.len(),
            latest: vec![Time::ZERO; queues.len()],
            queues,
            staged: Vec::new(),
            taken: 0,
            ready: 0,
            floor: Time::ZERO,
            last: Time::ZERO,
            wire: Wire::new(port.wire_rate, config.overhead),
            clock_map: shape.clock_map.clone(),
            rank: rank.filter(|_| port.workers.len() > 1 && shape.queues > 1),
            read_time: Time::NEVER,
            timed_rounds: 0,
            deep: (Time::ZERO, 0),
            // A NIC counts what it loses.
            max_lag: (!shape.is_nic).then_some(config.max_lag),
            lag: Lag::default(),
            unstamped: 0,
        }
    }

    /// Whether the device stamps its frames.
    #[inline]
    pub(super) fn has_timestamps(&self) -> bool {
        self.clock_map.is_some()
    }

    /// No further frame of this worker arrives before this.
    #[inline]
    pub(super) fn earliest(&self) -> Time {
        match self.staged[..self.ready].get(self.taken) {
            Some(next) => next.arrival,
            None => self.floor.max(self.last + Time::TICK),
        }
    }

    /// The next frame cannot have begun while the last is still on the wire.
    #[inline]
    pub(super) fn is_ahead_of(&self, now: Time) -> bool {
        self.taken == self.ready && self.last > now
    }

    /// Up to `most` frames, in order of arrival. The device is read only if none are left from before.
    #[inline]
    pub(super) fn take(
        &mut self,
        (devices, burst): (&mut impl Devices, &mut Burst),
        (clock, now): (&impl Clock, Time),
        most: usize,
    ) -> &[Staged] {
        if self.taken == self.ready {
            self.staged.drain(..self.ready);
            (self.taken, self.ready) = (0, 0);
            let drain = self.drain(devices, burst, clock, now);
            self.stamp(&drain);
        }
        let first = self.taken;
        self.taken = self.ready.min(first + most);
        &self.staged[first..self.taken]
    }

    /// Counts the errors of the last `count` frames taken, which made so many `packets` for the model. Generated frames
    /// that come back make none, and a flood makes several.
    pub(super) fn record_errors(&self, count: usize, packets: usize, errors: &mut Distribution) {
        let frames = &self.staged[self.taken - count..self.taken];
        if packets == count {
            errors.record_each(frames, |frame| frame.error);
        } else if packets > 0 {
            errors.record_many(frames.iter().map(|frame| frame.error).fold(Time::ZERO, Time::max), packets);
        }
    }

    /// Gives up the frames that have not been handed on.
    pub(super) fn leftovers(&mut self) -> Vec<u64> {
        self.ready = 0;
        self.staged.drain(..).skip(std::mem::take(&mut self.taken)).map(|frame| frame.token).collect()
    }

    /// Goes round the queues until all are empty, or the frames fill the wire up to the present.
    fn drain(
        &mut self,
        devices: &mut impl Devices,
        burst: &mut Burst,
        clock: &impl Clock,
        now: Time,
    ) -> Drain {
        let map = self.clock_map.as_ref().map(|shared| shared.load());
        let mut drain = Drain { began: now, read_by: now, is_stamped: map.is_some(), ..Drain::default() };
        let (start, mut frames, mut slow_rounds) = (self.floor.max(self.last), 0, 0);
        let mut quickest = Time::NEVER;
        loop {
            let (before, (found, is_any_full)) =
                (drain.read_by, self.read_round(devices, burst, map, &mut drain));
            if found == 0 {
                return Drain { emptied: Some(before), ..drain };
            }
            (drain.read_by, frames) = (clock.now(), frames + found);
            let took = drain.read_by - before;
            if drain.rounds == 0 && is_any_full {
                drain.first_round = Some(took);
            }
            (drain.rounds, drain.longest_round) = (drain.rounds + 1, drain.longest_round.max(took));
            if found >= BURST / 4 {
                self.read_time = self.read_time.min(Time::from_ps(took.ps() / found as u64));
                self.timed_rounds += 1;
            }
            drain.slowest_read =
                drain.slowest_read.max(Time::from_ps((took - QUICK_ROUND).ps() / found as u64));
            slow_rounds = if is_any_full { 0 } else { slow_rounds + 1 };
            quickest = quickest.min(took);
            // Even on a slow device, a round that took far longer than another may have met a stall.
            let is_as_ever = slow_rounds >= MOST_SLOW_ROUNDS && took <= quickest * 4;
            if !is_any_full && (took <= QUICK_ROUND || is_as_ever) {
                return Drain { emptied: Some(before), ..drain };
            }
            if frames >= self.most_frames || start + drain.wire_time > drain.read_by {
                return drain;
            }
        }
    }

    /// Reads a burst from each queue. Says how many frames that made, and whether a queue may have more.
    #[inline]
    fn read_round(
        &mut self,
        devices: &mut impl Devices,
        burst: &mut Burst,
        map: Option<ClockMap>,
        drain: &mut Drain,
    ) -> (usize, bool) {
        let (mut found, mut is_any_full, mut ticks) = (0, false, [0; BURST]);
        for (queue, frames) in &mut self.queues {
            devices.receive(Queue { device: self.device, index: *queue }, burst, BURST);
            if burst.count == 0 {
                continue;
            }
            let tokens = &burst.tokens[..burst.count];
            drain.is_stamped = drain.is_stamped && devices.timestamps(tokens, &mut ticks);
            let error = map.map_or(Time::ZERO, |map| map.error());
            frames.extend(tokens.iter().zip(&burst.lengths).zip(ticks).map(|((&token, &length), ticks)| {
                drain.wire_time += self.wire.time(frame_bytes(length));
                let arrival = map.map_or(Time::ZERO, |map| map.time_of(ticks));
                Staged { arrival, error, token, length, queue: *queue }
            }));
            (found, is_any_full) = (found + burst.count, is_any_full || burst.count == BURST);
        }
        (found, is_any_full)
    }

    /// Gives the frames of `drain` their arrivals, and makes ready those that no other can precede.
    fn stamp(&mut self, drain: &Drain) {
        let (floor, count) = (self.floor, self.queues.iter().map(|(_, frames)| frames.len()).sum::<usize>());
        let is_credible =
            |frame: &Staged| (floor - STAMP_SLACK..drain.read_by + STAMP_SLACK).contains(&frame.arrival);
        let is_stamped =
            drain.is_stamped && self.queues.iter().flat_map(|(_, frames)| frames).all(is_credible);
        if !is_stamped && count > 0 {
            self.unstamped += if self.clock_map.is_some() { count as u64 } else { 0 };
            self.spread(drain);
        }
        for ((_, frames), latest) in self.queues.iter_mut().zip(&mut self.latest) {
            self.staged.extend(frames.drain(..).map(|frame| {
                // Whatever the stamps say, a queue keeps its order, and the model has been told of the floor.
                *latest = frame.arrival.max(*latest).max(floor);
                Staged { arrival: *latest, error: frame.error + (*latest - frame.arrival), ..frame }
            }));
        }
        if self.queues.len() > 1 {
            self.staged.sort_by_key(|frame| frame.arrival);
        }
        let write_back = if self.clock_map.is_some() { WRITE_BACK } else { Time::ZERO };
        self.floor = drain.emptied.map_or(floor, |emptied| floor.max(emptied - write_back));
        self.ready = match drain.emptied {
            // A queue that was looked at earlier may yet give a frame from before the latest.
            Some(_) if is_stamped => self.staged.partition_point(|frame| frame.arrival < self.floor),
            _ => self.staged.len(),
        };
        for frame in &mut self.staged[..self.ready] {
            self.last = frame.arrival.max(self.last + self.wire.time(frame_bytes(frame.length)));
            frame.arrival = self.rank.map_or(self.last, |rank| {
                Time::from_ps((self.last.ps() + 1).next_multiple_of(MOST_READERS) + rank)
            });
        }
        self.note_depth(drain, count);
    }

    /// Whether the frames of `drain` were there when it began, after a `gap` without a look. Those that took longer to
    /// read than they had to come, with no stall in that, came faster than any host could go on taking them.
    fn was_burst(&self, drain: &Drain, gap: Time) -> bool {
        let reading = drain.read_by - drain.began;
        let is_as_quick_as_ever =
            self.timed_rounds >= LEAST_TIMED_ROUNDS && drain.slowest_read <= self.read_time * 4;
        // Memory that is touched for the first time slows all rounds. A stall that has filled the queue slows the first.
        let is_slow_throughout = drain.first_round.is_some_and(|first| {
            let is_typical = drain.rounds > 1 && first * (drain.rounds - 1) <= (reading - first) * 4;
            gap <= first && is_typical && drain.longest_round <= LONGEST_ROUND
        });
        // The share of one of several workers says nothing of the wire.
        self.rank.is_none()
            && gap <= LONGEST_GAP_BEFORE_BURST
            && reading > gap
            && (is_as_quick_as_ever || is_slow_throughout)
    }

    /// Spreads each queue's frames evenly over the span in which they can have come, by their times on the wire.
    fn spread(&mut self, drain: &Drain) {
        let start = self.floor.max(self.last);
        let (gap, error) = (drain.began - start, drain.read_by - start);
        let span = if self.was_burst(drain, gap) { gap } else { error };
        let wire_time = |frame: &Staged| self.wire.time(frame_bytes(frame.length));
        let queues = self.queues.iter().filter(|(_, frames)| !frames.is_empty()).count() as u64;
        for (place, (_, frames)) in (0..).zip(self.queues.iter_mut().filter(|(_, frames)| !frames.is_empty()))
        {
            let busy = frames.iter().map(wire_time).fold(Time::ZERO, |sum, time| sum + time);
            let pause = (span - busy).ps() / frames.len() as u64;
            // The queues are staggered within a frame's share of the idle time, or those with as many frames would
            // make a burst at every step. The first may have begun before the span.
            let mut arrival = start + Time::from_ps(pause * (2 * place + 1) / (2 * queues));
            (frames[0].arrival, frames[0].error) = (arrival, error);
            for frame in &mut frames[1..] {
                arrival += Time::from_ps(pause) + wire_time(frame);
                (frame.arrival, frame.error) = (arrival, error);
            }
        }
    }

    /// A virtual device does not count what its sender could not give it, so a backlog that lasts is all that shows.
    fn note_depth(&mut self, drain: &Drain, count: usize) {
        let Some(max_lag) = self.max_lag else { return };
        let (since, drains) = &mut self.deep;
        if count < DEEP_QUEUE * self.queues.len() || self.last > drain.read_by {
            (*since, *drains) = (drain.read_by, 0);
            return;
        }
        // The time before the first of them may have been one stall.
        *since = if *drains == 0 { drain.read_by } else { *since };
        *drains += 1;
        if *drains >= DEEP_DRAINS && drain.read_by - *since > max_lag {
            self.lag.overloads += 1;
            self.lag.backlogged += drain.read_by - *since;
            (*since, *drains) = (drain.read_by, 1);
        }
    }
}
