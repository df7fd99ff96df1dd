//! Means with 95 % intervals, from independent runs.

/// The mean of some runs' figures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Half the width of its 95 % interval by Student's t; `None` from a single run.
    pub margin: Option<f64>,
}

impl Estimate {
    /// `None` if there are no `values`.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (first, count) = (*values.first()?, values.len() as f64);
        // Measured from the first, equal values give exactly themselves and no spread.
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
        let margin =
            (count > 1.0).then(|| student(values.len() - 1) * (squares / (count - 1.0) / count).sqrt());
        Some(Self { mean, margin })
    }

    /// Whether the interval leaves out zero.
    pub fn is_clear(self) -> bool {
        self.margin.is_some_and(|margin| self.mean.abs() > margin)
    }

    /// The same in a unit that is 1/`factor` of this one.
    pub fn times(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, margin: self.margin.map(|margin| margin * factor) }
    }

    /// For people, as in `2.56 ± 0.012 µs`.
    pub fn show(self, unit: &str) -> String {
        let Some(margin) = self.margin.filter(|margin| *margin > 0.0) else {
            return crate::chart::quantity(self.mean, unit);
        };
        let (size, unit) = crate::chart::larger_unit(self.mean, unit);
        let two_digits = format!("{:.1e}", margin / size).parse().unwrap_or(margin / size);
        format!("{} ± {} {unit}", crate::chart::number(self.mean / size), crate::chart::number(two_digits))
            .trim_end()
            .into()
    }
}

/// The 97.5th percentile of Student's t. From 7 degrees of freedom up, Fisher's series in 1/ν gives five digits.
fn student(freedom: usize) -> f64 {
    const FEW: [f64; 6] = [12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582, 2.446_912];
    const Z: f64 = 1.959_963_984_540_054;
    const S: f64 = Z * Z;
    const TERMS: [f64; 5] = [
        1.0,
        (S + 1.0) / 4.0,
        ((5.0 * S + 16.0) * S + 3.0) / 96.0,
        (((3.0 * S + 19.0) * S + 17.0) * S - 15.0) / 384.0,
        ((((79.0 * S + 776.0) * S + 1482.0) * S - 1920.0) * S - 945.0) / 92160.0,
    ];
    let series = || Z * TERMS.iter().rev().fold(0.0, |sum, term| sum / freedom as f64 + term);
    FEW.get(freedom - 1).copied().unwrap_or_else(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With t = √ν · tan θ, Student's density is proportional to cos^(ν−1) θ.
    #[test]
    fn the_percentile_holds_95_percent_of_students_density() {
        for freedom in (1..=40).chain([100, 1000]) {
            let area = |end: f64| {
                let height = |step| (end * (f64::from(step) + 0.5) / 4000.0).cos().powi(freedom as i32 - 1);
                end * (0..4000).map(height).sum::<f64>()
            };
            let held =
                area((student(freedom) / (freedom as f64).sqrt()).atan()) / area(std::f64::consts::FRAC_PI_2);
            assert!((held - 0.95).abs() < 1e-5, "{freedom}: {held}");
        }
    }

    #[test]
    fn the_margin_is_t_standard_errors() {
        let Estimate { mean, margin } = Estimate::of([1.0, 2.0, 3.0]).unwrap();
        assert!(mean == 2.0 && (margin.unwrap() - 4.3027 / 3_f64.sqrt()).abs() < 1e-4);
        assert_eq!(Estimate::of([0.1; 3]), Some(Estimate { mean: 0.1, margin: Some(0.0) }));
        assert_eq!((Estimate::of([5.0]).unwrap().margin, Estimate::of([])), (None, None));
    }
}
