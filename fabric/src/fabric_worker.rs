//! Granted frames in, landed frames out, one stage of links at a time.

use crate::contention::{ClearWay, clear_ways};
use crate::stage::{Stage, Turn};
use crate::timing::Timing;
use crate::{Batch, Config, Counters, Network, Shards};
use primitives::{Due, Event, Frame, Landing, Rate, Release, Slab, Time, Wire};
use topologies::{Spray, Tree};

/// Past this the clock is about to run out, and the run ends as unsettled.
const END_OF_TIME: Time = Time::from_ps(u64::MAX / 2);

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
    rate: Rate,
    wire: Wire,
    hop: Time,
    link_delay: Time,
    grants_complete: Time,
    out_of_time: bool,
    frames: Slab<Frame>,
    due: Due,
}

impl FabricWorker {
    /// The worker of `shard`.
    pub fn new(config: &Config, network: &Network, shards: &Shards, shard: usize) -> Self {
        let timing = Timing::new(network);
        let tiers = network.tree.tiers();
        let port_owners = shards.owners();
        let (mut stages, mut link_owners) = (Vec::new(), Vec::new());
        let up = (0..tiers.len()).map(|level| (level, true));
        for (level, upward) in up.chain((0..tiers.len()).rev().map(|level| (level, false))) {
            let tier = &tiers[level];
            let least_hops = if upward { level } else { 2 * level.max(timing.least_height) + 1 - level };
            stages.push(Stage::new(tier, timing.least_control() + timing.hop * least_hops as u64));
            let feeders = tiers.get(level + usize::from(!upward)).map_or(config.ports(), |tier| tier.group());
            let links = if shards.cut_through(feeders) { tier.links() } else { 0 };
            link_owners.push((0..links).map(|link| port_owners[tier.home(link)]).collect());
        }
        Self {
            shard,
            stages,
            link_owners,
            clear_ways: clear_ways(network, shards),
            tree: network.tree.clone(),
            spray: Spray::new(network.tree.paths(), network.seed),
            rate: network.link_rate,
            wire: Wire::new(network.link_rate, config.overhead),
            hop: timing.hop,
            link_delay: network.link_delay,
            grants_complete: Time::ZERO,
            out_of_time: false,
            frames: Slab::default(),
            due: Due::default(),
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
            self.take_in(0, batch, |frame| frame.from.into());
            complete = complete.min(batch.complete);
            earliest = earliest.min(batch.earliest);
        }
        // Every worker hears the same times, so all skip the same idle spell and all end together.
        self.grants_complete = self.grants_complete.max(complete).max(earliest);
        if self.grants_complete > END_OF_TIME {
            self.out_of_time = earliest != Time::NEVER;
            self.grants_complete = Time::NEVER;
        }

        self.take_due(0);
        let frames = self.frames.records();
        self.due.settle_equals(|a, b| frames[a as usize].grant_order(&frames[b as usize]));
        releases.complete = self.grants_complete + self.stages[0].lookahead + Time::TICK + self.hop;
        if self.clear_ways.is_some() {
            self.cross_unhindered(&mut releases.items, landed);
        } else {
            self.leave_ingress(&mut releases.items);
            self.enter_switches();
        }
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
    pub fn export(&mut self, stage: usize, batches: &mut [Batch<Frame>]) {
        let upward = self.goes_up(stage);
        let Stage { waiting, links, .. } = &mut self.stages[stage];
        let (owners, link_of) = (&self.link_owners[stage], links.tier.router());
        waiting.retain_new(|event| {
            let frame = self.frames[event.slot()];
            let owner = usize::from(owners[link_of(if upward { frame.from } else { frame.to }, frame.path)]);
            if owner != self.shard {
                batches[owner].items.push(Frame { input: event.tie(), ..frame });
                self.frames.free(event.slot());
            }
            owner == self.shard
        });
    }

    /// Takes the frames that other shards exported for `stage`.
    pub fn import<'a>(&mut self, stage: usize, batches: impl Iterator<Item = &'a mut Batch<Frame>>) {
        batches.for_each(|batch| self.take_in(stage, batch, |frame| frame.input));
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
        let complete = self.grants_complete + last.lookahead + Time::TICK + self.link_delay;
        // A busy window is not worth skipping from, so it is spared the search.
        let earliest = if landed.iter().all(|batch| batch.items.is_empty()) {
            self.stages[..self.stages()]
                .iter()
                .map(|stage| stage.waiting.earliest())
                .fold(Time::NEVER, Time::min)
        } else {
            self.grants_complete
        };
        landed.iter_mut().for_each(|batch| (batch.complete, batch.earliest) = (complete, earliest));
    }

    fn goes_up(&self, stage: usize) -> bool {
        2 * stage < self.stages.len()
    }

    #[inline]
    fn take_in(&mut self, stage: usize, batch: &mut Batch<Frame>, tie: impl Fn(&Frame) -> u32) {
        let (slots, frames) = self.frames.claim(batch.items.len());
        self.stages[stage].waiting.extend(batch.items.iter().zip(slots).map(move |(frame, slot)| {
            let event = Event::new(frame.time, tie(frame), slot);
            frames[slot as usize] = *frame;
            event
        }));
        batch.items.clear();
    }

    #[inline]
    fn take_due(&mut self, stage: usize) {
        let Stage { waiting, lookahead, .. } = &mut self.stages[stage];
        waiting.take_due(self.grants_complete + *lookahead, &mut self.due);
    }

    fn leave_ingress(&mut self, releases: &mut Vec<Release>) {
        let (frames, hop) = (self.frames.records(), self.hop);
        let mut turn_of = self.stages[0].links.turns::<true>(self.wire);
        releases.extend(self.due.slots().iter().map(move |&slot| {
            let frame = &mut frames[slot as usize];
            let Turn { start, end, .. } = turn_of(frame);
            frame.time = start + hop;
            frame.release_at(end + hop)
        }));
    }

    /// Chooses each frame's route, and queues it in its edge switch.
    fn enter_switches(&mut self) {
        let (frames, spray, height_of) = (self.frames.records(), self.spray, self.tree.heights());
        let turning = self.stages.len() - 1;
        for &slot in self.due.slots() {
            let frame = &mut frames[slot as usize];
            frame.path = spray.path(frame);
            frame.height = height_of(frame.from, frame.to) as u16;
            let next = if frame.height == 0 { turning } else { 1 };
            self.stages[next].waiting.push(Event::new(frame.time, frame.from.into(), slot));
        }
    }

    fn go_up(&mut self, stage: usize) {
        let (frames, hop) = (self.frames.records(), self.hop);
        let (behind, ahead) = self.stages.split_at_mut(stage + 1);
        let mut turn_of = behind[stage].links.turns::<true>(self.wire);
        let turning = ahead.len() - 1 - stage;
        for &slot in self.due.slots() {
            let frame = &mut frames[slot as usize];
            let Turn { link, start, .. } = turn_of(frame);
            frame.time = start + hop;
            let next = std::hint::select_unpredictable(usize::from(frame.height) == stage, turning, 0);
            ahead[next].waiting.push(Event::new(frame.time, link, slot));
        }
    }

    fn go_down(&mut self, stage: usize) {
        let (frames, hop) = (self.frames.records(), self.hop);
        let [this, next] = self.stages.get_disjoint_mut([stage, stage + 1]).expect("a stage follows");
        // A switch numbers the links from above after those from below.
        let from_below = next.links.tier.links() as u32;
        let mut turn_of = this.links.turns::<false>(self.wire);
        next.waiting.extend(self.due.slots().iter().map(move |&slot| {
            let frame = &mut frames[slot as usize];
            let Turn { link, start, .. } = turn_of(frame);
            frame.time = start + hop;
            Event::new(frame.time, from_below + link, slot)
        }));
    }

    fn reach_egress(&mut self, landed: &mut Vec<Landing>) {
        let (frames, link_delay, last) = (self.frames.records(), self.link_delay, self.stages.len() - 1);
        let mut turn_of = self.stages[last].links.turns::<false>(self.wire);
        landed.extend(self.due.slots().iter().map(move |&slot| {
            let frame = &frames[slot as usize];
            frame.landed_at(turn_of(frame).end + link_delay)
        }));
        self.frames.free_all(self.due.slots());
    }

    fn cross_unhindered(&mut self, releases: &mut Vec<Release>, landed: &mut [Batch<Landing>]) {
        let (frames, hop, ways) =
            (self.frames.records(), self.hop, self.clear_ways.as_deref().unwrap_or_default());
        let mut turn_of = self.stages[0].links.turns::<true>(self.wire);
        releases.extend(self.due.slots().iter().map(move |&slot| {
            let frame = &frames[slot as usize];
            let (end, way) = (turn_of(frame).end, ways[usize::from(frame.to)]);
            assert!(way.sender == Some(frame.from), "{}", Network::UNDECLARED);
            landed[usize::from(way.shard)].items.push(frame.landed_at(end + way.delay));
            frame.release_at(end + hop)
        }));
        self.frames.free_all(self.due.slots());
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.grants_complete == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(self) -> Counters {
        let peak_queue_bytes =
            self.stages.iter().map(|stage| self.rate.bytes_in(stage.links.longest_wait)).collect();
        Counters { peak_queue_bytes, unsettled: self.out_of_time, ..Counters::default() }
    }
}
