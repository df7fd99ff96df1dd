//! A calendar queue: Brown, "Calendar Queues", with days of a fixed length.

use primitives::{Slab, Slot, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const DAYS: usize = 4096;
const END: Slot = 0;

/// Ordered by time, then key, then slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event(u128);

impl Event {
    #[inline]
    pub(crate) fn new(time: Time, key: u32, slot: Slot) -> Self {
        Self(u128::from(time.ps()) << 64 | u128::from(key) << 32 | u128::from(slot))
    }

    #[inline]
    pub(crate) fn time(self) -> Time {
        Time::from_ps((self.0 >> 64) as u64)
    }

    #[inline]
    pub(crate) fn key(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub(crate) fn slot(self) -> Slot {
        self.0 as Slot
    }
}

/// Each day of the coming year is an unsorted list, and only today's events are kept in order.
pub(crate) struct Calendar {
    /// A day is two to this power of picoseconds.
    shift: u32,
    day: u64,
    /// The latest first.
    today: Vec<Event>,
    heads: Box<[Slot; DAYS]>,
    /// A bit for each day that has events, and one for each word of those.
    busy_days: [u64; DAYS / 64],
    busy_words: u64,
    entries: Slab<(Event, Slot)>,
    /// Events that were more than a year ahead.
    distant: BinaryHeap<Reverse<Event>>,
}

impl Calendar {
    /// Fastest if few events are further ahead than `year`.
    pub(crate) fn new(year: Time) -> Self {
        Self {
            shift: (year.ps() / DAYS as u64 + 1).next_power_of_two().ilog2(),
            day: 0,
            today: Vec::new(),
            heads: Box::new([END; DAYS]),
            busy_days: [0; DAYS / 64],
            busy_words: 0,
            entries: Slab::default(),
            distant: BinaryHeap::new(),
        }
    }

    /// `event` must not be before the last one taken, nor before the last horizon that gave none.
    #[inline(always)]
    pub(crate) fn push(&mut self, event: Event) {
        let day = event.time().ps() >> self.shift;
        if (1..DAYS as u64).contains(&(day - self.day)) {
            let day = day as usize % DAYS;
            self.heads[day] = self.entries.insert((event, self.heads[day]));
            self.busy_days[day / 64] |= 1 << (day % 64);
            self.busy_words |= 1 << (day / 64);
        } else {
            self.push_in_order(event);
        }
    }

    #[inline(never)]
    fn push_in_order(&mut self, event: Event) {
        if event.time().ps() >> self.shift == self.day {
            let place = self.today.iter().rposition(|&other| other > event).map_or(0, |later| later + 1);
            self.today.insert(place, event);
        } else {
            self.distant.push(Reverse(event));
        }
    }

    /// Takes the first event, if it is before `horizon`.
    #[inline]
    pub(crate) fn pop_before(&mut self, horizon: Time) -> Option<Event> {
        if self.today.is_empty() {
            self.turn_page(horizon);
        }
        self.today.pop_if(|first| first.time() < horizon)
    }

    /// The next event of the instant `now`, which is that of the last one taken.
    #[inline]
    pub(crate) fn next_at(&self, now: Time) -> Option<Event> {
        self.today.last().copied().filter(|next| next.time() == now)
    }

    /// No event is before this.
    pub(crate) fn earliest(&self) -> Time {
        let start_of_day = || self.next_day().map_or(Time::NEVER, |day| Time::from_ps(day << self.shift));
        self.today.last().map_or_else(start_of_day, |first| first.time())
    }

    #[inline]
    fn next_day(&self) -> Option<u64> {
        let distant = self.distant.peek().map(|first| first.0.time().ps() >> self.shift);
        if self.busy_words == 0 {
            return distant;
        }
        let (word, bit) = (self.day as usize % DAYS / 64, self.day % 64);
        let ahead = match self.busy_days[word] >> bit {
            0 => {
                let words = 1 + self.busy_words.rotate_right(word as u32 + 1).trailing_zeros() as usize;
                64 * words as u64 - bit + u64::from(self.busy_days[(word + words) % 64].trailing_zeros())
            }
            soon => soon.trailing_zeros().into(),
        };
        Some(distant.unwrap_or(u64::MAX).min(self.day + ahead))
    }

    /// Moves to the next day that has events, or to that of `horizon` if it comes first.
    fn turn_page(&mut self, horizon: Time) {
        let last = horizon.ps() >> self.shift;
        self.day = self.next_day().map_or(last, |day| day.min(last));
        let day = self.day as usize % DAYS;
        let mut entry = std::mem::replace(&mut self.heads[day], END);
        while entry != END {
            self.entries.free(entry);
            self.today.push(self.entries[entry].0);
            entry = self.entries[entry].1;
        }
        self.busy_days[day / 64] &= !(1 << (day % 64));
        self.busy_words &= !(u64::from(self.busy_days[day / 64] == 0) << (day / 64));
        while self.distant.peek().is_some_and(|first| first.0.time().ps() >> self.shift == self.day) {
            self.today.extend(self.distant.pop().map(|first| first.0));
        }
        if self.today.len() > 1 {
            self.today.sort_unstable_by(|a, b| b.cmp(a));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn gives_what_a_heap_gives() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for year in [0, 5_000, 1_000_000] {
            let (mut calendar, mut heap) = (Calendar::new(Time::from_ps(year)), BinaryHeap::new());
            let (mut now, mut horizon) = (Time::ZERO, Time::ZERO);
            for slot in 0..50_000 {
                let mut span = || Time::from_ps(rng.random::<u64>() >> rng.random_range(40..64));
                let event = Event::new(now + span(), slot % 3, slot);
                calendar.push(event);
                heap.push(Reverse(event));
                for _ in 0..slot % 4 {
                    let first = heap.peek().map(|first| first.0);
                    assert!(calendar.earliest() <= first.map_or(Time::NEVER, Event::time));
                    let due = calendar.pop_before(horizon);
                    assert_eq!(due, first.filter(|first| first.time() < horizon));
                    (now, horizon) = match due.and_then(|_| heap.pop()) {
                        Some(Reverse(taken)) => (taken.time(), horizon),
                        None => (horizon, horizon + span()),
                    };
                }
            }
        }
    }
}
