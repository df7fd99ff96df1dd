//! The routes of a fat tree while cables are down. They are computed, and only what the failures change is stored.
//!
//! A frame that has gone up through some switches comes down through those with the same places in the subtrees of
//! its egress. So a link up leads on if its own cable is up, one of the matching bundle on the egress's side is too,
//! and the same holds for some link above. That depends only on the *damage* above the two switches, and as few
//! switches differ in that, each answer is worked out once.

use crate::{Failures, Tree};
use primitives::{Port, Time};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// Which cables are down above a switch, at any level. Switches with the same number have the same ways up.
type Damage = u32;
const INTACT: Damage = 0;
/// In place of the damage above a parent: the cable to it is down.
const CUT: Damage = Damage::MAX;

/// A frame in a switch, and the tier of its next link.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    /// The level of that link.
    pub tier: usize,
    /// Whether it leads up.
    pub upward: bool,
    /// The frame's ingress port.
    pub from: Port,
    /// Its egress port.
    pub to: Port,
    /// The height of its route.
    pub height: usize,
    /// Its path, which has the choices made so far.
    pub path: u16,
}

/// The routes between two changes.
#[derive(Debug)]
pub struct Epoch {
    tree: Arc<Tree>,
    /// By tier, then link: the damage above the switch at its lower end. Empty if there is none in the tier.
    damage: Vec<Vec<Damage>>,
    /// The tiers that have cables down, from the ports up.
    cuts: Vec<Cuts>,
    /// By damage, less one, and then by choice: the damage above the parent, or [`CUT`].
    parents: Vec<Vec<Damage>>,
    /// By tier, height and the damage on both sides: where the choices that lead on are in `choices`.
    known: FxHashMap<u64, Range<u32>>,
    choices: Vec<u16>,
    bundle: Vec<u16>,
}

/// The cables of one tier that are down, by link. Both lists are allocated zeroed.
#[derive(Debug)]
struct Cuts {
    tier: usize,
    is_down: Vec<bool>,
    is_bundle_down: Vec<bool>,
}

impl Epoch {
    /// The routes of `tree` that avoid `cables`.
    pub fn new(tree: Arc<Tree>, cables: impl Iterator<Item = u32>) -> Self {
        let tiers = tree.tiers();
        let mut down = vec![BTreeSet::new(); tiers.len()];
        for cable in cables.map(|cable| cable as usize) {
            let tier = tiers.partition_point(|tier| tier.first_cable() <= cable) - 1;
            down[tier].insert(cable - tiers[tier].first_cable());
        }
        let (mut damage, mut numbers) = (vec![Vec::new(); tiers.len()], BTreeMap::new());
        let (mut parents, mut damaged_above) = (Vec::new(), Vec::new());
        // Damage spreads from the top down. A port's own cable is no switch's choice.
        for (index, tier) in tiers.iter().enumerate().skip(1).rev() {
            let mut switches: BTreeMap<usize, Vec<Damage>> = BTreeMap::new();
            let below_damaged = damaged_above.drain(..).flat_map(|(parent, damage): (usize, Damage)| {
                tier.links_below(parent).map(move |link| (link, damage))
            });
            for (link, above) in below_damaged.chain(down[index].iter().map(|&link| (link, CUT))) {
                let (switch, choice) = tier.lower_end(link);
                switches.entry(switch).or_insert_with(|| vec![INTACT; tier.choices().len()])[choice] = above;
            }
            damage[index] = vec![INTACT; if switches.is_empty() { 0 } else { tier.links() }];
            for (switch, above) in switches {
                let number = *numbers.entry(above).or_insert_with_key(|above| {
                    parents.push(above.clone());
                    parents.len() as Damage
                });
                tier.links_above(switch).for_each(|link| damage[index][link] = number);
                damaged_above.push((switch, number));
            }
        }
        let cuts = down.iter().enumerate().filter(|(_, links)| !links.is_empty()).map(|(tier, links)| {
            let [mut is_down, mut is_bundle_down] = [(); 2].map(|()| vec![false; tiers[tier].links()]);
            links.iter().for_each(|&link| is_down[link] = true);
            for &link in links {
                is_bundle_down[link] = tiers[tier].bundle_of(link).all(|other| is_down[other]);
            }
            Cuts { tier, is_down, is_bundle_down }
        });
        let (cuts, (known, choices, bundle)) = (cuts.collect(), Default::default());
        Self { tree, damage, cuts, parents, known, choices, bundle }
    }

    /// Whether no cable is down.
    #[inline]
    pub fn is_intact(&self) -> bool {
        self.cuts.is_empty()
    }

    /// The choices at the tier of `hop` that lead on to its egress, in rising order. There are none if it has no way.
    #[inline(always)]
    pub fn choices(&mut self, hop: Hop) -> &[u16] {
        match (self.has_way_down(hop), hop.upward) {
            (false, _) => &[],
            (true, false) => self.choices_down(hop),
            (true, true) => match self.open_choices(hop) {
                None => self.tree.tiers()[hop.tier].choices(),
                Some(Range { start, end }) => &self.choices[start as usize..end as usize],
            },
        }
    }

    /// In a tree without bundles: the path that `entropy` picks from `hop` on, if there is any. If it `is_fresh`, that of
    /// `hop` makes the entropy's choice among all links at every level.
    #[inline(always)]
    pub fn whole_path(&mut self, mut hop: Hop, entropy: u32, is_fresh: bool) -> Option<u16> {
        if !self.has_way_down(hop) {
            return None;
        }
        while hop.upward && hop.tier <= hop.height {
            let open = self.open_choices(hop);
            let tier = &self.tree.tiers()[hop.tier];
            let choices =
                open.map_or(tier.choices(), |open| &self.choices[open.start as usize..open.end as usize]);
            if choices.is_empty() {
                return None;
            }
            if !is_fresh || choices.len() < tier.choices().len() {
                hop.path = tier.with_choice(hop.path, choices[tier.pick(entropy, true, choices.len())]);
            }
            hop.tier += 1;
        }
        Some(hop.path)
    }

    /// Whether the frame can get down from its switch, or on its way up, from the matching one above its egress.
    #[inline(always)]
    fn has_way_down(&self, hop: Hop) -> bool {
        let (below, tiers) = (hop.tier + usize::from(!hop.upward), self.tree.tiers());
        let is_cut = |cuts: &Cuts| cuts.is_bundle_down[tiers[cuts.tier].router()(hop.to, hop.path)];
        !self.cuts.iter().take_while(|cuts| cuts.tier < below).any(is_cut)
    }

    /// Where the choices up that lead on are listed; `None` if nothing is down above either switch.
    #[inline(always)]
    fn open_choices(&mut self, hop: Hop) -> Option<Range<u32>> {
        let link_of = self.tree.tiers()[hop.tier].router();
        let damage = |port| *self.damage[hop.tier].get(link_of(port, hop.path)).unwrap_or(&INTACT);
        let sides = [damage(hop.from), damage(hop.to)];
        (sides != [INTACT; 2]).then(|| self.choices_up(hop.tier, hop.height, sides))
    }

    #[inline(always)]
    fn choices_down(&mut self, Hop { tier: index, to, path, .. }: Hop) -> &[u16] {
        let tier = &self.tree.tiers()[index];
        let all = tier.bundle_choices(path);
        let Some(cuts) = self.cuts.iter().find(|cuts| all.len() > 1 && cuts.tier == index) else {
            return all;
        };
        let is_up = |&&choice: &&u16| !cuts.is_down[tier.router()(to, tier.with_choice(path, choice))];
        self.bundle.clear();
        self.bundle.extend(all.iter().filter(is_up));
        &self.bundle
    }

    #[inline(always)]
    fn choices_up(&mut self, tier: usize, height: usize, [own, other]: [Damage; 2]) -> Range<u32> {
        let key = key(tier, height, [own, other]);
        self.known.get(&key).cloned().unwrap_or_else(|| self.search(key, tier, height, [own, other]))
    }

    #[cold]
    fn search(&mut self, key: u64, index: usize, height: usize, [own, other]: [Damage; 2]) -> Range<u32> {
        let all = 0..self.tree.tiers()[index].choices().len();
        let mut found: Vec<u16> = all
            .map(|choice| choice as u16)
            .filter(|&choice| self.leads_on(index, height, [own, other], choice))
            .collect();
        let start = self.choices.len() as u32;
        self.choices.append(&mut found);
        self.known.entry(key).or_insert(start..self.choices.len() as u32).clone()
    }

    fn leads_on(&mut self, index: usize, height: usize, [own, other]: [Damage; 2], choice: u16) -> bool {
        let above = |damage: Damage, choice: u16| match damage {
            INTACT => INTACT,
            _ => self.parents[damage as usize - 1][usize::from(choice)],
        };
        // It may come down by any cable of the bundle, and all have the same parent.
        let tier = &self.tree.tiers()[index];
        let matching = tier.bundle_choices(tier.with_choice(0, choice)).iter();
        let sides = [above(own, choice), matching.map(|&choice| above(other, choice)).fold(CUT, Damage::min)];
        !sides.contains(&CUT) && self.are_joined(index + 1, height, sides)
    }

    /// Whether two matching switches below `tier` have an ancestor in common at `height`. The first choice is as good
    /// as certain to show that, so only the answer no is kept.
    fn are_joined(&mut self, tier: usize, height: usize, sides: [Damage; 2]) -> bool {
        if tier > height || sides == [INTACT; 2] {
            return true;
        }
        let (key, mut all) = (key(tier, height, sides), 0..self.tree.tiers()[tier].choices().len());
        if let Some(known) = self.known.get(&key) {
            return !known.is_empty();
        }
        let are_joined = all.any(|choice| self.leads_on(tier, height, sides, choice as u16));
        self.known.extend((!are_joined).then_some((key, 0..0)));
        are_joined
    }

    /// The pairs of `edges`, each given by a port of it, that have no route. Each pair comes in both orders.
    pub(crate) fn for_each_pair_apart(&mut self, edges: &[Port], mut apart: impl FnMut(Port, Port)) {
        let tree = Arc::clone(&self.tree);
        let Some(uplinks) = tree.tiers().get(1) else { return };
        let mut alike: BTreeMap<Damage, Vec<Port>> = BTreeMap::new();
        for &edge in edges {
            alike
                .entry(*self.damage[1].get(uplinks.router()(edge, 0)).unwrap_or(&INTACT))
                .or_default()
                .push(edge);
        }
        for ((&own, ones), (&other, others)) in
            alike.iter().flat_map(|one| alike.iter().map(move |two| (one, two)))
        {
            // What cannot meet at one height cannot at a greater one either.
            let least = (1..tree.tiers().len()).find(|&height| !self.are_joined(1, height, [own, other]));
            let Some(least) = least else { continue };
            for &one in ones {
                others.iter().filter(|&&two| tree.height(one, two) >= least).for_each(|&two| apart(one, two));
            }
        }
    }
}

/// A tree has at most 16 levels, and fewer than 2²⁴ switches.
#[inline(always)]
fn key(tier: usize, height: usize, [own, other]: [Damage; 2]) -> u64 {
    u64::from(own) << 40 | u64::from(other) << 16 | (tier << 8 | height) as u64
}

/// The routes of a tree at all times. Each worker has its own, and an epoch is worked out when it is first needed.
#[derive(Debug)]
pub struct TreeRoutes {
    tree: Arc<Tree>,
    failures: Failures,
    /// When each epoch begins, and at the end [`Time::NEVER`].
    changes: Vec<Time>,
    epochs: Vec<Option<Epoch>>,
    /// The epoch that was asked for last, with its span.
    current: (usize, Range<Time>),
    forgotten: usize,
}

impl TreeRoutes {
    /// Those of `tree` under `failures`.
    pub fn new(tree: Arc<Tree>, failures: &Failures) -> Self {
        let mut changes = failures.epochs();
        let epochs = changes.iter().map(|_| None).collect();
        changes.push(Time::NEVER);
        let current = (0, Time::ZERO..changes[1]);
        Self { tree, failures: failures.clone(), changes, epochs, current, forgotten: 0 }
    }

    /// The routes that hold at `time`.
    #[inline(always)]
    pub fn at(&mut self, time: Time) -> &mut Epoch {
        if !self.current.1.contains(&time) {
            self.seek(time);
        }
        let Self { tree, failures, current, .. } = self;
        self.epochs[current.0].get_or_insert_with(|| new_epoch(tree, failures, current.1.start))
    }

    #[cold]
    fn seek(&mut self, time: Time) {
        let index = self.changes.partition_point(|&change| change <= time).min(self.epochs.len()) - 1;
        self.current = (index, self.changes[index]..self.changes[index + 1]);
    }

    /// Frees the epochs that are over by `time`.
    #[inline]
    pub fn forget_before(&mut self, time: Time) {
        while self.changes[self.forgotten + 1] < time {
            self.epochs[self.forgotten] = None;
            self.forgotten += 1;
        }
    }
}

#[cold]
fn new_epoch(tree: &Arc<Tree>, failures: &Failures, time: Time) -> Epoch {
    Epoch::new(Arc::clone(tree), failures.avoided_cables(time))
}
