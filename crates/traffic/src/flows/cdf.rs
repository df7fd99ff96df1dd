//! A table of flow sizes.

/// A cumulative distribution that is linear between its points. The first point's fraction is the chance of
/// exactly its size.
#[derive(Clone, Debug, PartialEq)]
pub struct Cdf {
    /// Bytes and fraction, from a fraction of 0 to one of 1.
    points: Vec<(f64, f64)>,
}

impl Cdf {
    /// From bytes and fractions. Neither falls, and the last fraction is 1.
    pub fn new(points: &[(f64, f64)]) -> Self {
        let first = points.first().map(|&(bytes, _)| (bytes, 0.0));
        Self { points: first.into_iter().chain(points.iter().copied()).collect() }
    }

    /// The mean size.
    pub fn mean(&self) -> f64 {
        self.expected(|low, high| (low + high) / 2.0).max(1.0)
    }

    /// The largest size.
    pub fn max(&self) -> u64 {
        self.points.last().map_or(1, |&(bytes, _)| whole(bytes))
    }

    /// The mean of ⌈size/frame⌉.
    pub(super) fn mean_frames(&self, frame: u32) -> f64 {
        let frame = f64::from(frame);
        // The integral of ⌈x⌉ from 0.
        let integral = |x: f64| x.floor() * (x.floor() + 1.0) / 2.0 + x.fract() * x.ceil();
        self.expected(|low, high| match (low / frame, high / frame) {
            (from, to) if high - low >= 1.0 => (integral(to) - integral(from)) / (to - from),
            (from, _) => from.ceil().max(1.0),
        })
    }

    /// The size below which `fraction` of the flows lie. `fraction` is from 0 to below 1.
    pub(super) fn size_at(&self, fraction: f64) -> u64 {
        let above = self.points.partition_point(|point| point.1 <= fraction);
        let [(low, from), (high, to)] = [self.points[above - 1], self.points[above]];
        whole(low + (high - low) * (fraction - from) / (to - from))
    }

    /// From the mean of some quantity between two sizes, its mean over all flows.
    fn expected(&self, between: impl Fn(f64, f64) -> f64) -> f64 {
        self.points.windows(2).map(|pair| (pair[1].1 - pair[0].1) * between(pair[0].0, pair[1].0)).sum()
    }
}

fn whole(bytes: f64) -> u64 {
    (bytes.round() as u64).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_interpolated_and_the_first_fraction_is_a_step() {
        let cdf = Cdf::new(&[(100.0, 0.5), (100.0, 0.5), (300.0, 0.75), (1100.0, 1.0)]);
        assert_eq!([0.0, 0.49, 0.625, 0.875].map(|fraction| cdf.size_at(fraction)), [100, 100, 200, 700]);
        assert_eq!(cdf.mean(), 50.0 + 50.0 + 175.0);
        // One frame; one or two alike; and two to six, of which two and six are half as likely as the others.
        assert_eq!(cdf.mean_frames(200), 0.5 + 0.25 * 1.5 + 0.25 * 4.0);
    }
}
