//! Which channels each flow may use.

use crate::{FlowSettings, Setup};
use primitives::{ChannelUse, Rate};

/// One flow's terms on one channel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub(crate) channel: usize,
    pub(crate) weight: f64,
    /// The part of the flow's load that is meant for this channel.
    pub(crate) fraction: f64,
}

/// The routes of every flow. Neighbours with the same settings share theirs.
#[derive(Debug)]
pub(crate) struct Routes {
    list_of_flow: Vec<u32>,
    lists: Vec<Box<[Route]>>,
}

impl Routes {
    pub(crate) fn new(setup: &Setup) -> Self {
        let (mut lists, mut previous) = (Vec::new(), None);
        let list = |flow| {
            let settings = setup.flow(flow);
            if previous.as_ref() != Some(&settings) {
                lists.push(routes(&settings, setup.channels));
                previous = Some(settings);
            }
            lists.len() as u32 - 1
        };
        let list_of_flow = (0..if setup.settings.is_some() { setup.flows } else { 1 }).map(list).collect();
        Self { list_of_flow, lists }
    }

    pub(crate) fn of(&self, flow: usize) -> &[Route] {
        &self.lists[self.list_of_flow.get(flow).map_or(0, |&list| list as usize)]
    }

    /// The weight of `flow` on `channel`, which it may use.
    pub(crate) fn weight(&self, flow: usize, channel: usize) -> f64 {
        self.of(flow).iter().find(|route| route.channel == channel).map_or(1.0, |route| route.weight)
    }
}

/// By default a flow uses every channel, and its load follows their rates.
fn routes(settings: &FlowSettings, rates: &[Rate]) -> Box<[Route]> {
    let all =
        || (0..rates.len()).map(|channel| ChannelUse { channel, weight: None, fraction: None }).collect();
    let uses = settings.channels.clone().unwrap_or_else(all);
    let part = |terms: &ChannelUse| terms.fraction.unwrap_or(rates[terms.channel].bps() as f64);
    let whole: f64 = uses.iter().map(part).sum();
    let route = |terms: &ChannelUse| Route {
        channel: terms.channel,
        weight: terms.weight.unwrap_or(settings.weight),
        fraction: part(terms) / whole,
    };
    uses.iter().map(route).collect()
}
