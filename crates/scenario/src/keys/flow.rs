//! `[[flow]]`.

use crate::input::PortList;
use crate::keys::checker::{Checked, Checker};
use crate::values::Ports;
use primitives::{ChannelUse, FlowRule, FlowRules};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MOST_RULES: usize = 65_536;

/// The heaviest weight is at most this many times the lightest.
pub(super) const WEIGHT_RATIO: f64 = 1e6;

/// Lets three times 0.33 pass for 1.
const FRACTION_MARGIN: f64 = 0.011;

/// A rule for each flow (from, to, class) that it matches. Later rules win, key by key.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FlowKeys {
    /// The ingress ports that match.
    pub(super) from: Ports,
    /// The egress ports that match.
    to: Ports,
    /// The class that matches. By default, all do.
    #[serde(skip_serializing_if = "Option::is_none")]
    class: Option<u8>,
    /// Largest turns per round; 1 by default. If any weight is below 1, all are scaled up until it is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<f64>,
    /// Higher goes first, under a scheduler that has priorities; 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<i32>,
    /// The most packets that the flow's queue may hold. By default only the buffer limits it.
    #[serde(skip_serializing_if = "Option::is_none")]
    queue: Option<u32>,
    /// The channels of its egress line that the flow may use. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    channels: Option<Vec<u16>>,
    /// Its weight on each of those channels. By default, its weight.
    #[serde(skip_serializing_if = "Option::is_none")]
    channel_weights: Option<Vec<f64>>,
    /// The part of its load that is meant for each of them. By default it follows their rates.
    #[serde(skip_serializing_if = "Option::is_none")]
    fractions: Option<Vec<f64>>,
}

impl FlowKeys {
    pub(super) fn names_channels(&self) -> bool {
        self.channels.is_some()
    }

    /// Every weight that it gives, with its key.
    fn weights(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let on_channels = self.channel_weights.iter().flatten().map(|&weight| ("channel_weights", weight));
        self.weight.map(|weight| ("weight", weight)).into_iter().chain(on_channels)
    }

    /// A message is admitted whole, so a queue that is too short for its packets would never take it.
    fn check_queue(&self, queue: u32, checker: &Checker) -> Checked {
        let mtu = checker.settings.mtu;
        let splits = (0..).zip(super::class::splits(checker.settings));
        let own = splits
            .filter(|&(class, _)| self.class.is_none_or(|own| own == class))
            .flat_map(|(_, split)| split);
        match own.map(|split| split.count(mtu.0 as u32)).max() {
            Some(packets) if packets > queue => {
                let problem = format!("at its class's own mtu, a message of {mtu} makes {packets} packets");
                checker.fail(&["queue"], problem, format!("make the queue at least {packets}"))
            }
            _ => checker.within("queue", queue, 1..=u32::MAX),
        }
    }

    fn check_channels(&self, checker: &Checker) -> Checked {
        let (channels, egress) = (self.channels.as_deref().unwrap_or_default(), &checker.settings.egress);
        for (key, list) in [("channel_weights", &self.channel_weights), ("fractions", &self.fractions)] {
            if let Some(list) = list.as_ref().filter(|list| list.len() != channels.len() || list.is_empty()) {
                let problem = format!("the rule has {} {key} for {} channels", list.len(), channels.len());
                return checker.fail(
                    &[key],
                    problem,
                    "list the flow's channels in this rule, and give a value for each",
                );
            }
        }
        if !self.names_channels() {
            return Ok(());
        }
        let count = egress.channel_count();
        let is_wrong = |(index, &channel): (usize, &u16)| {
            usize::from(channel) >= count || channels[..index].contains(&channel)
        };
        if channels.is_empty() || channels.iter().enumerate().any(is_wrong) {
            let problem =
                format!("these are not some of the line's channels: egress.channels gives it {count}");
            return checker.fail(
                &["channels"],
                problem,
                format!("name at least one of 0 to {}, each once", count - 1),
            );
        }
        if let Some(fractions) = &self.fractions {
            fractions
                .iter()
                .try_for_each(|&fraction| checker.within("fractions", fraction, 1.0 / WEIGHT_RATIO..=1.0))?;
            let total: f64 = fractions.iter().sum();
            if (total - 1.0).abs() > FRACTION_MARGIN {
                return checker.fail(
                    &["fractions"],
                    format!("the fractions add up to {total:.3}"),
                    "make them add up to 1",
                );
            }
        }
        egress.check_channel_sets(checker)
    }

    fn channel_uses(&self) -> Option<Arc<[ChannelUse]>> {
        let terms = |(index, &channel): (usize, &u16)| ChannelUse {
            channel: channel.into(),
            weight: self.channel_weights.as_ref().map(|weights| weights[index]),
            fraction: self.fractions.as_ref().map(|fractions| fractions[index]),
        };
        Some(self.channels.as_ref()?.iter().enumerate().map(terms).collect())
    }

    fn check(&self, checker: &mut Checker, lightest: f64) -> Checked {
        checker.senders("from", &self.from)?;
        checker.receivers("to", &self.to)?;
        self.class.map_or(Ok(()), |class| checker.class("class", class))?;
        self.queue.map_or(Ok(()), |queue| self.check_queue(queue, checker))?;
        // The margin lets 0.000001 : 1 through, whichever way its floats round.
        if let Some((key, weight)) =
            self.weights().find(|(_, weight)| weight / lightest > WEIGHT_RATIO * (1.0 + 1e-9))
        {
            let problem =
                format!("{weight} is more than {WEIGHT_RATIO} times the lightest weight, {lightest}");
            return checker.fail(&[key], problem, "bring the weights closer; a flow with no rule has 1");
        }
        let settings = checker.settings;
        let has_credits = !settings.topology.is_link() && settings.credit.is_on();
        if self.weight != Some(1.0) && !has_credits && !settings.egress.heeds_weights(settings) {
            checker.unused(&["weight"], "with a fifo egress and no credit scheduler");
        }
        let has_priorities =
            has_credits && settings.credit.has_priorities() || settings.egress.heeds_priorities(settings);
        if self.priority != Some(0) && !has_priorities {
            checker.unused(&["priority"], "with the chosen schedulers");
        }
        self.check_channels(checker)
    }
}

pub(super) fn check(rules: &[FlowKeys], checker: &mut Checker) -> Checked {
    checker.length("flow", rules.len(), MOST_RULES)?;
    let mut lightest = 1.0f64;
    for (index, rule) in rules.iter().enumerate() {
        for (key, weight) in rule.weights() {
            checker.enter_entry("flow", index).within(key, weight, 1.0 / WEIGHT_RATIO..=WEIGHT_RATIO)?;
            lightest = lightest.min(weight);
        }
    }
    rules
        .iter()
        .enumerate()
        .try_for_each(|(index, rule)| rule.check(checker.enter_entry("flow", index), lightest))
}

pub(super) fn rules(rules: &[FlowKeys]) -> FlowRules {
    let convert = |rule: &FlowKeys| FlowRule {
        from: rule.from.listed().map(PortList::to_set),
        to: rule.to.listed().map(PortList::to_set),
        class: rule.class,
        weight: rule.weight,
        priority: rule.priority,
        queue: rule.queue,
        channels: rule.channel_uses(),
    };
    FlowRules::new(rules.iter().map(convert).collect())
}
