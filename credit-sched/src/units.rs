//! Buffer units and subunits: section IV of Chrysos et al., "Tandem Queue Weighted Fair Smooth Scheduling".

/// Divides by multiplying, and rounds up. Exact for a dividend and a divisor of up to 2²⁰ each.
#[derive(Clone, Copy, Debug)]
struct Divisor {
    less_one: u64,
    reciprocal: u64,
}

impl Divisor {
    const BITS: u32 = 42;

    fn new(divisor: u32) -> Self {
        Self { less_one: u64::from(divisor) - 1, reciprocal: (1u64 << Self::BITS).div_ceil(divisor.into()) }
    }

    #[inline]
    fn ceil(self, dividend: u32) -> u64 {
        ((u64::from(dividend) + self.less_one) * self.reciprocal) >> Self::BITS
    }
}

/// Converts frame sizes of up to 1 MiB to buffer units of b bytes and subunits of k bytes.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    unit: Divisor,
    subunit: Divisor,
    subunits_per_unit: u64,
}

impl Units {
    /// Panics unless `subunit` (k) divides `unit` (b).
    pub fn new(unit: u32, subunit: u32) -> Self {
        assert!(unit > 0 && unit.is_multiple_of(subunit), "a unit is a whole number of subunits");
        Self {
            unit: Divisor::new(unit),
            subunit: Divisor::new(subunit),
            subunits_per_unit: (unit / subunit).into(),
        }
    }

    /// The g = ⌈s/b⌉ units that a frame of s `bytes` takes.
    #[inline]
    pub fn of(&self, bytes: u32) -> u64 {
        self.unit.ceil(bytes)
    }

    /// The subunits debited for a grant of `units`.
    #[inline]
    pub fn debit(&self, units: u64) -> u64 {
        units * self.subunits_per_unit
    }

    /// The ⌊(g·b − s)/k⌋ subunits that a frame of s `bytes` leaves unused of its g `units`.
    #[inline]
    pub fn unused(&self, units: u64, bytes: u32) -> u64 {
        self.debit(units) - self.subunit.ceil(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_divisor_rounds_up_as_division_does() {
        for divisor in [1, 2, 3, 7, 90, 256, 1522, 65_537, (1 << 20) - 1, 1 << 20] {
            assert!((0..=1 << 20).all(|x| Divisor::new(divisor).ceil(x) == u64::from(x.div_ceil(divisor))));
        }
    }

    #[test]
    fn refunds_are_those_of_the_papers_test2_and_test3() {
        let units = Units::new(256, 32);
        assert_eq!(units.debit(1), 8);
        assert_eq!([256, 64, 80].map(|bytes| units.unused(1, bytes)), [0, 6, 5]);
        assert_eq!((units.of(1518), units.unused(6, 1518)), (6, 0));
        assert_eq!(Units::new(256, 256).unused(1, 64), 0);
    }
}
