//! Weights as service credit per round, and as the rate of virtual time.

use crate::Setup;
use crate::per_flow::PerFlow;

/// Credit is counted in 2⁻¹⁶ of a cost, so that a fractional weight holds even where a turn costs 1.
const FRACTION_BITS: u32 = 16;

/// `cost` as service credit.
#[inline]
pub(crate) fn credit(cost: u64) -> i64 {
    (cost << FRACTION_BITS) as i64
}

/// The credit that each flow earns in a round: never less than the largest turn.
#[derive(Debug)]
pub(crate) struct Quanta(PerFlow<i64>);

impl Quanta {
    pub(crate) fn new(setup: &Setup) -> Self {
        let largest_turn = credit(setup.max_turn) as f64;
        Self(PerFlow::new(setup, |flow| (flow.weight * largest_turn).round() as i64))
    }

    #[inline]
    pub(crate) fn of(&self, flow: usize) -> i64 {
        self.0.of(flow)
    }
}

/// A weight of 1 as an integer. Every number up to 16 divides it, so the usual ratios stay exact.
pub(crate) const UNIT_WEIGHT: u64 = 720_720;

/// `weight` in parts of [`UNIT_WEIGHT`].
pub(crate) fn whole_weight(weight: f64) -> u64 {
    (weight * UNIT_WEIGHT as f64).round() as u64
}

/// The virtual time that a cost of 1 takes at a [`whole_weight`]: about 2⁵⁶ at a weight of 1.
#[inline]
pub(crate) fn step(whole_weight: u64) -> u64 {
    const DIVIDEND: f64 = (UNIT_WEIGHT * UNIT_WEIGHT) as f64 * (1u64 << 36) as f64;
    (DIVIDEND / whole_weight as i64 as f64) as i64 as u64
}

/// The virtual time that `cost` takes. A day at 400G, 2⁵² bytes, takes 2¹⁰⁸ at the most.
#[inline]
pub(crate) fn stretch(cost: u64, step: u64) -> u128 {
    u128::from(cost) * u128::from(step)
}

/// Each flow's [`whole_weight`].
#[derive(Debug)]
pub(crate) struct Weights(Box<[u64]>);

impl Weights {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self(setup.settings.map_or_else(Box::default, |settings| {
            (0..setup.flows).map(|flow| whole_weight(settings(flow).weight)).collect()
        }))
    }

    #[inline]
    pub(crate) fn whole(&self, flow: usize) -> u64 {
        self.0.get(flow).copied().unwrap_or(UNIT_WEIGHT)
    }

    #[inline]
    pub(crate) fn step(&self, flow: usize) -> u64 {
        step(self.whole(flow))
    }
}
