//! `[egress]`.

use super::{Settings, class};
use crate::document::reread;
use crate::keys::checker::{Checked, Checker};
use crate::values::BitRate;
use crate::values::written_as;
use credit_sched::deficit_table::Table;
use credit_sched::{Discipline, Hierarchy};
use egress::LineOptions;
use primitives::{CLASSES, Rate};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use std::sync::Arc;

const MOST_CHANNELS: usize = 64;
const SLOWEST_CHANNEL: BitRate = BitRate(Rate::from_bps(1_000));
const FASTEST_CHANNEL: BitRate = BitRate(Rate::from_gbps(100_000));
const LARGEST_AGGREGATE: u16 = 32;

/// The output line of each port.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Egress {
    /// How the flows that wait for the line take turns; in a hierarchy, how the classes do.
    scheduler: Scheduler,
    /// Makes a hierarchy, and says how the flows of one class take turns. In one that the classes' settings make,
    /// it is "fifo" by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    within: Option<Scheduler>,
    /// How many equal channels make up the line, or the rate of each.
    channels: Channels,
    /// M, the most flows in an aggregate of QFQ+.
    aggregate: u16,
    /// Whether the result gives each flow's worst lag behind and lead over GPS, and its longest burst.
    gps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Scheduler {
    /// First come, first served.
    Fifo,
    /// Round robin, blind to size. Each channel goes round by itself.
    Rr,
    /// Round robin in which all channels share one place in the round.
    GlobalRr,
    /// Strict priority.
    Priority,
    /// Deficit round robin.
    Drr,
    /// Tandem Queue.
    Tq,
    /// Tandem Queue Smooth.
    TqSmooth,
    /// The Deficit Table.
    Dtable,
    /// Self-clocked fair queueing.
    Scfq,
    /// Weighted fair queueing, on each channel.
    Wfq,
    /// Worst-case fair weighted fair queueing, on each channel.
    Wf2q,
    /// Quick fair queueing plus.
    #[serde(rename = "qfq+")]
    QfqPlus,
    /// Multi-server fair queueing.
    Msfq,
    /// Its worst-case fair form.
    Msf2q,
    /// The weighted token bucket, within each priority.
    Wtb,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Channels {
    Equal(u32),
    Rates(Vec<BitRate>),
}

written_as!(Channels, {
    "type": ["integer", "array"], "minimum": 1, "items": { "type": "string" }, "examples": [4, ["40G", "10G"]],
});

impl<'de> Deserialize<'de> for Channels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        if value.is_array() { reread(&value).map(Self::Rates) } else { reread(&value).map(Self::Equal) }
    }
}

impl Default for Egress {
    fn default() -> Self {
        Self {
            scheduler: Scheduler::Fifo,
            within: None,
            channels: Channels::Equal(1),
            aggregate: 8,
            gps: false,
        }
    }
}

impl Scheduler {
    /// Why it cannot be the credit scheduler, if it cannot.
    pub(super) fn cannot_grant(self) -> Option<&'static str> {
        match self {
            Self::Rr | Self::Priority | Self::Drr | Self::Tq | Self::TqSmooth | Self::Dtable => None,
            Self::Fifo => Some("it keeps no account for each flow"),
            Self::GlobalRr => Some("it is made for the channels of a line"),
            Self::Wtb => Some("it resets a flow's credit with each packet"),
            Self::Scfq | Self::Wfq | Self::Wf2q | Self::QfqPlus | Self::Msfq | Self::Msf2q => {
                Some("it stamps packets by their size, and a stamp cannot be taken back")
            }
        }
    }

    fn keeps_to_channel_sets(self) -> bool {
        matches!(
            self,
            Self::Fifo | Self::Rr | Self::GlobalRr | Self::Priority | Self::Wfq | Self::Wf2q | Self::Wtb
        )
    }

    fn discipline(self, settings: &Settings, channels: usize, table: impl FnOnce() -> Table) -> Discipline {
        match self {
            Self::Fifo => Discipline::Fifo,
            Self::Rr if channels == 1 => Discipline::RoundRobin,
            Self::Rr => Discipline::LocalRoundRobin,
            Self::GlobalRr => Discipline::GlobalRoundRobin,
            // Of the two, only the token bucket keeps a flow to its own channels.
            Self::Priority if !settings.has_channel_sets() => Discipline::Priority,
            Self::Priority | Self::Wtb => Discipline::TokenBucket(settings.wtb.variant()),
            Self::Drr => Discipline::Drr,
            Self::Tq => Discipline::Tq,
            Self::TqSmooth => Discipline::TqSmooth,
            Self::Dtable => Discipline::DeficitTable(table()),
            Self::Scfq => Discipline::Scfq,
            Self::Wfq => Discipline::Wfq,
            Self::Wf2q => Discipline::Wf2q,
            Self::QfqPlus => Discipline::QfqPlus(settings.egress.aggregate),
            Self::Msfq => Discipline::Msfq,
            Self::Msf2q => Discipline::Msf2q,
        }
    }
}

impl Egress {
    pub(super) fn channel_count(&self) -> usize {
        match &self.channels {
            Channels::Equal(count) => *count as usize,
            Channels::Rates(rates) => rates.len(),
        }
    }

    fn is_hierarchy(&self, settings: &Settings) -> bool {
        self.within.is_some()
            || settings.class.iter().any(class::Class::is_scheduled)
            || settings.dtable.names_classes()
    }

    /// The scheduler among the flows of each class.
    fn among_flows(&self, settings: &Settings) -> [Scheduler; CLASSES] {
        let usual =
            if self.is_hierarchy(settings) { self.within.unwrap_or(Scheduler::Fifo) } else { self.scheduler };
        let own = |id| settings.class.iter().find(|class| usize::from(class.id) == id)?.scheduler;
        std::array::from_fn(|id| own(id).unwrap_or(usual))
    }

    pub(super) fn uses(&self, settings: &Settings, scheduler: Scheduler) -> bool {
        self.scheduler == scheduler || self.among_flows(settings).contains(&scheduler)
    }

    pub(super) fn is_table(&self) -> bool {
        self.scheduler == Scheduler::Dtable
    }

    pub(super) fn heeds_weights(&self, settings: &Settings) -> bool {
        self.gps || self.among_flows(settings) != [Scheduler::Fifo; CLASSES]
    }

    pub(super) fn heeds_priorities(&self, settings: &Settings) -> bool {
        self.among_flows(settings)
            .iter()
            .any(|scheduler| matches!(scheduler, Scheduler::Priority | Scheduler::Wtb))
    }

    /// `None` is first come, first served.
    pub(super) fn discipline(&self, settings: &Settings) -> Option<Discipline> {
        let (channels, among_flows) = (self.channel_count(), self.among_flows(settings));
        if self.scheduler == Scheduler::Fifo && among_flows == [Scheduler::Fifo; CLASSES] {
            return None;
        }
        let of_flows = || settings.dtable.of_flows(settings.largest());
        if !self.is_hierarchy(settings) {
            return Some(self.scheduler.discipline(settings, channels, of_flows));
        }
        let within = among_flows.map(|scheduler| scheduler.discipline(settings, 1, of_flows));
        Some(Discipline::Hierarchy(Arc::new(Hierarchy {
            among: self.scheduler.discipline(settings, channels, || settings.dtable.of_classes(settings)),
            classes: class::settings(&settings.class).into_iter().zip(within).collect(),
        })))
    }

    fn rates(&self, port_rate: Rate) -> Vec<Rate> {
        match &self.channels {
            Channels::Equal(1) => Vec::new(),
            &Channels::Equal(count) => {
                vec![Rate::from_bps(port_rate.bps() / u64::from(count)); count as usize]
            }
            Channels::Rates(rates) => rates.iter().map(|rate| rate.0).collect(),
        }
    }

    pub(super) fn options(&self, port_rate: Rate) -> LineOptions {
        LineOptions { channels: self.rates(port_rate), audit: self.gps }
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        let settings = checker.settings;
        if !(1..=MOST_CHANNELS).contains(&self.channel_count()) {
            let problem = format!("a line cannot have {} channels", self.channel_count());
            return checker.fail(&["channels"], problem, format!("use 1 to {MOST_CHANNELS}"));
        }
        for rate in self.rates(settings.topology.port_rate.0).into_iter().map(BitRate) {
            if !(SLOWEST_CHANNEL..=FASTEST_CHANNEL).contains(&rate) {
                let fix = format!("give each channel {SLOWEST_CHANNEL} to {FASTEST_CHANNEL}");
                return checker.fail(&["channels"], format!("a channel of {rate} is out of range"), fix);
            }
        }
        if settings.packs().is_some() && self.channel_count() > 1 {
            let problem = "a pack keeps to one channel, so the frames of a flow's packs pass each other, and \
                           egress.reordered counts only whole packs";
            checker.warn("channels", problem, "to study a bonded line, leave ingress.pack out");
        }
        if !self.uses(settings, Scheduler::QfqPlus) {
            checker.unused(&["aggregate"], "unless a scheduler is qfq+");
        }
        checker.within("aggregate", self.aggregate, 1..=LARGEST_AGGREGATE)
    }

    /// Refuses the `channels` of the flow rule that is being checked, unless the scheduler can keep to them.
    pub(super) fn check_channel_sets(&self, checker: &Checker) -> Checked {
        if !self.scheduler.keeps_to_channel_sets() {
            let problem = "under this egress.scheduler every flow uses every channel";
            let fix = "remove the key, or use fifo, rr, global-rr, priority, wfq, wf2q or wtb";
            return checker.fail(&["channels"], problem, fix);
        }
        if self.is_hierarchy(checker.settings) {
            let problem = "in a hierarchy a channel chooses a class, whose flows must all be able to use it";
            return checker.fail(
                &["channels"],
                problem,
                "remove the key, or give the weights to flows and not to classes",
            );
        }
        Ok(())
    }
}
