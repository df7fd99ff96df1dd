//! Pending events, taken out a window at a time and in order.

use crate::Time;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// An event with a place in time.
pub trait Timed: Copy + Default {
    /// When it happens.
    fn time(&self) -> Time;
    /// Orders the events of one instant, lowest first. It must differ wherever their order matters.
    fn tie(&self) -> u64;
}

#[inline]
fn key(event: &impl Timed) -> u128 {
    u128::from(event.time().ps()) << 64 | u128::from(event.tie())
}

/// Up to this many events are simply scanned or sorted by insertion.
const FEW: usize = 16;
/// Events are parked once the ones left waiting outnumber the ones due by this much.
const RESCANS: usize = 12;

/// A priority queue for batches. Most events fall due within a few windows, so they wait unsorted and are
/// sorted by distribution when due. Those that wait long are parked in a heap, so that a deep queue or a
/// long link is not scanned again and again.
#[derive(Debug, Default)]
pub struct Timeline<T> {
    near: Vec<T>,
    parked: BinaryHeap<Parked<T>>,
    /// Nothing pending is before this.
    floor: Time,
    scratch: Vec<T>,
    buckets: Vec<u32>,
}

impl<T: Timed> Timeline<T> {
    /// Adds an event, which must not be before the last horizon.
    #[inline]
    pub fn push(&mut self, event: T) {
        debug_assert!(event.time() >= self.floor, "an event came after its window");
        self.near.push(event);
    }

    /// Moves all of `events` in.
    #[inline]
    pub fn append(&mut self, events: &mut Vec<T>) {
        debug_assert!(
            events.iter().all(|event| event.time() >= self.floor),
            "an event came after its window"
        );
        if self.near.is_empty() {
            std::mem::swap(&mut self.near, events);
        } else {
            self.near.append(events);
        }
    }

    /// Keeps, of the events added since the last window, those that pass `keep`. It may see older ones too.
    #[inline]
    pub fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.near.retain(keep);
    }

    /// A time before which nothing is pending. It is exact after a window in which nothing was due.
    #[inline]
    pub fn earliest(&self) -> Time {
        if self.near.len() > FEW {
            return self.floor;
        }
        let parked = self.parked.peek().map_or(Time::NEVER, |event| event.0.time());
        self.near.iter().map(T::time).fold(parked, Time::min)
    }

    /// Replaces the contents of `due` with the events before `horizon`, by time and then by tie.
    pub fn take_due(&mut self, horizon: Time, due: &mut Vec<T>) {
        while self.parked.peek().is_some_and(|event| event.0.time() < horizon) {
            self.near.extend(self.parked.pop().map(|event| event.0));
        }
        self.floor = self.floor.max(horizon);
        due.clear();
        if self.near.is_sorted_by_key(key) {
            let count = self.near.partition_point(|event| event.time() < horizon);
            if count > 0 {
                std::mem::swap(&mut self.near, due);
                self.near.extend_from_slice(&due[count..]);
                due.truncate(count);
            }
        } else {
            self.sort_due(horizon, due);
        }
        if self.near.len() > RESCANS * due.len() + FEW {
            self.parked.extend(self.near.drain(..).map(Parked));
        }
    }

    fn sort_due(&mut self, horizon: Time, due: &mut Vec<T>) {
        if self.scratch.len() < self.near.len() {
            self.scratch.resize(self.near.len(), T::default());
        }
        // Each event is written to both sides, because a branch here would be a coin toss.
        let (mut taken, mut kept) = (0, 0);
        let mut first = horizon;
        for index in 0..self.near.len() {
            let event = self.near[index];
            self.scratch[taken] = event;
            self.near[kept] = event;
            first = first.min(event.time());
            let is_due = event.time() < horizon;
            taken += usize::from(is_due);
            kept += usize::from(!is_due);
        }
        self.near.truncate(kept);
        let events = &self.scratch[..taken];
        due.extend_from_slice(events);
        if taken > FEW {
            distribute(events, first, horizon, &mut self.buckets, due);
        }
        finish_sort(due);
    }
}

/// Copies `events`, all in `first..end`, to `out` in the order of small buckets of time.
fn distribute<T: Timed>(events: &[T], first: Time, end: Time, buckets: &mut Vec<u32>, out: &mut [T]) {
    let span = (end - first).ps();
    let shift = span.ilog2().saturating_sub(events.len().ilog2() + 1);
    let bucket = |event: &T| ((event.time().ps() - first.ps()) >> shift) as usize;
    buckets.clear();
    buckets.resize((span >> shift) as usize + 1, 0);
    for event in events {
        buckets[bucket(event)] += 1;
    }
    let mut start = 0;
    for count in buckets.iter_mut() {
        start += std::mem::replace(count, start);
    }
    for event in events {
        let place = &mut buckets[bucket(event)];
        out[*place as usize] = *event;
        *place += 1;
    }
}

/// Sorts by insertion, and gives that up if the events prove far from sorted.
fn finish_sort<T: Timed>(events: &mut [T]) {
    let mut moves_left = 8 * events.len();
    for index in 1..events.len() {
        if key(&events[index - 1]) <= key(&events[index]) {
            continue;
        }
        let event = events[index];
        let mut place = index;
        while place > 0 && key(&events[place - 1]) > key(&event) {
            events[place] = events[place - 1];
            place -= 1;
        }
        events[place] = event;
        match moves_left.checked_sub(index - place) {
            Some(left) => moves_left = left,
            None => return events.sort_unstable_by_key(key),
        }
    }
}

/// Orders a heap with the earliest on top.
#[derive(Debug)]
struct Parked<T>(T);

impl<T: Timed> Ord for Parked<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.time().cmp(&self.0.time())
    }
}

impl<T: Timed> PartialOrd for Parked<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Timed> PartialEq for Parked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T: Timed> Eq for Parked<T> {}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use std::collections::BTreeSet;

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Event(Time, u64);

    impl Timed for Event {
        fn time(&self) -> Time {
            self.0
        }
        fn tie(&self) -> u64 {
            self.1
        }
    }

    #[test]
    fn gives_what_an_ordered_set_gives() {
        for seed in 0..300 {
            let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let (mut timeline, mut set) = (Timeline::default(), BTreeSet::new());
            let (mut horizon, mut due) = (Time::ZERO, Vec::new());
            let [reach, step, batch] = [40, 40, 10].map(|bits| 1u64 << rng.random_range(0..bits));
            for round in 0..40 {
                let mut fresh: Vec<_> = (0..rng.random_range(0..=batch))
                    .map(|_| Event(horizon + Time::from_ps(rng.random_range(0..reach)), rng.random()))
                    .collect();
                if seed % 3 == 0 {
                    fresh.sort();
                }
                set.extend(&fresh);
                timeline.append(&mut fresh);
                horizon += if round == 39 { Time::NEVER } else { Time::from_ps(rng.random_range(0..=step)) };
                timeline.take_due(horizon, &mut due);
                let later = set.split_off(&Event(horizon, 0));
                assert!(due.iter().eq(&set), "seed {seed}, round {round}");
                set = later;
                let earliest = set.first().map_or(Time::NEVER, |event| event.0);
                assert!(timeline.earliest() == earliest || !due.is_empty() && timeline.earliest() < earliest);
            }
        }
    }
}
