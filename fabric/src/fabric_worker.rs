//! Granted frames in, landed frames out, one stage of links at a time.

use crate::stage::Stage;
use crate::timing::Timing;
use crate::{Batch, Config, Counters, Network, Shards};
use primitives::{Frame, Rate, Release, Time, Wire};
use topologies::{Spray, Tree};

/// Past this the clock is about to run out, and the run ends as unsettled.
const END_OF_TIME: Time = Time::from_ps(u64::MAX / 2);

/// The links of one shard. With n levels, stages 0 to n − 1 go up and the rest come down, so a frame that
/// turns after stage h goes on at stage 2n − 1 − h.
pub struct FabricWorker {
    shard: u16,
    stages: Vec<Stage>,
    /// By stage: the shard of each link if frames can reach the stage from other shards, or else nothing.
    link_owners: Vec<Vec<u16>>,
    tree: Tree,
    spray: Spray,
    rate: Rate,
    wire: Wire,
    hop: Time,
    link_delay: Time,
    grants_complete: Time,
    out_of_time: bool,
    frames: Vec<Frame>,
}

impl FabricWorker {
    /// The worker of `shard`.
    pub fn new(config: &Config, network: &Network, shards: &Shards, shard: usize) -> Self {
        let timing = Timing::new(network);
        let tiers = network.tree.tiers();
        let owners = shards.owners();
        let (mut stages, mut link_owners) = (Vec::new(), Vec::new());
        let up = (0..tiers.len()).map(|level| (level, true));
        for (level, upward) in up.chain((0..tiers.len()).rev().map(|level| (level, false))) {
            let tier = &tiers[level];
            let least_hops = if upward { level } else { 2 * level.max(timing.least_height) + 1 - level };
            stages.push(Stage::new(tier, upward, timing.least_control() + timing.hop * least_hops as u64));
            let feeders = tiers.get(level + usize::from(!upward)).map_or(config.ports(), |tier| tier.group());
            let links = if shards.cut_through(feeders) { tier.links() } else { 0 };
            link_owners.push((0..links).map(|link| owners[tier.home(link)]).collect());
        }
        Self {
            shard: shard as u16,
            stages,
            link_owners,
            tree: network.tree.clone(),
            spray: Spray::new(network.tree.paths(), network.seed),
            rate: network.link_rate,
            wire: Wire::new(network.link_rate, config.overhead),
            hop: timing.hop,
            link_delay: network.link_delay,
            grants_complete: Time::ZERO,
            out_of_time: false,
            frames: Vec::new(),
        }
    }

    /// Opens a window with the `grants` of every shard, and puts frames on the link from their ingress.
    pub fn inject<'a>(
        &mut self,
        grants: impl Iterator<Item = &'a mut Batch<Frame>>,
        releases: &mut Batch<Release>,
    ) {
        let (mut complete, mut earliest) = (Time::NEVER, Time::NEVER);
        for batch in grants {
            self.stages[0].waiting.append(&mut batch.items);
            complete = complete.min(batch.complete);
            earliest = earliest.min(batch.earliest);
        }
        // Every worker hears the same times, so all skip the same idle spell and all end together.
        self.grants_complete = self.grants_complete.max(complete).max(earliest);
        if self.grants_complete > END_OF_TIME {
            self.out_of_time = earliest != Time::NEVER;
            self.grants_complete = Time::NEVER;
        }

        self.stages[0].transmit(self.grants_complete, self.wire, &mut self.frames, |frame, start, end| {
            let Frame { bytes, from, to, .. } = *frame;
            releases.items.push(Release { time: end + self.hop, bytes, from, to, class: frame.class() });
            frame.path = self.spray.path(frame);
            frame.height = self.tree.height(from, to) as u16;
            frame.time = start + self.hop;
        });
        releases.complete = self.grants_complete + self.stages[0].lookahead + Time::TICK + self.hop;
        self.pass_on(0);
    }

    /// How many stages there are. [`FabricWorker::forward`] takes all but the first, in order.
    #[inline]
    pub fn stages(&self) -> usize {
        self.stages.len()
    }

    /// Whether every shard must [`export`](Self::export) and [`import`](Self::import) before `stage`.
    #[inline]
    pub fn is_shared(&self, stage: usize) -> bool {
        !self.link_owners[stage].is_empty()
    }

    /// Moves the frames that wait at `stage` for another shard's link to that shard's batch.
    pub fn export(&mut self, stage: usize, batches: &mut [Batch<Frame>]) {
        let Stage { tier, upward, waiting, .. } = &mut self.stages[stage];
        let owners = &self.link_owners[stage];
        waiting.retain(|frame| {
            let owner = owners[tier.link(if *upward { frame.from } else { frame.to }, frame.path)];
            if owner != self.shard {
                batches[usize::from(owner)].items.push(*frame);
            }
            owner == self.shard
        });
    }

    /// Takes the frames that other shards exported for `stage`.
    pub fn import<'a>(&mut self, stage: usize, batches: impl Iterator<Item = &'a mut Batch<Frame>>) {
        batches.for_each(|batch| self.stages[stage].waiting.append(&mut batch.items));
    }

    /// Sends frames over the links of `stage`. The last stage fills `landed`.
    pub fn forward(&mut self, stage: usize, landed: &mut Batch<Frame>) {
        let (complete, hop, link_delay) = (self.grants_complete, self.hop, self.link_delay);
        if stage + 1 < self.stages.len() {
            self.stages[stage]
                .transmit(complete, self.wire, &mut self.frames, |frame, start, _| frame.time = start + hop);
            return self.pass_on(stage);
        }
        self.stages[stage]
            .transmit(complete, self.wire, &mut landed.items, |frame, _, end| frame.time = end + link_delay);
        landed.complete = complete + self.stages[stage].lookahead + Time::TICK + link_delay;
        // A busy window is not worth skipping from, so it is spared the search.
        let pending = self.stages.iter().map(|stage| stage.waiting.earliest());
        landed.earliest =
            if landed.items.is_empty() { pending.fold(Time::NEVER, Time::min) } else { complete };
    }

    /// Hands the frames that `stage` has just sent to their next stage.
    fn pass_on(&mut self, stage: usize) {
        let mut next = stage + 1;
        if self.stages[stage].upward {
            let turn = self.stages.len() - 1 - stage;
            let turns = |frame: &Frame| usize::from(frame.height) == stage;
            let turning = self.frames.iter().filter(|frame| turns(frame)).count();
            if turning == self.frames.len() {
                next = turn;
            } else if turning > 0 {
                for frame in self.frames.drain(..) {
                    self.stages[if turns(&frame) { turn } else { next }].waiting.push(frame);
                }
            }
        }
        self.stages[next].waiting.append(&mut self.frames);
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.grants_complete == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(self) -> Counters {
        let peak_queue_bytes =
            self.stages.iter().map(|stage| self.rate.bytes_in(stage.longest_wait)).collect();
        Counters { peak_queue_bytes, unsettled: self.out_of_time, ..Counters::default() }
    }
}
