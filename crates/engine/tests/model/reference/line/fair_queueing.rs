//! The disciplines that stamp every frame as it arrives, and send the least stamp.

use super::fluid::Fluid;
use super::{Flow, Frame, Line, Policy, ROUNDING, least};
use crate::reference::Id;
use std::collections::BTreeMap;

/// Golestani's SCFQ, whose virtual time is the tag of the frame in service. Tags are exact, so ties are checked too.
#[derive(Default)]
pub(super) struct Scfq {
    virtual_time: u64,
    last_tag: BTreeMap<usize, u64>,
    tags: BTreeMap<Id, u64>,
}

impl Policy for Scfq {
    fn arrive(&mut self, line: &Line, Frame { id, flow, bytes }: Frame) {
        let common_multiple: u64 = (1..=8).product();
        let tag = self.last_tag.entry(flow).or_default();
        *tag = self.virtual_time.max(*tag)
            + bytes as u64 * common_multiple / line.flows[flow].settings.weight as u64;
        self.tags.insert(id, *tag);
    }

    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        Vec::from_iter(line.waiting(channel).min_by_key(|&flow| self.tags[&line.head(flow).id]))
    }

    fn start(&mut self, _line: &Line, frame: Frame, _channel: usize) {
        self.virtual_time = self.tags[&frame.id];
    }
}

/// WFQ and WF²Q, with a fluid server for each channel that gets the channel's fraction of every frame.
pub(super) struct Wfq {
    fluids: Vec<Fluid>,
    worst_case_fair: bool,
}

impl Wfq {
    pub(super) fn new(line: &Line, worst_case_fair: bool) -> Self {
        let fluid = |(channel, &rate): (usize, &f64)| {
            let weight = |flow: &Flow| flow.terms[channel].map_or(0.0, |terms| terms.weight);
            Fluid::new(rate, line.flows.iter().map(weight).collect())
        };
        Self { fluids: line.rates.iter().enumerate().map(fluid).collect(), worst_case_fair }
    }
}

impl Policy for Wfq {
    fn elapse(&mut self, _line: &Line, ps: f64) {
        self.fluids.iter_mut().for_each(|fluid| fluid.elapse(ps));
    }

    fn arrive(&mut self, line: &Line, frame: Frame) {
        for (fluid, terms) in self.fluids.iter_mut().zip(&line.flows[frame.flow].terms) {
            if let Some(terms) = terms {
                fluid.arrive(frame, terms.fraction);
            }
        }
    }

    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        let fluid = &self.fluids[channel];
        let tags = |flow| fluid.tags[&line.head(flow).id];
        let is_eligible =
            |&flow: &usize| !self.worst_case_fair || tags(flow).0 <= fluid.virtual_time + ROUNDING;
        let best = least(line.waiting(channel).filter(is_eligible), |flow| tags(flow).1);
        // On one channel some frame is always eligible. On several there may be none, and a channel never idles.
        if best.is_empty() { least(line.waiting(channel), |flow| tags(flow).0) } else { best }
    }

    fn start(&mut self, line: &Line, frame: Frame, channel: usize) {
        let fluid = &mut self.fluids[channel];
        fluid.overhead += line.overhead;
        // Tandem's own rule, for fractions that are wrong. On one channel the papers' WFQ must do without it.
        if line.rates.len() > 1 {
            let longest_lead = (line.rates.len() + 1) as f64 * line.mtu;
            fluid.virtual_time = fluid.virtual_time.max(fluid.tags[&frame.id].1 - longest_lead);
        }
    }
}

/// Blanquer and Özden's MSFQ and MSF²Q, with one fluid server at the rate of all channels.
pub(super) struct Msfq {
    fluid: Fluid,
    worst_case_fair: bool,
}

impl Msfq {
    pub(super) fn new(line: &Line, worst_case_fair: bool) -> Self {
        assert!(!worst_case_fair || line.overhead == 0.0, "the rule of MSF²Q knows no overhead");
        let weights = line.flows.iter().map(|flow| flow.settings.weight).collect();
        Self { fluid: Fluid::new(line.rates.iter().sum(), weights), worst_case_fair }
    }

    /// Wᵢ − Ŵᵢ: the bytes by which `flow` is behind the fluid server.
    fn lag(&self, line: &Line, flow: usize) -> f64 {
        let unsent =
            line.held_by(flow).map(|(channel, end)| (end - line.now).ps() as f64 * line.rates[channel]);
        let queued = line.flows[flow].queue.iter().map(|frame| frame.bytes);
        unsent.chain(queued).sum::<f64>() - self.fluid.backlog(flow)
    }

    /// The bytes per picosecond by which the lag of `flow` grows, if it does.
    fn shortfall(&self, line: &Line, flow: usize) -> Option<f64> {
        let real: f64 = line.held_by(flow).map(|(channel, _)| line.rates[channel]).sum();
        Some(self.fluid.rate_of(flow) - real).filter(|&rate| rate > ROUNDING)
    }

    /// Behind, or level and served at less than its fluid rate. Less than a picosecond behind is level.
    fn is_eligible(&self, line: &Line, flow: usize) -> bool {
        let lag = self.lag(line, flow);
        lag > self.fluid.rate_of(flow) + ROUNDING || lag >= -ROUNDING && self.shortfall(line, flow).is_some()
    }
}

impl Policy for Msfq {
    fn elapse(&mut self, _line: &Line, ps: f64) {
        self.fluid.elapse(ps);
    }

    fn arrive(&mut self, _line: &Line, frame: Frame) {
        self.fluid.arrive(frame, 1.0);
    }

    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        let eligible =
            line.waiting(channel).filter(|&flow| !self.worst_case_fair || self.is_eligible(line, flow));
        least(eligible, |flow| self.fluid.tags[&line.head(flow).id].1)
    }

    fn start(&mut self, line: &Line, _frame: Frame, _channel: usize) {
        self.fluid.overhead += line.overhead;
    }

    fn wake_up(&self, line: &Line) -> Option<f64> {
        let idle = line.sending.iter().position(Option::is_none)?;
        line.waiting(idle).next()?;
        let level = |flow| Some((-self.lag(line, flow) - ROUNDING / 2.0) / self.shortfall(line, flow)?);
        line.waiting(idle).filter_map(level).chain(self.fluid.until_a_flow_empties()).reduce(f64::min)
    }
}
