//! The arbitration table, and the paper's method of filling it.

use crate::Setup;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The most entries that a flow gets by its weight alone, and that all such flows get beyond one each.
const MOST_PER_FLOW: usize = 64;
const MOST_SPARE: usize = 1 << 16;

/// One entry of a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The flow, or the class, that it serves.
    pub flow: usize,
    /// What it lets the flow send, in the table's units.
    pub weight: u64,
}

/// An arbitration table. The flows that it does not name follow its end, with entries by their weights.
#[derive(Clone, Debug)]
pub struct Table {
    /// The entries, in the order of their turns.
    pub entries: Arc<[Entry]>,
    /// The weight that stands for one largest turn.
    pub mtu: u64,
    /// Each cost is rounded up to a multiple of this.
    pub unit: u64,
}

impl Default for Table {
    fn default() -> Self {
        Self { entries: Arc::default(), mtu: 1, unit: 1 }
    }
}

impl Table {
    /// Each entry's flow, and its weight in largest turns.
    pub(super) fn turns(&self, setup: &Setup) -> Vec<(usize, f64)> {
        let mut is_named = vec![false; setup.flows];
        let mut turns = Vec::new();
        for entry in self.entries.iter().filter(|entry| entry.flow < setup.flows) {
            is_named[entry.flow] = true;
            turns.push((entry.flow, entry.weight as f64 / self.mtu as f64));
        }
        let others = (0..setup.flows).filter(|&flow| !is_named[flow]);
        turns.extend(by_weight(&others.map(|flow| (flow, setup.flow(flow).weight)).collect::<Vec<_>>()));
        turns
    }
}

/// Spreads each flow's weight evenly over a power of two of entries, of at least one largest turn each.
fn by_weight(flows: &[(usize, f64)]) -> Vec<(usize, f64)> {
    let count = |weight: f64, most: usize| 1 << (weight as usize).clamp(1, most).ilog2();
    let total = |most| flows.iter().map(|&(_, weight)| count(weight, most)).sum::<usize>();
    let mut most = MOST_PER_FLOW;
    while total(most) > flows.len() + MOST_SPARE {
        most /= 2;
    }
    let length = total(most).next_power_of_two();
    let distances: Vec<usize> = flows.iter().map(|&(_, weight)| length / count(weight, most)).collect();
    let owners = place(length, &distances).expect("powers of two that add up to no more than the length fit");
    let entry = |(flow, weight): (usize, f64)| (flow, weight / count(weight, most) as f64);
    owners.into_iter().flatten().map(|owner| entry(flows[owner])).collect()
}

/// Who has each of `length` places, if each gets the first free ones at its distance, the shortest first; or else
/// who found none.
fn place(length: usize, distances: &[usize]) -> Result<Vec<Option<usize>>, usize> {
    let mut order: Vec<usize> = (0..distances.len()).collect();
    order.sort_by_key(|&owner| distances[owner]);
    let (mut owners, mut first_free) = (vec![None; length], 0);
    for owner in order {
        let distance = distances[owner];
        let fits = |&offset: &usize| owners[offset..].iter().step_by(distance).all(Option::is_none);
        let offset = (first_free..distance).find(fits).ok_or(owner)?;
        owners[offset..].iter_mut().step_by(distance).for_each(|place| *place = Some(owner));
        first_free += owners[first_free..].iter().take_while(|place| place.is_some()).count();
    }
    Ok(owners)
}

/// The parameters of the configuration method, which sets a flow's latency and its bandwidth apart.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    /// N, the length of the table.
    pub entries: usize,
    /// The heaviest entry, in MTUs.
    pub w: f64,
    /// The mean entry, in MTUs: the pool of weight is N · MTU · k.
    pub k: f64,
    /// Bytes in the general MTU.
    pub mtu: u64,
    /// Bytes in a unit of weight: a flow-control credit.
    pub unit: u64,
}

/// What one flow asks of the table.
#[derive(Clone, Copy, Debug)]
pub struct Requirement {
    /// The flow, or the class.
    pub flow: usize,
    /// From one of its entries to the next. It divides the length of the table.
    pub distance: usize,
    /// Its share of the pool.
    pub share: f64,
    /// Bytes in its own MTU.
    pub mtu: u64,
}

/// Why a [`Requirement`], given by its place in the list, cannot be met.
#[derive(Clone, Debug, PartialEq)]
pub enum Misfit {
    /// The table has no free entries left at its distance.
    Distance(usize),
    /// Its share lies outside this range.
    Share(usize, RangeInclusive<f64>),
}

impl Method {
    fn units(&self, bytes: u64) -> f64 {
        bytes.div_ceil(self.unit) as f64
    }

    fn pool(&self) -> f64 {
        self.entries as f64 * self.units(self.mtu) * self.k
    }

    /// The shares open to a flow with entries at `distance` and an own `mtu`.
    pub fn range(&self, distance: usize, mtu: u64) -> RangeInclusive<f64> {
        let count = (self.entries / distance) as f64;
        count * self.units(mtu) / self.pool()..=count * self.units(self.mtu) * self.w / self.pool()
    }

    /// The table that meets all `requirements`. Entries that none of them takes are left out.
    ///
    /// # Errors
    ///
    /// A [`Misfit`] names a requirement that finds no free entries at its distance, or whose share is outside its
    /// [`range`](Self::range).
    pub fn table(&self, requirements: &[Requirement]) -> Result<Table, Misfit> {
        // Lets a share at the very end of its range through, whichever way its float rounds.
        const MARGIN: f64 = 1.0 + 1e-9;
        let distances: Vec<usize> = requirements.iter().map(|requirement| requirement.distance).collect();
        let owners = place(self.entries, &distances).map_err(Misfit::Distance)?;
        for (index, &Requirement { distance, share, mtu, .. }) in requirements.iter().enumerate() {
            let range = self.range(distance, mtu);
            if !(range.start() / MARGIN..=range.end() * MARGIN).contains(&share) {
                return Err(Misfit::Share(index, range));
            }
        }
        let entry = |(place, owner): (usize, Option<usize>)| {
            let Requirement { flow, distance, share, .. } = requirements[owner?];
            let total = (share * self.pool()).round() as u64;
            let (count, nth) = ((self.entries / distance) as u64, (place / distance) as u64);
            // Differences of rounded running sums, so that the weights add up to exactly `total`.
            Some(Entry { flow, weight: total * (nth + 1) / count - total * nth / count })
        };
        let entries = owners.into_iter().enumerate().filter_map(entry).collect();
        Ok(Table { entries, mtu: self.mtu.div_ceil(self.unit), unit: self.unit })
    }
}
