//! GPS by its definition, in exact fractions: no virtual time, and nothing shared with the product.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

pub(crate) type Exact = BigRational;

pub(crate) fn exact(number: u64) -> Exact {
    Exact::from_integer(number.into())
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    pub(crate) ps: u64,
    pub(crate) flow: usize,
    pub(crate) bytes: u64,
}

pub(crate) struct Fluid {
    /// Each time at which a rate may change, with the bytes that each flow has had by then.
    pub(crate) corners: Vec<(Exact, Vec<Exact>)>,
    /// Of each arrival.
    pub(crate) departures: Vec<Exact>,
}

impl Fluid {
    pub(crate) fn new(arrivals: &[Arrival], weights: &[u64], bytes_per_ps: &Exact) -> Self {
        let mut totals = vec![0; weights.len()];
        let mut end_in_flow = |arrival: &Arrival| {
            totals[arrival.flow] += arrival.bytes;
            exact(totals[arrival.flow])
        };
        let ends: Vec<Exact> = arrivals.iter().map(&mut end_in_flow).collect();
        let mut departures = vec![None; arrivals.len()];
        let (mut now, mut served) = (Exact::zero(), vec![Exact::zero(); weights.len()]);
        let mut corners = vec![(now.clone(), served.clone())];
        loop {
            let arrived = arrivals.partition_point(|arrival| exact(arrival.ps) <= now);
            let head = |flow| {
                (0..arrived).find(|&index| arrivals[index].flow == flow && departures[index].is_none())
            };
            let heads: Vec<usize> = (0..weights.len()).filter_map(head).collect();
            let total: u64 = heads.iter().map(|&head| weights[arrivals[head].flow]).sum();
            let rate = |head: usize| bytes_per_ps * exact(weights[arrivals[head].flow]) / exact(total);
            let finishes =
                heads.iter().map(|&head| (&ends[head] - &served[arrivals[head].flow]) / rate(head));
            let next_arrival = arrivals.get(arrived).map(|arrival| exact(arrival.ps) - &now);
            let Some(step) = finishes.chain(next_arrival).min() else { break };
            now += &step;
            for &head in &heads {
                served[arrivals[head].flow] += rate(head) * &step;
                departures[head] = (served[arrivals[head].flow] == ends[head]).then(|| now.clone());
            }
            corners.push((now.clone(), served.clone()));
        }
        Self { corners, departures: departures.into_iter().map(Option::unwrap).collect() }
    }

    /// The bytes that `flow` has had by `time`.
    pub(crate) fn service(&self, flow: usize, time: &Exact) -> Exact {
        let after = self.corners.partition_point(|(corner, _)| corner <= time);
        let (from, before) = &self.corners[after - 1];
        match self.corners.get(after).filter(|_| (time - from).is_positive()) {
            Some((to, later)) => &before[flow] + (&later[flow] - &before[flow]) * (time - from) / (to - from),
            None => before[flow].clone(),
        }
    }
}
