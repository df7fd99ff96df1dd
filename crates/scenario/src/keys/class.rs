//! `[[class]]`.

use super::Settings;
use super::egress::Scheduler;
use super::flow::WEIGHT_RATIO;
use crate::keys::checker::{Checked, Checker};
use crate::values::Bytes;
use primitives::{CLASSES, FlowSettings, Split};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The settings of one class, wherever a scheduler chooses among classes.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Class {
    /// The class, 0 to 7.
    pub(super) id: u8,
    /// Largest turns per round; 1 by default. If any weight is below 1, all are scaled up until it is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) weight: Option<f64>,
    /// Its share of a link, in place of a weight.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) share: Option<f64>,
    /// Higher goes first, under a scheduler that has priorities; 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<i32>,
    /// From one of its entries in the Deficit Table to the next. By default it follows from the share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) distance: Option<u32>,
    /// Its own largest packet, header included. A larger message is split.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) mtu: Option<Bytes>,
    /// What each of its packets carries besides its part of the message. None by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    header: Option<Bytes>,
    /// How its flows take turns on an egress line, in place of egress.within.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scheduler: Option<Scheduler>,
}

impl Class {
    /// Whether it has a setting that only a scheduler among classes can heed.
    pub(super) fn is_scheduled(&self) -> bool {
        self.weight.or(self.share).is_some()
            || self.priority.is_some()
            || self.distance.is_some()
            || self.scheduler.is_some()
    }

    fn split(&self, general: Bytes) -> Option<Split> {
        let (mtu, header) = (self.mtu.unwrap_or(general), self.header.map_or(0, |header| header.0));
        (mtu < general || header > 0).then_some(Split { mtu: mtu.0 as u32, header: header as u32 })
    }

    fn check_split(&self, checker: &Checker) -> Checked {
        let general = checker.settings.mtu;
        let mtu = self.mtu.unwrap_or(general);
        checker.within("mtu", mtu, Bytes(1)..=general)?;
        self.header.map_or(Ok(()), |header| checker.within("header", header, Bytes(0)..=Bytes(mtu.0 - 1)))?;
        if checker.settings.packs().is_some() && (self.mtu.is_some() || self.split(general).is_some()) {
            let problem = "packs would join again what a class's own mtu or header has split";
            return checker.fail(&["mtu", "header"], problem, "remove this key, or ingress.pack");
        }
        let largest = Bytes(self.split(general).map_or(0, |split| split.total(general.0 as u32)));
        let ingress = &checker.settings.ingress;
        for (key, room) in [("buffer", Some(ingress.buffer)), ("class_buffer", ingress.class_buffer)] {
            if room.is_some_and(|room| largest > room) {
                let problem = format!(
                    "with its headers a message of {general} takes {largest}, more than ingress.{key}"
                );
                return checker.fail(&["header"], problem, format!("raise ingress.{key} or the class's mtu"));
            }
        }
        Ok(())
    }

    fn check(&self, checker: &Checker, earlier: &[Self]) -> Checked {
        checker.class("id", self.id)?;
        if earlier.iter().any(|other| other.id == self.id) {
            let problem = format!("class {} has an entry already", self.id);
            return checker.fail(&["id"], problem, "give this entry another id, or merge the two");
        }
        let all = || earlier.iter().chain([self]);
        if all().any(|class| class.share.is_some()) && all().any(|class| class.weight.is_some()) {
            let fix = "give the classes either shares or weights";
            return checker.fail(&["share", "weight"], "shares and weights cannot be mixed", fix);
        }
        self.share.map_or(Ok(()), |share| checker.within("share", share, 1.0 / WEIGHT_RATIO..=1.0))?;
        let total: f64 = all().filter_map(|class| class.share).sum();
        if total > 1.0 + 1e-9 {
            let problem = format!("the shares up to here add up to {total:.4}");
            return checker.fail(&["share"], problem, "make them add up to 1 or less");
        }
        let weights = 1.0 / WEIGHT_RATIO.sqrt()..=WEIGHT_RATIO.sqrt();
        self.weight.map_or(Ok(()), |weight| checker.within("weight", weight, weights))?;
        self.distance.map_or(Ok(()), |distance| checker.within("distance", distance, 1..=u32::MAX))?;
        self.check_split(checker)
    }
}

pub(super) fn check(classes: &[Class], checker: &mut Checker) -> Checked {
    checker.length("class", classes.len(), CLASSES)?;
    (0..classes.len())
        .try_for_each(|index| classes[index].check(checker.enter_entry("class", index), &classes[..index]))
}

/// The weight and priority of every class, for a scheduler whose flows are the classes. The least share counts as a
/// weight of 1.
pub(super) fn settings(classes: &[Class]) -> Vec<FlowSettings> {
    let given = |class: &Class| class.weight.or(class.share);
    let lightest = classes.iter().filter_map(given).fold(1.0, f64::min);
    let has_shares = classes.iter().any(|class| class.share.is_some());
    let of = |id: usize| {
        let (class, mut settings) =
            (classes.iter().find(|class| usize::from(class.id) == id), FlowSettings::default());
        settings.weight = class.and_then(given).unwrap_or(if has_shares { lightest } else { 1.0 }) / lightest;
        settings.priority = class.and_then(|class| class.priority).unwrap_or(0);
        settings.mtu = class.and_then(|class| class.mtu).map(|mtu| mtu.0 as u32);
        settings
    };
    (0..CLASSES).map(of).collect()
}

/// How each class's messages become packets.
pub(super) fn splits(settings: &Settings) -> [Option<Split>; CLASSES] {
    std::array::from_fn(|id| {
        settings.class.iter().find(|class| usize::from(class.id) == id)?.split(settings.mtu)
    })
}
