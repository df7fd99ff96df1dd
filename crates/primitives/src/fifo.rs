//! A queue whose contents are one slice.

/// A first-in, first-out queue that is read in bulk. Unlike a `VecDeque` it never wraps, so a loop over its
/// front is a loop over a slice.
#[derive(Clone, Debug)]
pub struct Fifo<T> {
    items: Vec<T>,
    head: usize,
}

impl<T> Default for Fifo<T> {
    fn default() -> Self {
        Self { items: Vec::new(), head: 0 }
    }
}

impl<T: Copy> Fifo<T> {
    /// Adds `item` at the back.
    #[inline]
    pub fn push(&mut self, item: T) {
        if self.items.len() == self.items.capacity() {
            self.make_room(1);
        }
        self.items.push(item);
    }

    /// Adds `items` at the back.
    #[inline]
    pub fn extend(&mut self, items: impl ExactSizeIterator<Item = T>) {
        if self.items.capacity() - self.items.len() < items.len() {
            self.make_room(items.len());
        }
        self.items.extend(items);
    }

    /// Moves `items` to the back, without a copy if it is empty.
    #[inline]
    pub fn append(&mut self, items: &mut Vec<T>) {
        if self.count() == 0 {
            self.head = 0;
            std::mem::swap(&mut self.items, items);
        } else {
            self.extend(items.iter().copied());
        }
        items.clear();
    }

    /// Puts `item` behind the first `count` items. Panics if there are fewer.
    pub fn insert(&mut self, count: usize, item: T) {
        self.push(item);
        self.items[self.head + count..].rotate_right(1);
    }

    /// The contents, oldest first.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.items[self.head..]
    }

    /// How many items there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.items.len() - self.head
    }

    /// Drops all but the newest `count` items. There must be that many.
    #[inline]
    pub fn keep_last(&mut self, count: usize) {
        self.head = self.items.len() - count;
        if count == 0 {
            // Back to the start of its memory, which is warm.
            self.items.clear();
            self.head = 0;
        }
    }

    /// Drops items from the front for as long as `take` says true.
    #[inline]
    pub fn pop_while(&mut self, mut take: impl FnMut(&T) -> bool) {
        let mut head = self.head;
        while self.items.get(head).is_some_and(&mut take) {
            head += 1;
        }
        self.head = head;
    }

    /// Leaves more room than there are contents, so that an item is moved less than once on average.
    #[cold]
    fn make_room(&mut self, wanted: usize) {
        self.items.drain(..std::mem::take(&mut self.head));
        self.items.reserve((2 * self.items.len()).max(16) + wanted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_order_in_bounded_memory() {
        let (mut fifo, mut expected) = (Fifo::default(), 0..);
        for next in (0..100_000).step_by(3) {
            fifo.push(next);
            fifo.extend([next + 1].into_iter());
            fifo.append(&mut vec![next + 2]);
            fifo.pop_while(|&item| item + 50 < next && Some(item) == expected.next());
            assert!(fifo.as_slice().iter().copied().eq(expected.start..next + 3));
        }
        assert!(fifo.items.capacity() < 400);
    }
}
