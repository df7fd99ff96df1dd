//! Granted frames in, landed frames out, one stage of links at a time.

use crate::contention::{ClearWay, clear_ways};
use crate::stage::{Flight, Stage};
use crate::timing::{Clock, Timing};
use crate::{Batch, Config, Counters, LinkUse, Network, Shards, UniformTree};
use primitives::{
    Due, Event, Frame, Landing, MANY_FLOWS, Port, Rate, Release, Slab, Time, Timeline, Wire, prefetch,
};
use topologies::{Routing, Spray, Tier, Tree};

/// The links of one shard. With n levels, stages 0 to n − 1 go up and the rest come down, so a frame that
/// turns after stage h goes on at stage 2n − 1 − h. Frames stay where they are, and their slots move.
pub struct FabricWorker {
    shard: usize,
    stages: Vec<Stage>,
    /// By stage: the shard of each link if frames can reach the stage from other shards, or else nothing.
    link_owners: Vec<Vec<u16>>,
    /// By egress port, where frames cannot meet beyond the first stage.
    clear_ways: Option<Vec<ClearWay>>,
    tree: Tree,
    spray: Spray,
    routing: Routing,
    rate: Rate,
    wire: Wire,
    hop: Time,
    link_delay: Time,
    clock: Clock,
    /// The frames that wait at the first stage, and at the others.
    granted: Slab<Frame>,
    flights: Slab<Flight>,
    /// The last stage groups its events by egress port: each port has this many ties.
    ties_per_port: u32,
    due: Due,
    /// The link of each frame that is due.
    routed: Vec<u32>,
}

impl FabricWorker {
    /// The worker of `shard`. `uniform` is the interior of `network`.
    pub fn new(
        config: &Config,
        network: &Network,
        uniform: &UniformTree,
        shards: &Shards,
        shard: usize,
    ) -> Self {
        let timing = Timing::new(network);
        let tiers = uniform.tree.tiers();
        let port_owners = shards.owners();
        let clear_ways = clear_ways(network, shards);
        let ties_per_port =
            tiers.iter().take(2).map(|tier| tier.links() as u32).sum::<u32>().next_power_of_two();
        let (mut stages, mut link_owners) = (Vec::new(), Vec::new());
        let up = (0..tiers.len()).map(|level| (level, true));
        for (level, upward) in up.chain((0..tiers.len()).rev().map(|level| (level, false))) {
            let tier = &tiers[level];
            let least_hops = if upward { level } else { 2 * level.max(timing.least_height) + 1 - level };
            // Frames land port by port, so that an egress takes a run of them at a time.
            let waiting = match (level, upward) {
                (0, false) => Timeline::grouped(ties_per_port.ilog2()),
                (0, true) if clear_ways.is_some() => Timeline::grouped(0),
                _ => Timeline::default(),
            };
            stages.push(Stage::new(tier, timing.least_control() + timing.hop * least_hops as u64, waiting));
            let feeders = tiers.get(level + usize::from(!upward)).map_or(config.ports(), |tier| tier.group());
            let links = if shards.cut_through(feeders) { tier.links() } else { 0 };
            link_owners.push((0..links).map(|link| port_owners[tier.home(link)]).collect());
        }
        Self {
            shard,
            stages,
            link_owners,
            clear_ways,
            tree: uniform.tree.clone(),
            spray: Spray::new(uniform.tree.paths(), network.seed),
            rate: uniform.link_rate,
            wire: Wire::new(uniform.link_rate, config.overhead),
            hop: timing.hop,
            link_delay: uniform.link_delay,
            routing: network.routing,
            clock: Clock::default(),
            granted: Slab::default(),
            flights: Slab::default(),
            ties_per_port,
            due: Due::default(),
            routed: Vec::new(),
        }
    }

    /// Opens a window with the `grants` of every shard, and puts frames on the link from their ingress. Frames
    /// that can meet no others go straight on to the batch in `landed` of their egress's shard.
    pub fn inject<'a>(
        &mut self,
        grants: impl Iterator<Item = &'a mut Batch<Frame>>,
        releases: &mut Batch<Release>,
        landed: &mut [Batch<Landing>],
    ) {
        let (mut complete, mut earliest) = (Time::NEVER, Time::NEVER);
        for batch in grants {
            take_in(batch, &mut self.granted, &mut self.stages[0], |frame| (frame.time, frame.from.into()));
            complete = complete.min(batch.complete);
            earliest = earliest.min(batch.earliest);
        }
        self.clock.advance(complete, earliest);

        self.take_due(0);
        self.fetch_ahead(&self.granted);
        let frames = self.granted.records();
        self.due.settle_equals(|a, b| frames[a as usize].grant_order(&frames[b as usize]));
        releases.complete = self.clock.grants_complete + self.stages[0].lookahead + Time::TICK + self.hop;
        if self.clear_ways.is_some() {
            self.cross_unhindered(&mut releases.items, landed);
        } else {
            self.enter_switches(&mut releases.items);
        }
        self.granted.free_all(self.due.slots());
    }

    /// How many stages have work to do. [`FabricWorker::forward`] takes all but the first, in order.
    #[inline]
    pub fn stages(&self) -> usize {
        if self.clear_ways.is_some() { 1 } else { self.stages.len() }
    }

    /// Whether every shard must [`export`](Self::export) and [`import`](Self::import) before `stage`.
    #[inline]
    pub fn is_shared(&self, stage: usize) -> bool {
        !self.link_owners[stage].is_empty()
    }

    /// Moves the frames that wait at `stage` for another shard's link to that shard's batch.
    pub fn export(&mut self, stage: usize, batches: &mut [Batch<Flight>]) {
        let upward = self.goes_up(stage);
        let Stage { waiting, tier, .. } = &mut self.stages[stage];
        let (owners, link_of) = (&self.link_owners[stage], tier.router());
        waiting.retain_new(|event| {
            let frame = self.flights[event.slot()];
            let owner = usize::from(owners[link_of(if upward { frame.from } else { frame.to }, frame.path)]);
            if owner != self.shard {
                batches[owner].items.push(Flight { tie: event.tie(), ..frame });
                self.flights.free(event.slot());
            }
            owner == self.shard
        });
    }

    /// Takes the frames that other shards exported for `stage`.
    pub fn import<'a>(&mut self, stage: usize, batches: impl Iterator<Item = &'a mut Batch<Flight>>) {
        batches.for_each(|batch| {
            take_in(batch, &mut self.flights, &mut self.stages[stage], |frame| (frame.time, frame.tie))
        });
    }

    /// Sends frames over the links of `stage`. The last stage fills this shard's batch in `landed`.
    #[inline]
    pub fn forward(&mut self, stage: usize, landed: &mut [Batch<Landing>]) {
        self.take_due(stage);
        if self.due.slots().is_empty() {
        } else if self.goes_up(stage) {
            self.go_up(stage);
        } else if stage + 1 < self.stages.len() {
            self.go_down(stage);
        } else {
            self.reach_egress(&mut landed[self.shard].items);
        }
    }

    /// Ends a window by saying, in the batch for each shard, how far landings are known.
    pub fn close_window(&self, landed: &mut [Batch<Landing>]) {
        let last = &self.stages[self.stages.len() - 1];
        let complete = self.clock.grants_complete + last.lookahead + Time::TICK + self.link_delay;
        // A busy window is not worth skipping from, so it is spared the search.
        let earliest = if landed.iter().all(|batch| batch.items.is_empty()) {
            self.stages[..self.stages()]
                .iter()
                .map(|stage| stage.waiting.earliest())
                .fold(Time::NEVER, Time::min)
        } else {
            self.clock.grants_complete
        };
        landed.iter_mut().for_each(|batch| (batch.complete, batch.earliest) = (complete, earliest));
    }

    fn goes_up(&self, stage: usize) -> bool {
        2 * stage < self.stages.len()
    }

    #[inline]
    fn take_due(&mut self, stage: usize) {
        let Stage { waiting, lookahead, .. } = &mut self.stages[stage];
        waiting.take_due(self.clock.grants_complete + *lookahead, &mut self.due);
    }

    #[inline]
    fn fetch_ahead<T>(&self, frames: &Slab<T>) {
        if self.tree.ports().pow(2) >= MANY_FLOWS {
            self.due.slots().iter().for_each(|&slot| prefetch(&frames[slot]));
        }
    }

    /// Finds the tie at `stage` of a frame for a port, from the link by which it came.
    #[inline]
    fn ties(&self, stage: usize) -> impl Fn(Port, usize) -> u32 + Copy + use<> {
        let per_port = if stage + 1 == self.stages.len() { self.ties_per_port } else { 0 };
        move |to, link| u32::from(to) * per_port + link as u32
    }

    /// Puts frames on the link from their ingress, chooses their route, and queues them in their edge switch.
    fn enter_switches(&mut self, releases: &mut Vec<Release>) {
        let last_tie = self.ties(self.stages.len() - 1);
        let (frames, height_of, routing) = (self.granted.records(), self.tree.heights(), self.routing);
        let (slots, flights) = self.flights.claim(self.due.slots().len());
        let (first, ahead) = self.stages.split_first_mut().expect("there are stages");
        let (mut turn, wire, hop, spray) = (first.links.turns(), &self.wire, self.hop, &self.spray);
        releases.extend(self.due.slots().iter().zip(slots).map(move |(&granted, slot)| {
            let frame @ Frame { from, to, .. } = &frames[granted as usize];
            let (wire, height) = (wire.time(frame.bytes), height_of(*from, *to) as u16);
            let (start, end) = turn((*from).into(), frame.time, wire);
            let (time, path) = (start + hop, spray.path(routing, frame));
            flights[slot as usize] =
                Flight { time, wire, slot: frame.slot, tie: 0, from: *from, to: *to, path, height };
            if height == 0 {
                ahead[ahead.len() - 1].waiting.push(Event::new(time, last_tie(*to, (*from).into()), slot));
            } else {
                ahead[0].waiting.push(Event::new(time, (*from).into(), slot));
            }
            frame.release_at(end + hop)
        }));
    }

    fn go_up(&mut self, stage: usize) {
        let (flights, hop) = (self.flights.records(), self.hop);
        let (behind, ahead) = self.stages.split_at_mut(stage + 1);
        let Stage { tier, links, .. } = &mut behind[stage];
        route(tier, &self.due, flights, |frame| frame.from, &mut self.routed);
        let mut turn = links.turns();
        let events = self.due.slots().iter().zip(&self.routed).map(move |(&slot, &link)| {
            let frame = &mut flights[slot as usize];
            frame.time = turn(link as usize, frame.time, frame.wire).0 + hop;
            (Event::new(frame.time, link, slot), usize::from(frame.height) == stage)
        });
        match ahead.len() - 1 - stage {
            0 => ahead[0].waiting.extend(events.map(|(event, _)| event)),
            turning => {
                events.for_each(|(event, turns)| ahead[usize::from(turns) * turning].waiting.push(event))
            }
        }
    }

    fn go_down(&mut self, stage: usize) {
        let (tie, flights, hop) = (self.ties(stage + 1), self.flights.records(), self.hop);
        let [this, next] = self.stages.get_disjoint_mut([stage, stage + 1]).expect("a stage follows");
        route(&this.tier, &self.due, flights, |frame| frame.to, &mut self.routed);
        // A switch numbers the links from above after those from below.
        let (mut turn, from_below) = (this.links.turns(), next.tier.links());
        next.waiting.extend(self.due.slots().iter().zip(&self.routed).map(move |(&slot, &link)| {
            let frame = &mut flights[slot as usize];
            frame.time = turn(link as usize, frame.time, frame.wire).0 + hop;
            Event::new(frame.time, tie(frame.to, from_below + link as usize), slot)
        }));
    }

    fn reach_egress(&mut self, landed: &mut Vec<Landing>) {
        self.fetch_ahead(&self.flights);
        let (flights, link_delay) = (self.flights.records(), self.link_delay);
        let mut turn = self.stages.last_mut().expect("there are stages").links.turns();
        landed.extend(self.due.slots().iter().map(move |&slot| {
            let frame = &flights[slot as usize];
            Landing { time: turn(frame.to.into(), frame.time, frame.wire).1 + link_delay, slot: frame.slot }
        }));
        self.flights.free_all(self.due.slots());
    }

    /// Takes a run of one flow's frames at a time.
    fn cross_unhindered(&mut self, releases: &mut Vec<Release>, landed: &mut [Batch<Landing>]) {
        let (frames, ways) = (&*self.granted.records(), self.clear_ways.as_deref_mut().unwrap_or_default());
        let (mut turn, wire, hop) = (self.stages[0].links.turns(), self.wire, self.hop);
        let (mut waiting, routing) = (self.due.slots(), self.routing);
        while let Some(first @ &Frame { from, to, .. }) = waiting.first().map(|&slot| &frames[slot as usize])
        {
            let ClearWay { sender, shard, delay, spray, ref mut busy, ref mut last_landing } =
                ways[usize::from(to)];
            assert!(sender == Some(from), "{}", Network::UNDECLARED);
            let landed = &mut landed[usize::from(shard)].items;
            let (mut label, mut paths) = (first.label, spray.paths_from(routing, first));
            while let [slot, later @ ..] = waiting
                && let frame = &frames[*slot as usize]
                && (frame.from, frame.to, frame.label) == (from, to, label)
            {
                let (wire, busy) = (wire.time(frame.bytes), &mut busy[paths()]);
                let (_, end) = turn(from.into(), frame.time, wire);
                *busy = busy.wrapping_add(wire.ps());
                landed.push(Landing { time: end + delay, slot: frame.slot });
                releases.push(frame.release_at(end + hop));
                (waiting, label) = (later, label.wrapping_add(1));
            }
            *last_landing = landed.last().map_or(Time::ZERO, |landing| landing.time);
        }
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.clock.grants_complete == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(self) -> Counters {
        let mut stages: Vec<Vec<LinkUse>> = self.stages.iter().map(|stage| stage.links.usage()).collect();
        let mut last_bit = self.stages.iter().map(|stage| stage.links.last_bit()).fold(Time::ZERO, Time::max);
        for (to, way) in (0..=Port::MAX).zip(self.clear_ways.iter().flatten()) {
            way.count(to, &self.tree, &mut stages);
            last_bit = last_bit.max(way.last_landing - self.link_delay);
        }
        let longest_wait =
            |links: &Vec<LinkUse>| links.iter().map(|link| link.longest_wait).fold(Time::ZERO, Time::max);
        Counters {
            peak_queue_bytes: stages.iter().map(|links| self.rate.bytes_in(longest_wait(links))).collect(),
            links: stages.concat(),
            last_bit,
            unsettled: self.clock.ran_out,
            ..Counters::default()
        }
    }
}

/// Finds the link of each frame that is `due`, by its `port`. In the loop that takes the links, each frame would
/// wait for the lookups of the one before, which might have had the same link.
#[inline]
fn route(tier: &Tier, due: &Due, flights: &[Flight], port: impl Fn(&Flight) -> Port, links: &mut Vec<u32>) {
    let link_of = tier.router();
    links.clear();
    links.extend(
        due.slots()
            .iter()
            .map(|&slot| &flights[slot as usize])
            .map(|frame| link_of(port(frame), frame.path) as u32),
    );
}

/// Moves the frames of `batch` to `store`, and queues each at `stage` with its time and tie.
#[inline]
fn take_in<T: Copy + Default>(
    batch: &mut Batch<T>,
    store: &mut Slab<T>,
    stage: &mut Stage,
    place: impl Fn(&T) -> (Time, u32),
) {
    if batch.items.is_empty() {
        return;
    }
    let (slots, frames) = store.claim(batch.items.len());
    stage.waiting.extend(batch.items.iter().zip(slots).map(move |(frame, slot)| {
        let (time, tie) = place(frame);
        frames[slot as usize] = *frame;
        Event::new(time, tie, slot)
    }));
    batch.items.clear();
}
