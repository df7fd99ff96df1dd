//! Spans of time, recorded at the cost of a few instructions each.

use crate::{Bin, Extent, Percentiles};
use hdrhistogram::Histogram;
use primitives::Time;

/// Each power of two is cut into 2¹⁰ cells, which is HdrHistogram's layout for three significant digits.
const CELL_BITS: u32 = 10;
const CELLS_PER_OCTAVE: usize = 1 << CELL_BITS;
const SIGNIFICANT_DIGITS: u8 = 3;

#[inline]
fn cell_of(ps: u64) -> usize {
    let shift = (ps | 1 << CELL_BITS).ilog2() - CELL_BITS;
    ((shift as usize) << CELL_BITS) + (ps >> shift) as usize
}

fn lowest_in(cell: usize) -> u64 {
    let shift = (cell >> CELL_BITS).saturating_sub(1);
    ((cell - (shift << CELL_BITS)) as u64) << shift
}

/// The exact least, greatest and sum of some spans, in picoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    min: u64,
    max: u64,
    sum: u128,
}

impl Default for Moments {
    fn default() -> Self {
        Self { min: u64::MAX, max: 0, sum: 0 }
    }
}

impl Moments {
    #[inline]
    pub(crate) fn record_n(&mut self, ps: u64, count: u64) {
        // New extremes soon become rare, and a branch never taken is cheaper than two stores.
        if ps < self.min || ps > self.max {
            self.min = self.min.min(ps);
            self.max = self.max.max(ps);
        }
        self.sum += u128::from(ps) * u128::from(count);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum += other.sum;
    }

    /// The figures of the `count` spans recorded.
    pub(crate) fn extent(&self, count: u64) -> Extent {
        if count == 0 {
            return Extent::default();
        }
        let mean_ps = (self.sum + u128::from(count / 2)) / u128::from(count);
        Extent { min: ns(self.min), mean: ns(mean_ps as u64), max: ns(self.max) }
    }
}

fn ns(ps: u64) -> f64 {
    Time::from_ps(ps).ns_f64()
}

/// An HDR histogram of picoseconds with exact extremes and mean. It counts in a flat array that covers only the
/// octaves seen, and becomes an [`hdrhistogram::Histogram`] off the packet path. Merging loses nothing.
#[derive(Clone, Debug, Default)]
pub struct Distribution {
    moments: Moments,
    first_cell: usize,
    counts: Vec<u64>,
}

impl Distribution {
    /// Counts `span` once.
    #[inline]
    pub fn record(&mut self, span: Time) {
        self.record_n(span, 1);
    }

    /// Counts `span` `count` times.
    #[inline]
    pub fn record_n(&mut self, span: Time, count: u64) {
        if count > 0 {
            self.moments.record_n(span.ps(), count);
            self.add(cell_of(span.ps()), count);
        }
    }

    /// Adds all that `other` has counted.
    pub fn merge(&mut self, other: &Self) {
        self.moments.merge(&other.moments);
        other.cells().for_each(|(cell, count)| self.add(cell, count));
    }

    /// Forgets everything, but keeps the memory.
    pub fn clear(&mut self) {
        self.moments = Moments::default();
        self.counts.fill(0);
    }

    /// How many spans have been counted.
    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Its figures in nanoseconds; all zero if it is empty.
    pub fn percentiles(&self) -> Percentiles {
        let count = self.count();
        if count == 0 {
            return Percentiles::default();
        }
        let histogram = self.histogram();
        let at = |share| ns(histogram.value_at_quantile(share).clamp(self.moments.min, self.moments.max));
        let Extent { min, mean, max } = self.moments.extent(count);
        let [p50, p90, p99, p999, p9999] = [0.5, 0.9, 0.99, 0.999, 0.9999].map(at);
        Percentiles { count, min, mean, p50, p90, p99, p999, p9999, max }
    }

    /// At most `most` bins from the least span to the greatest. Each has as many cells as the next, so they
    /// widen with the logarithm and no cell is split.
    pub(crate) fn bins(&self, most: usize) -> Vec<Bin> {
        let Moments { min, max, .. } = self.moments;
        if min > max {
            return Vec::new();
        }
        let (first, last) = (cell_of(min), cell_of(max));
        let width = (last + 1 - first).div_ceil(most);
        let edge = |cell| if cell > last { ns(max) } else { ns(lowest_in(cell).max(min)) };
        self.counts[first - self.first_cell..=last - self.first_cell]
            .chunks(width)
            .zip((first..).step_by(width))
            .map(|(counts, cell)| Bin {
                from_ns: edge(cell),
                to_ns: edge(cell + width),
                count: counts.iter().sum(),
            })
            .collect()
    }

    fn histogram(&self) -> Histogram<u64> {
        let mut histogram = Histogram::new_with_max(self.moments.max.max(2), SIGNIFICANT_DIGITS)
            .expect("the bounds are at least 1 to 2");
        self.cells().for_each(|(cell, count)| histogram.saturating_record_n(lowest_in(cell), count));
        histogram
    }

    fn cells(&self) -> impl Iterator<Item = (usize, u64)> {
        (self.first_cell..).zip(self.counts.iter().copied()).filter(|&(_, count)| count > 0)
    }

    #[inline]
    fn add(&mut self, cell: usize, count: u64) {
        match self.counts.get_mut(cell.wrapping_sub(self.first_cell)) {
            Some(counter) => *counter += count,
            None => self.widen_and_add(cell, count),
        }
    }

    #[cold]
    fn widen_and_add(&mut self, cell: usize, count: u64) {
        let octave = cell - cell % CELLS_PER_OCTAVE;
        if self.counts.is_empty() {
            self.first_cell = octave;
        }
        if octave < self.first_cell {
            self.counts.splice(..0, std::iter::repeat_n(0, self.first_cell - octave));
            self.first_cell = octave;
        } else {
            self.counts.resize(octave + CELLS_PER_OCTAVE - self.first_cell, 0);
        }
        self.counts[cell - self.first_cell] += count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    fn spans(seed: u64) -> Vec<u64> {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        (0..4001).map(|_| rng.random::<u64>() >> rng.random_range(seed..64)).collect()
    }

    fn of(spans: &[u64]) -> Distribution {
        let mut distribution = Distribution::default();
        spans.iter().for_each(|&ps| distribution.record(Time::from_ps(ps)));
        distribution
    }

    #[test]
    fn counts_in_the_same_cells_as_hdrhistogram() {
        for seed in 0..50 {
            let mut direct = Histogram::<u64>::new_with_max(u64::MAX, 3).unwrap();
            spans(seed).iter().for_each(|&ps| direct.record(ps).unwrap());
            let cells = direct.iter_recorded();
            let cells = cells.map(|v| (direct.lowest_equivalent(v.value_iterated_to()), v.count_at_value()));
            assert!(of(&spans(seed)).cells().map(|(cell, count)| (lowest_in(cell), count)).eq(cells));
        }
    }

    #[test]
    fn percentiles_are_within_a_thousandth_of_the_sorted_samples() {
        for seed in 0..50 {
            let mut spans = spans(seed);
            let figures = of(&spans).percentiles();
            spans.sort_unstable();
            assert_eq!((figures.min, figures.max), (ns(spans[0]), ns(spans[4000])));
            for (figure, rank) in [(figures.p50, 2000), (figures.p99, 3960), (figures.p999, 3996)] {
                assert!((ns(spans[rank])..=ns(spans[rank]) * 1.001).contains(&figure), "seed {seed}");
            }
        }
    }

    #[test]
    fn one_value_is_every_percentile_exactly() {
        let mut distribution = Distribution::default();
        distribution.record_n(Time::from_ps(6720), 9);
        distribution.record_n(Time::from_ps(1), 0);
        let Percentiles { count, min, mean, p50, p9999, max, .. } = distribution.percentiles();
        assert_eq!((count, [min, mean, p50, p9999, max]), (9, [6.72; 5]));
    }

    #[test]
    fn merged_parts_equal_the_whole() {
        let spans = spans(20);
        let mut merged = Distribution::default();
        spans.chunks(7).for_each(|part| merged.merge(&of(part)));
        assert_eq!(merged.percentiles(), of(&spans).percentiles());
    }

    #[test]
    fn bins_hold_the_samples_between_their_edges() {
        let spans = spans(30);
        let bins = of(&spans).bins(10);
        assert_eq!(bins.iter().map(|bin| bin.count).sum::<u64>(), 4001);
        for bin in &bins[..9] {
            let inside = spans.iter().filter(|&&ps| (bin.from_ns..bin.to_ns).contains(&ns(ps)));
            assert_eq!(bin.count, inside.count() as u64);
        }
    }
}
