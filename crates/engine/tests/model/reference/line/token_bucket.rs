//! The weighted token bucket of "Scheduling on Overlapping Bonded Channels": every credit is updated at every event.

use super::{Frame, Line, Policy, least};
use credit_sched::TokenBucket;

pub(super) struct Buckets {
    variant: TokenBucket,
    /// In bytes, by channel and then by flow.
    credits: Vec<Vec<f64>>,
}

impl Buckets {
    pub(super) fn new(line: &Line, variant: TokenBucket) -> Self {
        Self { variant, credits: vec![vec![0.0; line.flows.len()]; line.rates.len()] }
    }

    fn reset(&mut self, Frame { flow, bytes, .. }: Frame, used: usize) {
        for (channel, credits) in self.credits.iter_mut().enumerate() {
            if channel == used || !self.variant.resets_only_used {
                credits[flow] = if self.variant.subtracts { credits[flow] - bytes } else { 0.0 };
            }
        }
    }
}

impl Policy for Buckets {
    fn elapse(&mut self, line: &Line, ps: f64) {
        let earns = |&flow: &usize| {
            !line.flows[flow].queue.is_empty()
                || self.variant.earns_in_service && line.held_by(flow).next().is_some()
        };
        for (channel, credits) in self.credits.iter_mut().enumerate() {
            let share = |flow: usize| {
                line.flows[flow].terms[channel].map(|terms| (flow, terms.fraction * terms.weight))
            };
            let shares: Vec<(usize, f64)> = (0..line.flows.len()).filter(earns).filter_map(share).collect();
            let total: f64 = shares.iter().map(|(_, share)| share).sum();
            for (flow, share) in shares {
                credits[flow] += ps * line.rates[channel] * share / total;
            }
        }
    }

    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        let priority = |flow: usize| line.flows[flow].settings.priority;
        let highest = line.waiting(channel).map(priority).max();
        let cost = |flow| if self.variant.ignores_cost { 0.0 } else { line.head(flow).bytes };
        let first = line.waiting(channel).filter(|&flow| Some(priority(flow)) == highest);
        least(first, |flow| cost(flow) - self.credits[channel][flow])
    }

    fn start(&mut self, _line: &Line, frame: Frame, channel: usize) {
        if self.variant.resets_at_start {
            self.reset(frame, channel);
        }
    }

    fn depart(&mut self, frame: Frame, channel: usize) {
        if !self.variant.resets_at_start {
            self.reset(frame, channel);
        }
    }
}
