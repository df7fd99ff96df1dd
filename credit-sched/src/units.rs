//! Buffer units and subunits: section IV of Chrysos et al., "Tandem Queue Weighted Fair Smooth Scheduling".

use primitives::Ratio;

/// Converts frame sizes to buffer units of b bytes and subunits of k bytes.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    units_per_byte: Ratio,
    subunits_per_byte: Ratio,
    subunits_per_unit: u64,
}

impl Units {
    /// Panics unless `subunit` (k) divides `unit` (b).
    pub fn new(unit: u32, subunit: u32) -> Self {
        assert!(unit > 0 && unit.is_multiple_of(subunit), "a unit is a whole number of subunits");
        Self {
            units_per_byte: Ratio::new(1, unit.into()),
            subunits_per_byte: Ratio::new(1, subunit.into()),
            subunits_per_unit: (unit / subunit).into(),
        }
    }

    /// The g = ⌈s/b⌉ units that a frame of s `bytes` takes.
    #[inline]
    pub fn of(&self, bytes: u32) -> u64 {
        self.units_per_byte.ceil(bytes.into())
    }

    /// The subunits debited for a grant of `units`.
    #[inline]
    pub fn debit(&self, units: u64) -> u64 {
        units * self.subunits_per_unit
    }

    /// The ⌊(g·b − s)/k⌋ subunits that a frame of s `bytes` leaves unused of its g `units`.
    #[inline]
    pub fn unused(&self, units: u64, bytes: u32) -> u64 {
        self.debit(units) - self.subunits_per_byte.ceil(bytes.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refunds_are_those_of_the_papers_test2_and_test3() {
        let units = Units::new(256, 32);
        assert_eq!(units.debit(1), 8);
        assert_eq!([256, 64, 80].map(|bytes| units.unused(1, bytes)), [0, 6, 5]);
        assert_eq!((units.of(1518), units.unused(6, 1518)), (6, 0));
        assert_eq!(Units::new(256, 256).unused(1, 64), 0);
    }
}
