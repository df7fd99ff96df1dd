//! `[wtb]`.

use super::egress::Scheduler;
use crate::keys::checker::Checker;
use credit_sched::TokenBucket;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The variant of the weighted token bucket.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Wtb {
    /// Which of its flow's credits a packet resets, and when.
    reset: Reset,
    /// When a flow earns credit.
    earn: Earn,
    /// Which flow a channel takes.
    choose: Choose,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Reset {
    /// On every channel, when it departs.
    #[default]
    AllAtEnd,
    /// On the channel that it used, when it departs.
    UsedAtEnd,
    /// On every channel, when it starts.
    AllAtStart,
    /// On the channel that it uses, when it starts.
    UsedAtStart,
    /// None: its cost is taken off the credit on the channel that it used, when it departs.
    Subtract,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Earn {
    /// While it has a packet queued.
    #[default]
    Queued,
    /// While it has one queued or in service.
    Present,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Choose {
    /// The one with the most credit less the cost of its head packet.
    #[default]
    CreditLessCost,
    /// The one with the most credit.
    Credit,
}

impl Wtb {
    pub(super) fn variant(&self) -> TokenBucket {
        TokenBucket {
            resets_only_used: matches!(self.reset, Reset::UsedAtEnd | Reset::UsedAtStart | Reset::Subtract),
            subtracts: matches!(self.reset, Reset::Subtract),
            resets_at_start: matches!(self.reset, Reset::AllAtStart | Reset::UsedAtStart),
            earns_in_service: matches!(self.earn, Earn::Present),
            ignores_cost: matches!(self.choose, Choose::Credit),
        }
    }

    pub(super) fn check(&self, checker: &mut Checker) {
        let settings = checker.settings;
        let uses = |scheduler| settings.egress.uses(settings, scheduler);
        if !(uses(Scheduler::Wtb) || uses(Scheduler::Priority) && settings.has_channel_sets()) {
            checker.unused(&["reset", "earn", "choose"], "unless a scheduler is wtb");
        }
    }
}
