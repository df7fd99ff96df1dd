//! Pending events, taken out a window at a time and in order.

#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod bitonic;
mod merge_queue;
mod portable;

pub use merge_queue::{MergeQueue, Timed};

use crate::{Slot, Time};
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

/// Up to this many events are never parked, and are searched for the earliest.
const FEW: usize = 8;
/// Events are parked once the ones left waiting outnumber the ones due by this much.
const RESCANS: usize = 24;

/// Room for a whole vector past the last event.
const SLACK: usize = 8;

/// Something that happens to the record in a slot. Events are ordered by time, then tie, then slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Event {
    ps: u64,
    tag: u64,
}

impl Event {
    /// Among the events of one instant, the lowest `tie` goes first. It is below 2³¹, and small ones sort fastest.
    #[inline]
    pub fn new(time: Time, tie: u32, slot: Slot) -> Self {
        Self { ps: time.ps(), tag: u64::from(tie) << 32 | u64::from(slot) }
    }

    /// Its rank within its instant.
    #[inline]
    pub fn tie(self) -> u32 {
        (self.tag >> 32) as u32
    }

    /// Its record.
    #[inline]
    pub fn slot(self) -> Slot {
        self.tag as Slot
    }
}

/// What [`Kernels::split`] found of the events that are due.
struct Found {
    count: usize,
    first_ps: u64,
    /// Every bit that is set in a tag.
    tags: u64,
}

/// How an event is packed into a key of `key_bits`: group, time since `first_ps`, the rest of the tie, slot.
#[derive(Clone, Copy)]
struct Packing {
    first_ps: u64,
    /// The bits of a tag that are its group start here.
    group_in_tag: u32,
    slot_bits: u32,
    time_shift: u32,
    group_shift: u32,
    key_bits: u32,
}

impl Packing {
    #[inline(always)]
    fn new(found: &Found, horizon: u64, group_bits: u32) -> Self {
        let bits = |value: u64| u64::BITS - value.leading_zeros();
        // A tie has 31 bits, so the top bit of a tag is never set.
        let group_in_tag = u64::BITS - 1 - group_bits;
        // Each field is only as wide as this window needs, so that all four usually fit in one word.
        let slot_bits = bits(found.tags & u64::from(u32::MAX));
        let time_shift = slot_bits + bits((found.tags & !(u64::MAX << group_in_tag)) >> 32);
        let group_shift = time_shift + bits(horizon - found.first_ps);
        let key_bits = group_shift + bits(found.tags >> group_in_tag);
        Self { first_ps: found.first_ps, group_in_tag, slot_bits, time_shift, group_shift, key_bits }
    }

    #[inline]
    fn key(&self, event: &Event) -> u64 {
        let rank = (event.tag & !(u64::MAX << self.group_in_tag)) >> 32;
        (event.tag >> self.group_in_tag) << self.group_shift
            | (event.ps - self.first_ps) << self.time_shift
            | rank << self.slot_bits
            | u64::from(event.slot())
    }
}

/// The steps that are worth writing for a kind of processor.
trait Kernels: Copy {
    /// Moves the `events` before `horizon` to the front of `due`, which is [`SLACK`] longer than `events`. Both
    /// keep their order.
    fn split(self, events: &mut Vec<Event>, horizon: u64, due: &mut [Event]) -> Found;

    /// Gives `due` the sorted keys and the slots of its first `count` events, and says whether some are equal
    /// but for their slot. It may leave further keys after them.
    fn sort(self, due: &mut Due, count: usize, packing: Packing) -> bool;
}

/// A priority queue for batches. Most events fall due within a few windows, so they wait unsorted, and those of
/// one window are packed into single words and sorted together. Events that wait long are parked in a heap, so
/// that a deep queue or a long link is not scanned again and again.
#[derive(Debug, Default)]
pub struct Timeline {
    near: Vec<Event>,
    parked: BinaryHeap<Reverse<Event>>,
    /// Nothing pending is before this.
    floor: Time,
    /// How many of a tie's 31 bits, from the top, are its group.
    group_bits: u32,
}

/// The events of one window, and the memory in which they are sorted. One can serve many timelines.
#[derive(Debug, Default)]
pub struct Due {
    slots: Vec<Slot>,
    has_equals: bool,
    events: Vec<Event>,
    /// For each of `slots`: its time and tie, or their rank, above `slot_bits`.
    keys: Vec<u64>,
    slot_bits: u32,
    scratch: portable::Scratch,
}

impl Timeline {
    /// A timeline that gives a window's events group by group, and only within a group in order of time. What
    /// a tie has above its low `rank_bits` is the event's group.
    pub fn grouped(rank_bits: u32) -> Self {
        Self { group_bits: 31 - rank_bits, ..Self::default() }
    }

    /// Adds an event. One before the last horizon comes out with the next window.
    #[inline]
    pub fn push(&mut self, event: Event) {
        self.near.push(event);
    }

    /// Adds many.
    #[inline]
    pub fn extend(&mut self, events: impl Iterator<Item = Event>) {
        self.near.extend(events);
    }

    /// A time before which nothing is pending. It is exact after a window in which nothing was due.
    #[inline]
    pub fn earliest(&self) -> Time {
        if self.near.len() > FEW {
            return self.floor;
        }
        let parked = self.parked.peek().map_or(u64::MAX, |event| event.0.ps);
        Time::from_ps(self.near.iter().map(|event| event.ps).fold(parked, u64::min))
    }

    /// Replaces the contents of `due` with the events before `horizon`.
    #[inline]
    pub fn take_due(&mut self, horizon: Time, due: &mut Due) {
        self.take_due_by(Due::take, horizon, due);
    }

    #[inline(always)]
    fn take_due_by(&mut self, take: fn(&mut Due, &mut Vec<Event>, Time, u32), horizon: Time, due: &mut Due) {
        self.floor = self.floor.max(horizon);
        while self.parked.peek().is_some_and(|event| event.0.ps < horizon.ps()) {
            self.near.extend(self.parked.pop().map(|event| event.0));
        }
        due.clear();
        if !self.near.is_empty() {
            take(due, &mut self.near, horizon, self.group_bits);
        }
        if are_worth_parking(self.near.len(), due.slots.len()) {
            self.parked.extend(self.near.drain(..).map(Reverse));
        }
    }
}

#[inline]
fn are_worth_parking(waiting: usize, due: usize) -> bool {
    waiting > RESCANS * due + FEW
}

impl Due {
    #[inline]
    fn clear(&mut self) {
        self.slots.clear();
        self.has_equals = false;
    }

    /// Takes the `events` before `horizon`, and sorts them. It must be clear.
    #[inline]
    fn take(&mut self, events: &mut Vec<Event>, horizon: Time, group_bits: u32) {
        // The events of one flow need no sorting, and any others soon fail this test.
        if events.is_sorted_by(|one, next| one.ps < next.ps && one.tie() == next.tie()) {
            let count = events.partition_point(|event| event.ps < horizon.ps());
            return self.slots.extend(events.drain(..count).map(Event::slot));
        }
        #[cfg(target_arch = "x86_64")]
        if avx512::try_take(self, events, horizon, group_bits) {
            return;
        }
        self.take_portably(events, horizon, group_bits);
    }

    #[inline(never)]
    fn take_portably(&mut self, events: &mut Vec<Event>, horizon: Time, group_bits: u32) {
        self.take_with(portable::Portable, events, horizon, group_bits);
    }

    /// Inlined, so that its loops are compiled for the processor of `kernels`.
    #[inline(always)]
    fn take_with(&mut self, kernels: impl Kernels, events: &mut Vec<Event>, horizon: Time, group_bits: u32) {
        if self.events.len() < events.len() + SLACK {
            self.events.resize(2 * events.len() + SLACK, Event::default());
        }
        let found @ Found { count, .. } = kernels.split(events, horizon.ps(), &mut self.events);
        if count == 0 {
            return;
        }
        let packing = Packing::new(&found, horizon.ps(), group_bits);
        // Not 64 bits either: the kernels rely on a key whose top bit is clear.
        if packing.key_bits >= u64::BITS {
            return self.sort_by_comparing(count, packing.group_in_tag);
        }
        self.slot_bits = packing.slot_bits;
        self.has_equals = kernels.sort(self, count, packing);
    }

    /// The records of the events, in order.
    #[inline]
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// Whether some events have the same time and tie.
    #[inline]
    pub fn has_equals(&self) -> bool {
        self.has_equals
    }

    /// Puts the events that have the same time and tie in the `order` of their records.
    #[inline]
    pub fn settle_equals(&mut self, order: impl Fn(Slot, Slot) -> Ordering) {
        if !self.has_equals {
            return;
        }
        let mut start = 0;
        for equals in self.keys[..self.slots.len()].chunk_by(|a, b| (a ^ b) >> self.slot_bits == 0) {
            self.slots[start..][..equals.len()].sort_unstable_by(|&a, &b| order(a, b));
            start += equals.len();
        }
    }

    /// For events that do not fit in a word.
    fn sort_by_comparing(&mut self, count: usize, group_in_tag: u32) {
        let events = &mut self.events[..count];
        events.sort_unstable_by_key(|&event| (event.tag >> group_in_tag, event));
        self.keys.clear();
        self.slot_bits = 0;
        for (rank, equals) in (0..).zip(events.chunk_by(|a, b| a.ps == b.ps && a.tie() == b.tie())) {
            self.has_equals |= equals.len() > 1;
            for event in equals {
                self.keys.push(rank);
                self.slots.push(event.slot());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use std::collections::BTreeSet;

    fn check_against_an_ordered_set(take_due: impl Fn(&mut Timeline, Time, &mut Due)) {
        for seed in 0..400 {
            let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let rank_bits = [31, 31, 3, 0][rng.random_range(0..4)];
            let (mut timeline, mut set) = (Timeline::grouped(rank_bits), BTreeSet::new());
            let (mut horizon, mut due, mut slots) = (Time::ZERO, Due::default(), 0..);
            let [reach, step, batch, ties] = [44, 44, 12, 32].map(|bits| 1u64 << rng.random_range(0..bits));
            for round in 0..20 {
                let mut fresh: Vec<_> = (0..rng.random_range(0..=batch))
                    .map(|_| (horizon + Time::from_ps(rng.random_range(0..reach)), rng.random_range(0..ties)))
                    .collect();
                if seed % 3 == 0 {
                    fresh.chunks_mut(150).for_each(<[_]>::sort);
                }
                for ((time, tie), slot) in fresh.into_iter().zip(&mut slots) {
                    set.insert((time, tie, Reverse(slot)));
                    timeline.push(Event::new(time, tie as u32, slot));
                }
                horizon += if round == 19 { Time::NEVER } else { Time::from_ps(rng.random_range(0..=step)) };
                take_due(&mut timeline, horizon, &mut due);
                due.settle_equals(|a, b| b.cmp(&a));
                let later = set.split_off(&(horizon, 0, Reverse(Slot::MAX)));
                let mut expected: Vec<_> = set.into_iter().collect();
                expected.sort_by_key(|event| event.1 >> rank_bits);
                assert!(
                    due.slots().iter().eq(expected.iter().map(|event| &event.2.0)),
                    "seed {seed}, {round}"
                );
                set = later;
                let (earliest, told) =
                    (set.first().map_or(Time::NEVER, |event| event.0), timeline.earliest());
                assert!(told == earliest || !due.slots().is_empty() && told < earliest);
            }
        }
    }

    #[test]
    fn gives_what_an_ordered_set_gives() {
        check_against_an_ordered_set(Timeline::take_due);
    }

    #[test]
    fn gives_the_same_without_vector_instructions() {
        check_against_an_ordered_set(|timeline, horizon, due| {
            timeline.take_due_by(Due::take_portably, horizon, due);
        });
    }
}
