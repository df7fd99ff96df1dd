//! QFQ's groups and bitmaps: Checconi, Rizzo and Valente, "QFQ: Efficient Packet Scheduling With Tight Guarantees".

use std::ops::RangeInclusive;

const BUCKETS: usize = 64;

/// A first-in, first-out list of numbers above 0, whose links its owner keeps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct List {
    pub(super) first: u32,
    pub(super) last: u32,
}

/// The aggregates whose largest service takes about one slot of virtual time, in a ring of buckets by start.
#[derive(Clone, Debug)]
struct Group {
    /// A slot is 2 to this power.
    shift: u32,
    /// The slot of its first bucket. The group starts with that slot, and finishes two slots later.
    slot: u128,
    /// The buckets in use, from the first.
    filled: u64,
    buckets: [List; BUCKETS],
}

impl Group {
    fn start(&self) -> u128 {
        self.slot << self.shift
    }

    fn finish(&self) -> u128 {
        (self.slot + 2) << self.shift
    }
}

/// Finds, to within a slot, the eligible aggregate that finishes first. A group is *blocked* while one with longer
/// slots is eligible, ready and finishes sooner; so among the eligible and ready, the lowest finishes first.
#[derive(Debug)]
pub(super) struct Groups {
    groups: Vec<Group>,
    eligible_ready: u64,
    eligible_blocked: u64,
    ineligible_ready: u64,
    ineligible_blocked: u64,
    /// The virtual time up to which groups have been made eligible.
    reviewed: u128,
    /// The aggregate behind each in its bucket.
    links: Vec<u32>,
}

fn members(set: u64) -> impl Iterator<Item = usize> {
    let sets = std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1)));
    sets.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as usize)
}

impl Groups {
    /// A group for each length of slot in `shifts`, for aggregates from 1 to `aggregates`.
    pub(super) fn new(shifts: RangeInclusive<u32>, aggregates: usize) -> Self {
        let group = |shift| Group { shift, slot: 0, filled: 0, buckets: [List::default(); BUCKETS] };
        Self {
            groups: shifts.map(group).collect(),
            eligible_ready: 0,
            eligible_blocked: 0,
            ineligible_ready: 0,
            ineligible_blocked: 0,
            reviewed: 0,
            links: vec![0; aggregates + 1],
        }
    }

    /// The aggregate to serve. If none is eligible, the virtual time `now` jumps to the first start.
    #[inline]
    pub(super) fn first(&mut self, now: &mut u128) -> Option<u32> {
        self.review(*now);
        if self.eligible_ready == 0 {
            let ineligible = members(self.ineligible_ready | self.ineligible_blocked);
            *now = ineligible.map(|index| self.groups[index].start()).min()?;
            self.review(*now);
        }
        let group = &self.groups[self.eligible_ready.trailing_zeros() as usize];
        Some(group.buckets[group.slot as usize % BUCKETS].first)
    }

    /// Adds an `aggregate` that starts at `start` to the group with slots of `shift`.
    pub(super) fn insert(&mut self, aggregate: u32, shift: u32, start: u128, now: u128) {
        let index = self.index(shift);
        let group = &mut self.groups[index];
        // An earlier start turns the ring back, but never so far that a bucket in use falls off its end.
        let earlier_by = group.slot.saturating_sub(start >> shift).min(group.filled.leading_zeros().into());
        let moves = group.filled == 0 || earlier_by > 0;
        if group.filled != 0 {
            (group.slot, group.filled) = (group.slot - earlier_by, group.filled << earlier_by);
        }
        self.link(aggregate, index, start);
        if moves {
            self.ineligible_ready &= !(1 << index);
            self.ineligible_blocked &= !(1 << index);
            self.classify(index, now);
        }
    }

    /// Ends the service of the first aggregate of its group. If it is still backlogged, it starts again at `restart`.
    #[inline]
    pub(super) fn retire(&mut self, shift: u32, restart: Option<u128>, now: u128) {
        let index = self.index(shift);
        let group = &mut self.groups[index];
        let (slot, finish) = (group.slot, group.finish());
        let bucket = &mut group.buckets[slot as usize % BUCKETS];
        let aggregate = bucket.first;
        bucket.first = self.links[aggregate as usize];
        group.filled &= !u64::from(bucket.first == 0);
        if let Some(start) = restart {
            self.link(aggregate, index, start);
        }
        let group = &mut self.groups[index];
        if group.filled != 0 {
            let empty = group.filled.trailing_zeros();
            (group.slot, group.filled) = (group.slot + u128::from(empty), group.filled >> empty);
            if group.slot == slot {
                return;
            }
        }
        self.eligible_ready &= !(1 << index);
        if self.groups[index].filled != 0 {
            self.classify(index, now);
        }
        // QFQ's unblocking: if no ready group above finishes by this one's old finish, all below become ready.
        if self.finish_above(index) > finish {
            let below = (1 << index) - 1;
            self.eligible_ready |= self.eligible_blocked & below;
            self.ineligible_ready |= self.ineligible_blocked & below;
            self.eligible_blocked &= !below;
            self.ineligible_blocked &= !below;
        }
    }

    fn index(&self, shift: u32) -> usize {
        (shift - self.groups[0].shift) as usize
    }

    /// A start beyond the ring, which takes a leap of the virtual time, goes in its nearest bucket.
    #[inline]
    fn link(&mut self, aggregate: u32, index: usize, start: u128) {
        let group = &mut self.groups[index];
        if group.filled == 0 {
            group.slot = start >> group.shift;
        }
        let offset = (start >> group.shift).saturating_sub(group.slot).min(BUCKETS as u128 - 1) as usize;
        let bucket = &mut group.buckets[(group.slot as usize % BUCKETS + offset) % BUCKETS];
        *if bucket.first == 0 { &mut bucket.first } else { &mut self.links[bucket.last as usize] } =
            aggregate;
        bucket.last = aggregate;
        self.links[aggregate as usize] = 0;
        group.filled |= 1 << offset;
    }

    /// The finish of the next group above `index` that is eligible and ready.
    fn finish_above(&self, index: usize) -> u128 {
        members(self.eligible_ready & (!1 << index))
            .next()
            .map_or(u128::MAX, |above| self.groups[above].finish())
    }

    fn classify(&mut self, index: usize, now: u128) {
        let group = &self.groups[index];
        let is_eligible = group.start() <= now;
        if (self.eligible_ready | self.eligible_blocked) >> index & 1 == 0 {
            *match (is_eligible, group.finish() > self.finish_above(index)) {
                (true, false) => &mut self.eligible_ready,
                (true, true) => &mut self.eligible_blocked,
                (false, false) => &mut self.ineligible_ready,
                (false, true) => &mut self.ineligible_blocked,
            } |= 1 << index;
        }
    }

    /// Only a group whose slot boundary the virtual time has crossed can have become eligible.
    #[inline]
    fn review(&mut self, now: u128) {
        let changed = (std::mem::replace(&mut self.reviewed, now) ^ now) >> self.groups[0].shift;
        // Slots double from group to group, so those are the groups up to the highest bit that has changed.
        let crossed = u64::MAX.unbounded_shr(changed.leading_zeros().saturating_sub(u64::BITS));
        let started = members((self.ineligible_ready | self.ineligible_blocked) & crossed)
            .filter(|&index| self.groups[index].start() <= now)
            .fold(0, |set, index| set | 1 << index);
        self.eligible_ready |= self.ineligible_ready & started;
        self.eligible_blocked |= self.ineligible_blocked & started;
        self.ineligible_ready &= !started;
        self.ineligible_blocked &= !started;
    }
}
