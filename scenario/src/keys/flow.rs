//! `[[flow]]`.

use crate::check::{Checked, Checker};
use crate::values::Ports;
use input::PortList;
use primitives::{FlowRule, FlowRules};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MOST_RULES: usize = 65_536;

/// The heaviest weight is at most this many times the lightest.
pub(super) const WEIGHT_RATIO: f64 = 1e6;

/// A rule for each flow (from, to, class) that it matches. Later rules win, key by key.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Flow {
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
}

impl Flow {
    fn check(&self, checker: &mut Checker, lightest: f64) -> Checked {
        checker.senders("from", &self.from)?;
        checker.receivers("to", &self.to)?;
        self.class.map_or(Ok(()), |class| checker.class("class", class))?;
        self.queue.map_or(Ok(()), |queue| checker.within("queue", queue, 1..=u32::MAX))?;
        // The margin lets 0.000001 : 1 through, whichever way its floats round.
        if let Some(weight) = self.weight.filter(|weight| weight / lightest > WEIGHT_RATIO * (1.0 + 1e-9)) {
            let problem =
                format!("{weight} is more than {WEIGHT_RATIO} times the lightest weight, {lightest}");
            return checker.fail(&["weight"], problem, "bring the weights closer; a flow with no rule has 1");
        }
        let settings = checker.settings;
        let has_credits = !settings.topology.is_link() && settings.credit.is_on();
        if !has_credits && settings.egress.is_fifo() {
            checker.unused(&["weight"], "with a fifo egress and no credit scheduler");
        }
        if !(has_credits && settings.credit.has_priorities() || settings.egress.has_priorities()) {
            checker.unused(&["priority"], "with the chosen schedulers");
        }
        Ok(())
    }
}

pub(super) fn check(rules: &[Flow], checker: &mut Checker) -> Checked {
    checker.length("flow", rules.len(), MOST_RULES)?;
    let mut lightest = 1.0f64;
    for (index, weight) in rules.iter().enumerate().filter_map(|(index, rule)| Some((index, rule.weight?))) {
        checker.enter_entry("flow", index).within("weight", weight, 1.0 / WEIGHT_RATIO..=WEIGHT_RATIO)?;
        lightest = lightest.min(weight);
    }
    rules
        .iter()
        .enumerate()
        .try_for_each(|(index, rule)| rule.check(checker.enter_entry("flow", index), lightest))
}

pub(super) fn rules(rules: &[Flow]) -> FlowRules {
    let convert = |rule: &Flow| FlowRule {
        from: rule.from.listed().map(PortList::to_set),
        to: rule.to.listed().map(PortList::to_set),
        class: rule.class,
        weight: rule.weight,
        priority: rule.priority,
        queue: rule.queue,
    };
    FlowRules::new(rules.iter().map(convert).collect())
}
