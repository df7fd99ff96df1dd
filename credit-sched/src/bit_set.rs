//! A set of small numbers that finds its next member in a few steps, however sparse it is.

/// Bitmaps in levels: a bit stands for a word of the level below that is not zero.
#[derive(Clone, Debug)]
pub(crate) struct BitSet {
    levels: Vec<Vec<u64>>,
}

impl BitSet {
    /// An empty set of numbers below `bound`.
    pub(crate) fn new(bound: usize) -> Self {
        let above = |&words: &usize| (words > 1).then(|| words.div_ceil(64));
        let words = std::iter::successors(Some(bound.div_ceil(64)), above);
        Self { levels: words.map(|words| vec![0; words]).collect() }
    }

    pub(crate) fn insert(&mut self, mut number: usize) {
        for level in &mut self.levels {
            level[number / 64] |= 1 << (number % 64);
            number /= 64;
        }
    }

    pub(crate) fn remove(&mut self, mut number: usize) {
        for level in &mut self.levels {
            level[number / 64] &= !(1 << (number % 64));
            number /= 64;
            if level[number] != 0 {
                break;
            }
        }
    }

    /// The lowest member that is `start` or more.
    pub(crate) fn first_from(&self, mut start: usize) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let rest = level.get(start / 64)? >> (start % 64);
            if rest != 0 {
                let descend =
                    |word: usize, level: &Vec<u64>| word * 64 + level[word].trailing_zeros() as usize;
                return Some(
                    self.levels[..height].iter().rfold(start + rest.trailing_zeros() as usize, descend),
                );
            }
            start = start / 64 + 1;
        }
        None
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.first_from(0), |member| self.first_from(member + 1))
    }

    /// The first member from `start`, going round to 0 after the last.
    pub(crate) fn next_round(&self, start: usize) -> Option<usize> {
        self.first_from(start).or_else(|| self.first_from(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use std::collections::BTreeSet;

    #[test]
    fn finds_what_an_ordered_set_finds() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for bound in [1, 64, 65, 4096, 300_000] {
            let (mut bits, mut naive) = (BitSet::new(bound), BTreeSet::new());
            for _ in 0..5000 {
                let number = rng.random_range(0..bound);
                let found = naive.range(number..).next().copied();
                assert_eq!(bits.first_from(number), found);
                if let Some(member) = found.filter(|_| rng.random_bool(0.7)) {
                    bits.remove(member);
                    naive.remove(&member);
                } else {
                    bits.insert(number);
                    naive.insert(number);
                }
            }
        }
    }
}
