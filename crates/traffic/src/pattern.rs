//! Who sends to whom.

use primitives::{Port, PortSet};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::sync::Arc;

/// At least a quarter of all shuffles map no port to itself, so these many are as good as certain to hold one.
const SHUFFLES: usize = 200;

/// How destinations are chosen.
#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// At random.
    Uniform,
    /// At random, but with all senders drawing the same numbers, so that they send at the same instants.
    InStep,
    /// A share goes to a few of the receivers, and the rest to any.
    Hotspot {
        /// The few.
        ports: PortSet,
        /// From 0 to 1.
        share: f64,
    },
    /// Each sender has one receiver, listed in the order of the senders.
    Paired(Arc<[Port]>),
}

/// A rule that maps a sender's place i to a place among n receivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// At random from this seed, with no port mapped to itself.
    Permutation(u64),
    /// To i plus this, modulo n.
    Shift(usize),
    /// Swaps row and column; n is a square.
    Transpose,
    /// Reverses the bits; n is a power of two.
    BitReverse,
    /// To n − 1 − i.
    BitComplement,
}

impl Pairing {
    /// The receiver of each of `from`. A sender's place is counted among `to` if that holds all senders, and
    /// else among `from`.
    pub fn partners(self, from: &PortSet, to: &PortSet) -> Arc<[Port]> {
        let (senders, mut receivers) = (from.as_slice(), to.as_slice().to_vec());
        let count = receivers.len();
        let among_receivers = senders.iter().map(|port| receivers.binary_search(port).ok());
        let places = among_receivers.collect::<Option<Vec<_>>>();
        let places = places.unwrap_or_else(|| (0..senders.len()).map(|place| place % count).collect());
        if let Self::Permutation(seed) = self {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            for _ in 0..SHUFFLES {
                receivers.shuffle(&mut rng);
                if senders.iter().zip(&places).all(|(&port, &place)| receivers[place] != port) {
                    break;
                }
            }
        }
        places.into_iter().map(|place| receivers[self.map(place, count)]).collect()
    }

    fn map(self, place: usize, count: usize) -> usize {
        match self {
            Self::Permutation(_) => place,
            Self::Shift(by) => (place + by) % count,
            Self::Transpose => place % count.isqrt() * count.isqrt() + place / count.isqrt(),
            Self::BitReverse => place.reverse_bits().unbounded_shr(usize::BITS - count.ilog2()),
            Self::BitComplement => count - 1 - place,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among(count: usize, pairing: Pairing) -> Vec<Port> {
        pairing.partners(&PortSet::all(count), &PortSet::all(count)).to_vec()
    }

    #[test]
    fn each_rule_gives_its_textbook_mapping() {
        assert_eq!(among(5, Pairing::Shift(2)), [2, 3, 4, 0, 1]);
        assert_eq!(among(9, Pairing::Transpose), [0, 3, 6, 1, 4, 7, 2, 5, 8]);
        assert_eq!(among(8, Pairing::BitReverse), [0, 4, 2, 6, 1, 5, 3, 7]);
        assert_eq!(among(4, Pairing::BitComplement), [3, 2, 1, 0]);
        assert_eq!(among(1, Pairing::BitReverse), [0]);
    }

    #[test]
    fn a_permutation_uses_every_receiver_once_and_never_the_sender() {
        for (count, seed) in (2..20).zip(0..) {
            let partners = among(count, Pairing::Permutation(seed));
            assert!((0..).zip(&partners).all(|(from, &to)| from != to));
            assert_eq!(partners.into_iter().collect::<PortSet>(), PortSet::all(count));
        }
        assert_ne!(among(64, Pairing::Permutation(1)), among(64, Pairing::Permutation(2)));
    }

    #[test]
    fn senders_outside_the_receivers_are_counted_among_themselves() {
        let ports = |range: std::ops::Range<Port>| range.collect::<PortSet>();
        assert_eq!(*Pairing::Shift(1).partners(&ports(4..7), &ports(10..13)), [11, 12, 10]);
        assert_eq!(*Pairing::Shift(1).partners(&ports(4..7), &ports(0..7)), [5, 6, 0]);
    }
}
