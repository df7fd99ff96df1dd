//! The kernels for any processor.

use super::{Event, Kernels};

/// Fewer keys than this are sorted by comparison alone.
const FEW_KEYS: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Portable;

#[derive(Debug, Default)]
pub(super) struct Scratch {
    buckets: Vec<u32>,
    keys: Vec<u64>,
}

impl Kernels for Portable {
    #[inline]
    fn split(self, events: &mut [Event], horizon: u64, due: &mut [Event]) -> usize {
        split_from(0, 0, events, horizon, due)
    }

    fn sort(self, keys: &mut Vec<u64>, bits: u32, scratch: &mut Scratch) {
        if keys.len() < FEW_KEYS {
            return keys.sort_unstable();
        }
        distribute(keys, bits, scratch);
        finish_by_insertion(keys);
    }
}

/// Goes on with [`Kernels::split`] from `first`, with `taken` events found due so far.
#[inline]
pub(super) fn split_from(
    first: usize,
    mut taken: usize,
    events: &mut [Event],
    horizon: u64,
    due: &mut [Event],
) -> usize {
    // Each event is written to both sides, because a branch here would be a coin toss.
    for index in first..events.len() {
        let event = events[index];
        due[taken] = event;
        events[index - taken] = event;
        taken += usize::from(event.ps < horizon);
    }
    taken
}

/// Orders `keys` by their top bits, in a few buckets per key.
fn distribute(keys: &mut Vec<u64>, bits: u32, scratch: &mut Scratch) {
    let shift = bits.saturating_sub(keys.len().ilog2() + 2);
    let Scratch { buckets, keys: ordered } = scratch;
    buckets.clear();
    buckets.resize(1 << (bits - shift), 0);
    for key in keys.iter() {
        buckets[(key >> shift) as usize] += 1;
    }
    let mut start = 0;
    for count in buckets.iter_mut() {
        start += std::mem::replace(count, start);
    }
    ordered.resize(keys.len(), 0);
    for &key in keys.iter() {
        let place = &mut buckets[(key >> shift) as usize];
        ordered[*place as usize] = key;
        *place += 1;
    }
    std::mem::swap(keys, ordered);
}

/// Gives insertion up if the keys prove far from sorted.
fn finish_by_insertion(keys: &mut [u64]) {
    let mut moves_left = 8 * keys.len();
    for index in 1..keys.len() {
        let key = keys[index];
        if keys[index - 1] <= key {
            continue;
        }
        let mut place = index;
        while place > 0 && keys[place - 1] > key {
            keys[place] = keys[place - 1];
            place -= 1;
        }
        keys[place] = key;
        match moves_left.checked_sub(index - place) {
            Some(left) => moves_left = left,
            None => return keys.sort_unstable(),
        }
    }
}
