//! What workers send each other, once per window. The receiver empties it, and its memory is used again.

use primitives::Time;

/// The records of one window.
#[derive(Debug)]
pub struct Batch<T> {
    /// The records.
    pub items: Vec<T>,
    /// The sender will send nothing more that happens before this. [`Time::NEVER`] in the last window.
    pub complete: Time,
    /// Nothing that the sender knows of can lead to a grant before this.
    pub earliest: Time,
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self { items: Vec::new(), complete: Time::ZERO, earliest: Time::ZERO }
    }
}

impl<T: Copy> Batch<T> {
    /// What stands for a sender that never sends anything.
    pub fn silence() -> Self {
        Self { items: Vec::new(), complete: Time::NEVER, earliest: Time::NEVER }
    }

    /// Moves each of `items` to the batch of its `shard`. The `batches` are empty.
    #[inline]
    pub fn deal(items: &mut Vec<T>, batches: &mut [Self], shard: impl Fn(&T) -> u16) {
        let Some(first) = items.first().map(&shard) else { return };
        if batches.len() == 1 || items.iter().all(|item| shard(item) == first) {
            std::mem::swap(&mut batches[usize::from(first)].items, items);
        } else {
            items.drain(..).for_each(|item| batches[usize::from(shard(&item))].items.push(item));
        }
    }

    /// Moves its records to the end of `items`.
    #[inline]
    pub fn move_to(&mut self, items: &mut Vec<T>) {
        if !items.is_empty() {
            items.append(&mut self.items);
        } else if !self.items.is_empty() {
            std::mem::swap(items, &mut self.items);
        }
    }
}
