//! Weights as service credit per round.

use crate::Setup;

/// Credit is counted in 2⁻¹⁶ of a cost, so that a fractional weight holds even where a turn costs 1.
const FRACTION_BITS: u32 = 16;

/// `cost` as service credit.
#[inline]
pub(crate) fn credit(cost: u64) -> i64 {
    (cost << FRACTION_BITS) as i64
}

/// The credit that each flow earns in a round: never less than the largest turn.
#[derive(Debug)]
pub(crate) struct Quanta {
    largest_turn: i64,
    /// Empty if every flow has weight 1.
    each: Box<[i64]>,
}

impl Quanta {
    pub(crate) fn new(setup: &Setup) -> Self {
        let largest_turn = credit(setup.max_turn);
        let each = setup.settings.map_or_else(Box::default, |settings| {
            (0..setup.flows)
                .map(|flow| (settings(flow).weight * largest_turn as f64).round() as i64)
                .collect()
        });
        Self { largest_turn, each }
    }

    #[inline]
    pub(crate) fn of(&self, flow: usize) -> i64 {
        self.each.get(flow).copied().unwrap_or(self.largest_turn)
    }
}
