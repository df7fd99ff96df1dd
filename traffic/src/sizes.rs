//! Distributions of frame sizes.

use rand::RngCore;

/// The simple IMIX as frames with their FCS: seven small, four medium, one large.
const IMIX: [u32; 12] = [64, 64, 64, 64, 64, 64, 64, 594, 594, 594, 594, 1518];

/// The sizes of a generator's frames, in bytes.
#[derive(Clone, Debug, PartialEq)]
pub enum Sizes {
    /// All of one size.
    Fixed(u32),
    /// 64, 594 and 1518 B, in the ratio 7:4:1.
    Imix,
}

impl Sizes {
    /// The mean size.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Fixed(bytes) => f64::from(*bytes),
            Self::Imix => f64::from(IMIX.iter().sum::<u32>()) / IMIX.len() as f64,
        }
    }

    /// The largest size.
    pub fn max(&self) -> u32 {
        match self {
            Self::Fixed(bytes) => *bytes,
            Self::Imix => IMIX[IMIX.len() - 1],
        }
    }

    #[inline]
    pub(crate) fn draw(&self, rng: &mut impl RngCore) -> u32 {
        match self {
            Self::Fixed(bytes) => *bytes,
            Self::Imix => IMIX[below(IMIX.len(), rng)],
        }
    }
}

/// A number below `count`, with a bias of at most `count` in 2⁶⁴ and no branch.
#[inline]
pub(crate) fn below(count: usize, rng: &mut impl RngCore) -> usize {
    ((u128::from(rng.next_u64()) * count as u128) >> 64) as usize
}
