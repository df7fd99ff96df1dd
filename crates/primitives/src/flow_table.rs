//! State by flow, for fabrics of any size.

use bytemuck::Zeroable;
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut, Range};

/// Up to this many ports, an array for every pair of them is small enough, and quicker than a hash table.
pub const MOST_DENSE_PORTS: usize = 4096;

/// A value for each flow of one port, which starts as all zeros.
///
/// A dense table is an array whose pages take no memory until they are written. A sparse one holds only the flows
/// that have been written, and is reached by failing the array's bounds check, so a dense one pays nothing for it.
#[derive(Debug)]
pub struct FlowTable<T> {
    dense: Box<[T]>,
    sparse: Option<Box<Sparse<T>>>,
}

#[derive(Debug)]
struct Sparse<T> {
    /// The first flow to be written, which is often the only one; or [`NO_FLOW`].
    first: (u32, T),
    others: FxHashMap<u32, T>,
    zero: T,
}

const NO_FLOW: u32 = u32::MAX;
const OUT_OF_RANGE: &str = "the table has no such flow";

/// One of no flows.
impl<T: Zeroable> Default for FlowTable<T> {
    fn default() -> Self {
        Self::new(0, false)
    }
}

impl<T: Zeroable> FlowTable<T> {
    /// For flows that are numbered below `flows`.
    pub fn new(flows: usize, is_sparse: bool) -> Self {
        let sparse =
            || Sparse { first: (NO_FLOW, T::zeroed()), others: FxHashMap::default(), zero: T::zeroed() };
        Self {
            dense: bytemuck::zeroed_slice_box(if is_sparse { 0 } else { flows }),
            sparse: is_sparse.then(|| Box::new(sparse())),
        }
    }

    /// Starts to fetch the value of `flow`, if its place is known without a search.
    #[inline(always)]
    pub fn prefetch(&self, flow: usize) {
        self.dense
            .get(flow)
            .or(self.sparse.as_ref().map(|own| &own.first.1))
            .into_iter()
            .for_each(crate::prefetch);
    }

    /// Every flow that has been written, with its value, and perhaps others too. They are in no order.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        let sparse =
            self.sparse.iter().flat_map(|own| own.others.iter().chain([(&own.first.0, &own.first.1)]));
        let sparse =
            sparse.filter(|(flow, _)| **flow != NO_FLOW).map(|(&flow, value)| (flow as usize, value));
        self.dense.iter().enumerate().chain(sparse)
    }

    #[cold]
    fn find(&self, flow: u32) -> &T {
        let Sparse { first, others, zero } = self.sparse.as_deref().expect(OUT_OF_RANGE);
        if first.0 == flow { &first.1 } else { others.get(&flow).unwrap_or(zero) }
    }

    #[cold]
    fn find_or_add(&mut self, flow: u32) -> &mut T {
        let Sparse { first, others, .. } = self.sparse.as_deref_mut().expect(OUT_OF_RANGE);
        if first.0 == flow || first.0 == NO_FLOW {
            first.0 = flow;
            return &mut first.1;
        }
        others.entry(flow).or_insert_with(T::zeroed)
    }
}

impl FlowTable<u64> {
    /// The sum of the values of `flows`.
    pub fn sum(&self, flows: Range<usize>) -> u64 {
        match self.dense.get(flows.clone()) {
            Some(values) => values.iter().sum(),
            None => self.iter().filter(|(flow, _)| flows.contains(flow)).map(|(_, value)| value).sum(),
        }
    }
}

impl<T: Zeroable> Index<usize> for FlowTable<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, flow: usize) -> &T {
        self.dense.get(flow).unwrap_or_else(|| self.find(flow as u32))
    }
}

impl<T: Zeroable> IndexMut<usize> for FlowTable<T> {
    #[inline(always)]
    fn index_mut(&mut self, flow: usize) -> &mut T {
        if flow < self.dense.len() { &mut self.dense[flow] } else { self.find_or_add(flow as u32) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn either_kind_holds_what_an_array_holds() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for is_sparse in [false, true] {
            let (mut table, mut array) = (FlowTable::<u64>::new(300, is_sparse), [0; 300]);
            for amount in 1..200 {
                let (written, read) = (rng.random_range(0..300), rng.random_range(0..300));
                table[written] += amount;
                array[written] += amount;
                assert_eq!(table[read], array[read]);
            }
            assert!(table.iter().all(|(flow, &value)| value == array[flow]));
            let written = array.iter().filter(|&&value| value > 0).count();
            assert_eq!(table.iter().count(), if is_sparse { written } else { 300 });
        }
    }
}
