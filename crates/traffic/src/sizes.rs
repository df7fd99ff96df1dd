//! Distributions of frame sizes.

use rand::{Rng, RngCore};
use rand_distr::Exp1;

/// The simple IMIX as frames with their FCS: seven small, four medium, one large.
const IMIX: [u32; 12] = [64, 64, 64, 64, 64, 64, 64, 594, 594, 594, 594, 1518];

/// The sizes of a generator's frames, in bytes.
#[derive(Clone, Debug, PartialEq)]
pub enum Sizes {
    /// All of one size.
    Fixed(u32),
    /// 64, 594 and 1518 B, in the ratio 7:4:1.
    Imix,
    /// See [`Exponential`].
    Exponential(Exponential),
    /// See [`Pareto`].
    Pareto(Pareto),
}

impl Sizes {
    /// The mean size.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Fixed(bytes) => f64::from(*bytes),
            Self::Imix => f64::from(IMIX.iter().sum::<u32>()) / IMIX.len() as f64,
            Self::Exponential(sizes) => f64::from(sizes.mean),
            Self::Pareto(sizes) => f64::from(sizes.mean + sizes.header),
        }
    }

    /// The largest size.
    pub fn max(&self) -> u32 {
        match self {
            Self::Fixed(bytes) => *bytes,
            Self::Imix => IMIX[IMIX.len() - 1],
            Self::Exponential(sizes) => sizes.max,
            Self::Pareto(sizes) => sizes.max + sizes.header,
        }
    }

    #[inline]
    pub(crate) fn draw(&self, rng: &mut impl RngCore) -> u32 {
        match self {
            Self::Fixed(bytes) => *bytes,
            Self::Imix => IMIX[below(IMIX.len(), rng)],
            Self::Exponential(sizes) => sizes.draw(rng),
            Self::Pareto(sizes) => sizes.draw(rng),
        }
    }
}

/// Exponential sizes, rounded up to whole bytes and cut at a largest. The scale makes up for both, so the mean
/// is the one asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Exponential {
    mean: u32,
    max: u32,
    scale: f64,
}

impl Exponential {
    /// `None` unless `mean` is from 1 to below `max`.
    pub fn new(mean: u32, max: u32) -> Option<Self> {
        // The sum over k below `max` of the chance that a size exceeds k.
        let mean_at = |scale: f64| (-f64::from(max) / scale).exp_m1() / (-1.0 / scale).exp_m1();
        let scale = bisect(1e-3, 1e15, |scale| mean_at(scale) > f64::from(mean));
        (1..max).contains(&mean).then_some(Self { mean, max, scale })
    }

    #[inline(never)]
    fn draw(&self, rng: &mut impl RngCore) -> u32 {
        ((self.scale * rng.sample::<f64, _>(Exp1)) as u32).min(self.max - 1) + 1
    }
}

/// A Pareto distribution truncated to a range, with the shape that gives a mean, plus a fixed header.
#[derive(Clone, Debug, PartialEq)]
pub struct Pareto {
    min: u32,
    max: u32,
    mean: u32,
    header: u32,
    shape: f64,
    /// The share of the untruncated distribution that is in range.
    kept: f64,
}

impl Pareto {
    /// `None` unless `mean` is above `min` and below [`Pareto::highest_mean`].
    pub fn new(min: u32, max: u32, mean: u32, header: u32) -> Option<Self> {
        if min == 0 || mean <= min || max <= mean || f64::from(mean) >= Self::highest_mean(min, max) {
            return None;
        }
        let span = (f64::from(max) / f64::from(min)).ln();
        let integral = |power: f64| if power == 0.0 { span } else { (power * span).exp_m1() / power };
        let mean_at = |shape: f64| f64::from(min) * integral(1.0 - shape) / integral(-shape);
        let shape = bisect(1e-9, 1e9, |shape| mean_at(shape) < f64::from(mean));
        Some(Self { min, max, mean, header, shape, kept: -(-shape * span).exp_m1() })
    }

    /// What the mean tends to as the shape falls to 0.
    pub fn highest_mean(min: u32, max: u32) -> f64 {
        (f64::from(max) - f64::from(min)) / (f64::from(max) / f64::from(min)).ln()
    }

    #[inline(never)]
    fn draw(&self, rng: &mut impl RngCore) -> u32 {
        let bytes = f64::from(self.min) * (1.0 - rng.random::<f64>() * self.kept).powf(-1.0 / self.shape);
        ((bytes + 0.5) as u32).min(self.max) + self.header
    }
}

/// The point between `low` and `high`, both positive, from which `is_past` holds.
fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..64 {
        let middle = (low * high).sqrt();
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// A number below `count`, with a bias of at most `count` in 2⁶⁴ and no branch.
#[inline]
pub(crate) fn below(count: usize, rng: &mut impl RngCore) -> usize {
    ((u128::from(rng.next_u64()) * count as u128) >> 64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    const DRAWS: usize = 400_000;

    fn sample(sizes: &Sizes) -> Vec<u32> {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        (0..DRAWS).map(|_| sizes.draw(&mut rng)).collect()
    }

    fn mean(sample: &[u32]) -> f64 {
        sample.iter().copied().map(f64::from).sum::<f64>() / DRAWS as f64
    }

    #[test]
    fn exponential_sizes_keep_their_mean_wherever_they_are_cut() {
        for max in [1522, 1 << 20] {
            let sample = sample(&Sizes::Exponential(Exponential::new(700, max).unwrap()));
            // Four standard errors.
            assert!((mean(&sample) - 700.0).abs() < 4.5);
            assert!(sample.iter().all(|bytes| (1..=max).contains(bytes)));
        }
        let uncut = sample(&Sizes::Exponential(Exponential::new(700, 1 << 20).unwrap()));
        let above_mean = uncut.iter().filter(|&&bytes| bytes > 700).count() as f64 / DRAWS as f64;
        assert!((above_mean - (-1.0_f64).exp()).abs() < 0.004);
    }

    #[test]
    fn the_deficit_table_papers_payloads_have_their_mean() {
        let pareto = Pareto::new(56, 2040, 176, 8).unwrap();
        let (a, low, high) = (pareto.shape, 56.0_f64, 2040.0_f64);
        let textbook = a / (a - 1.0) * (low - high * (low / high).powf(a)) / (1.0 - (low / high).powf(a));
        assert!((textbook - 176.0).abs() < 1e-6);
        let sample = sample(&Sizes::Pareto(pareto));
        assert!((mean(&sample) - 184.0).abs() < 1.5);
        assert!(sample.iter().all(|bytes| (64..=2048).contains(bytes)));
    }
}
