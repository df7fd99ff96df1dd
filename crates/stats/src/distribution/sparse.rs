//! A histogram for when there are very many, most of them with few spans.

use super::{Coarse, Moments};
use primitives::Time;

/// A [`Coarse`] histogram that keeps only the cells in use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sparse {
    moments: Moments,
    /// Cells and their counts, in order.
    cells: Vec<(usize, u64)>,
}

impl Sparse {
    pub(crate) fn record(&mut self, span: Time) {
        self.moments.record(span.ps());
        self.add(Coarse::cell_of(span.ps()), 1);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.moments.merge(&other.moments);
        other.cells.iter().for_each(|&(cell, count)| self.add(cell, count));
    }

    pub(crate) fn dense(&self) -> Coarse {
        let mut dense = Coarse { moments: self.moments, ..Coarse::default() };
        self.cells.iter().for_each(|&(cell, count)| dense.add(cell, count));
        dense
    }

    fn add(&mut self, cell: usize, count: u64) {
        match self.cells.binary_search_by_key(&cell, |&(cell, _)| cell) {
            Ok(place) => self.cells[place].1 += count,
            Err(place) => self.cells.insert(place, (cell, count)),
        }
    }
}
