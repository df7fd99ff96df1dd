//! A pool of records addressed by small numbers.
//!
//! The `slab` crate (0.4) tags each entry, which makes a record of one aligned cache line take two. Nor does it lend
//! its records as a slice, or hand out slots in batches. Freeing and inserting such records in bursts of 64 took it
//! 1.1 times as long with 1,024 in use, and 1.2 times with 16,384 (medians of 21 alternating rounds, AMD EPYC).

use std::ops::{Index, IndexMut};

/// The place of a record in a [`Slab`]. No record is at 0, so that zeroed memory holds empty lists.
pub type Slot = u32;

/// A pool that reuses the most recently freed, and so warmest, slot first.
#[derive(Debug)]
pub struct Slab<T> {
    records: Vec<T>,
    free: Vec<Slot>,
}

impl<T: Default> Default for Slab<T> {
    fn default() -> Self {
        Self { records: vec![T::default()], free: Vec::new() }
    }
}

impl<T> Slab<T> {
    /// Stores `record`.
    #[inline]
    pub fn insert(&mut self, record: T) -> Slot {
        if let Some(slot) = self.free.pop() {
            self[slot] = record;
            return slot;
        }
        self.records.push(record);
        self.last_slot()
    }

    /// `count` free slots, for the caller to fill among the records. They are in use once it has [`claimed`] them.
    ///
    /// [`claimed`]: Self::claimed
    #[inline]
    pub fn vacant(&mut self, count: usize) -> (&[Slot], &mut [T])
    where
        T: Default,
    {
        while self.free.len() < count {
            self.records.push(T::default());
            self.free.push(self.last_slot());
        }
        (&self.free[self.free.len() - count..], &mut self.records)
    }

    /// Takes the `count` slots that were just found vacant.
    #[inline]
    pub fn claimed(&mut self, count: usize) {
        self.free.truncate(self.free.len() - count);
    }

    /// Gives `slot` back. It must be in use, which nothing checks. Its record stays readable until the next insert.
    #[inline]
    pub fn free(&mut self, slot: Slot) {
        self.free.push(slot);
    }

    /// Every record, by slot.
    #[inline]
    pub fn records(&mut self) -> &mut [T] {
        &mut self.records
    }

    /// Every record, and the list to which a slot is pushed to give it back.
    #[inline]
    pub fn records_and_free_list(&mut self) -> (&mut [T], &mut Vec<Slot>) {
        (&mut self.records, &mut self.free)
    }

    /// How many slots are in use.
    pub fn in_use(&self) -> usize {
        self.records.len() - 1 - self.free.len()
    }

    fn last_slot(&self) -> Slot {
        Slot::try_from(self.records.len() - 1).expect("memory ends before the slots do")
    }
}

impl<T> Index<Slot> for Slab<T> {
    type Output = T;
    #[inline]
    fn index(&self, slot: Slot) -> &T {
        &self.records[slot as usize]
    }
}

impl<T> IndexMut<Slot> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.records[slot as usize]
    }
}
