//! A queue of records that mostly come in order already.

use super::{Due, Event, FEW, are_worth_parking};
use crate::Time;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Merging pays while runs are at least this long on average,
const LEAST_RUN: usize = 6;
/// and while it moves a record no more often than this.
const MOST_MOVES: usize = 3;
/// After a window that had to be sorted, this many more are, without a look at their runs.
const SORTED_WINDOWS: u8 = 15;

/// A record that waits for its time.
pub trait Timed: Copy {
    /// When it is due.
    fn time(&self) -> Time;
    /// Its rank within that instant, as for [`Event::new`].
    fn tie(&self) -> u32;
    /// The order of two that have the same time and tie.
    fn order_of_equals(&self, _other: &Self) -> Ordering {
        Ordering::Equal
    }
}

#[inline(always)]
fn key(record: &impl Timed) -> u128 {
    u128::from(record.time().ps()) << 64 | u128::from(record.tie())
}

#[inline(always)]
fn precedes<T: Timed>(one: &T, other: &T) -> bool {
    key(one) < key(other) || key(one) == key(other) && one.order_of_equals(other).is_lt()
}

/// The earliest is the greatest.
#[derive(Debug)]
struct Parked<T>(T);

impl<T: Timed> Ord for Parked<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        key(&other.0).cmp(&key(&self.0))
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

/// A [`Timeline`](super::Timeline) that holds the records themselves. What leaves a FIFO link is in order, so a few
/// flows make a few long runs, which are merged in place. Only a window of many short runs is sorted.
#[derive(Debug)]
pub struct MergeQueue<T> {
    near: Vec<T>,
    /// How many of `near` are left from earlier windows.
    old: usize,
    parked: BinaryHeap<Parked<T>>,
    /// Nothing pending is before this.
    floor: Time,
    group_bits: u32,
    windows_to_sort: u8,
    events: Vec<Event>,
}

impl<T: Timed> Default for MergeQueue<T> {
    fn default() -> Self {
        Self::grouped(31)
    }
}

impl<T: Timed> MergeQueue<T> {
    /// A queue that is free to give a window's records group by group, as [`Timeline::grouped`] does.
    ///
    /// [`Timeline::grouped`]: super::Timeline::grouped
    pub fn grouped(rank_bits: u32) -> Self {
        Self {
            near: Vec::new(),
            old: 0,
            parked: BinaryHeap::new(),
            floor: Time::ZERO,
            group_bits: 31 - rank_bits,
            windows_to_sort: 0,
            events: Vec::new(),
        }
    }

    /// The list to add records to. None may be before the last horizon, and those in it must stay.
    #[inline]
    pub fn input(&mut self) -> &mut Vec<T> {
        &mut self.near
    }

    /// Moves `records` to its input, and gives the place there of the first.
    #[inline]
    pub fn append(&mut self, records: &mut Vec<T>) -> usize {
        let known = self.near.len();
        if known == 0 {
            std::mem::swap(&mut self.near, records);
        } else {
            self.near.append(records);
        }
        known
    }

    /// Moves all its records to `all`, which is empty, in no order. It is for a queue that is never asked for less.
    #[inline]
    pub fn take_all(&mut self, all: &mut Vec<T>) {
        std::mem::swap(&mut self.near, all);
    }

    /// Keeps, of the records added since the last window, those that pass `keep`.
    #[inline]
    pub fn retain_new(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let mut kept = self.old;
        for index in self.old..self.near.len() {
            let record = self.near[index];
            self.near[kept] = record;
            kept += usize::from(keep(&record));
        }
        self.near.truncate(kept);
    }

    /// Whether nothing is pending.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.near.is_empty() && self.parked.is_empty()
    }

    /// A time before which nothing is pending. It is exact after a window in which nothing was due.
    #[inline]
    pub fn earliest(&self) -> Time {
        if self.near.len() > FEW { self.floor } else { self.first_time() }
    }

    /// Replaces the contents of `due` with the records before `horizon`, in order.
    #[inline]
    pub fn take_due(&mut self, horizon: Time, due: &mut Vec<T>, sorter: &mut Due) {
        debug_assert!(
            self.near.iter().all(|record| record.time() >= self.floor),
            "a record missed its window"
        );
        self.floor = self.floor.max(horizon);
        due.clear();
        if !self.is_empty() {
            self.take_some(horizon, due, sorter);
        }
    }

    /// [`Self::take_due`], always group by group. Records may be before the last horizon.
    #[inline]
    pub fn take_due_by_group(&mut self, horizon: Time, due: &mut Vec<T>, sorter: &mut Due) {
        self.windows_to_sort = 1;
        self.take_some(horizon, due, sorter);
    }

    /// When the first record is due. Unlike [`Self::earliest`], it looks at them all.
    #[inline]
    pub fn first_time(&self) -> Time {
        let parked = self.parked.peek().map_or(Time::NEVER, |first| first.0.time());
        self.near.iter().map(T::time).fold(parked, Time::min)
    }

    #[inline(never)]
    fn take_some(&mut self, horizon: Time, due: &mut Vec<T>, sorter: &mut Due) {
        while self.parked.peek().is_some_and(|first| first.0.time() < horizon) {
            self.near.extend(self.parked.pop().map(|first| first.0));
        }
        if self.windows_to_sort == 0 && merge_runs(&mut self.near, due) {
            // The few that are not due are copied, and the many change hands.
            std::mem::swap(&mut self.near, due);
            let count = due.partition_point(|record| record.time() < horizon);
            self.near.clear();
            self.near.extend_from_slice(&due[count..]);
            due.truncate(count);
        } else {
            self.windows_to_sort = self.windows_to_sort.checked_sub(1).unwrap_or(SORTED_WINDOWS);
            self.sort(horizon, due, sorter);
        }
        if are_worth_parking(self.near.len(), due.len()) {
            self.parked.extend(self.near.drain(..).map(Parked));
        }
        self.old = self.near.len();
    }

    fn sort(&mut self, horizon: Time, due: &mut Vec<T>, sorter: &mut Due) {
        due.clear();
        let (near, events) = (self.near.as_mut_slice(), &mut self.events);
        events.clear();
        events.extend(
            near.iter().zip(0..near.len() as u32).map(|(one, slot)| Event::new(one.time(), one.tie(), slot)),
        );
        sorter.clear();
        sorter.take(events, horizon, self.group_bits);
        sorter.settle_equals(|a, b| near[a as usize].order_of_equals(&near[b as usize]));
        due.extend(sorter.slots().iter().map(|&slot| near[slot as usize]));
        // The events that are left have kept their order, so no record is overwritten before it has moved.
        for (place, event) in events.iter().enumerate() {
            near[place] = near[event.slot() as usize];
        }
        self.near.truncate(events.len());
    }
}

/// Puts `records` in order, unless sorting them would be quicker. Says whether it has.
#[inline]
fn merge_runs<T: Timed>(records: &mut [T], spare: &mut Vec<T>) -> bool {
    let (mut sorted, mut runs_left) = (1, FEW + records.len() / LEAST_RUN);
    let mut moves_left = FEW * FEW + MOST_MOVES * records.len();
    loop {
        // Nearly all times differ, so a look at them alone settles nearly all pairs.
        let mut time = records.get(sorted - 1).map_or(Time::ZERO, T::time);
        while let Some(next) = records.get(sorted)
            && (next.time() > time || !precedes(next, &records[sorted - 1]))
        {
            (time, sorted) = (next.time(), sorted + 1);
        }
        let Some(&first) = records.get(sorted) else { return true };
        if sorted < 2 || !precedes(&first, &records[sorted - 2]) {
            // Two that only changed places, as a tie does when the next link ranks it the other way.
            records.swap(sorted - 1, sorted);
            sorted += 1;
            continue;
        }
        // Runs overlap only where they meet, so the search starts there.
        let overlap = records[..sorted].iter().rev().take_while(|other| precedes(&first, other)).count();
        spare.clear();
        spare.extend_from_slice(&records[sorted - overlap..sorted]);
        let (begin, mut place, mut next) = (sorted - overlap, sorted - overlap, sorted);
        let mut last = first;
        for held in spare.iter() {
            // The new run ends at the first record that is before the one taken last.
            while let Some(&record) =
                records.get(next).filter(|one| precedes(*one, held) && !precedes(*one, &last))
            {
                (records[place], last) = (record, record);
                (place, next) = (place + 1, next + 1);
            }
            (records[place], last) = (*held, *held);
            place += 1;
        }
        sorted = next;
        let (Some(runs), Some(moves)) = (runs_left.checked_sub(1), moves_left.checked_sub(next - begin))
        else {
            return false;
        };
        (runs_left, moves_left) = (runs, moves);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    impl Timed for (Time, u32, u32) {
        fn time(&self) -> Time {
            self.0
        }
        fn tie(&self) -> u32 {
            self.1
        }
        fn order_of_equals(&self, other: &Self) -> Ordering {
            self.2.cmp(&other.2)
        }
    }

    #[test]
    fn gives_each_group_in_order_however_far_apart_the_times_are() {
        for seed in 0..300 {
            let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let [reach, ties, count] = [60, 31, 11].map(|bits| 1u64 << rng.random_range(0..bits));
            let (rank_bits, horizon) = (rng.random_range(0..8), Time::from_ps(rng.random_range(0..=reach)));
            let record = |_| {
                (Time::from_ps(rng.random_range(0..reach)), rng.random_range(0..ties) as u32, rng.random())
            };
            let mut list: Vec<(Time, u32, u32)> = (0..count).map(record).collect();
            let (mut queue, mut due, mut sorter) =
                (MergeQueue::<(Time, u32, u32)>::grouped(rank_bits), Vec::new(), Due::default());
            queue.input().extend(&list);
            list.sort_by_key(|&record| (record.0 >= horizon, record.1 >> rank_bits, record));
            let (early, late) = list.split_at(list.partition_point(|record| record.0 < horizon));
            for (horizon, expected) in [(horizon, early), (Time::NEVER, late)] {
                queue.take_due_by_group(horizon, &mut due, &mut sorter);
                assert_eq!(due, expected, "seed {seed}");
            }
        }
    }

    #[test]
    fn gives_what_a_sorted_list_gives_for_runs_of_any_length() {
        for seed in 0..600 {
            let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
            let (mut queue, mut list) = (MergeQueue::default(), Vec::new());
            let (mut horizon, mut due, mut sorter) = (Time::ZERO, Vec::new(), Due::default());
            let [reach, step, batch, ties, run] =
                [30, 30, 9, 4, 9].map(|bits| 1u64 << rng.random_range(0..bits));
            for round in 0..20 {
                let mut fresh: Vec<_> = (0..rng.random_range(0..=batch))
                    .map(|_| {
                        let time = horizon + Time::from_ps(rng.random_range(0..reach));
                        (time, rng.random_range(0..ties) as u32, rng.random())
                    })
                    .collect();
                fresh.chunks_mut(run as usize).for_each(<[_]>::sort);
                list.extend(&fresh);
                queue.input().extend(fresh);
                horizon += if round == 19 { Time::NEVER } else { Time::from_ps(rng.random_range(0..=step)) };
                queue.take_due(horizon, &mut due, &mut sorter);
                list.sort();
                let count = list.partition_point(|record: &(Time, u32, u32)| record.0 < horizon);
                assert!(list.drain(..count).eq(due.iter().copied()), "seed {seed}, round {round}");
                let earliest = list.first().map_or(Time::NEVER, |record| record.0);
                assert!(queue.earliest() == earliest || !due.is_empty() && queue.earliest() < earliest);
            }
        }
    }
}
