//! Granted frames in, landed frames out, one stage of links at a time.

use crate::contention::{ClearWay, Senders, clear_stages, clear_ways};
use crate::stage::{Flight, Link, Stage};
use crate::timing::{Clock, Timing};
use crate::{Batch, Config, Counters, LinkUse, Network, Shards, UniformTree};
use primitives::{Due, Frame, Landing, MergeQueue, Port, Rate, Release, Time, Wire};
use topologies::{Routing, Spray, Tree};

/// The links of one shard. With n levels, stages 0 to n − 1 go up and the rest come down, so a frame that
/// turns after stage h goes on at stage 2n − 1 − h.
pub struct FabricWorker {
    shard: usize,
    stages: Vec<Stage>,
    /// By stage: the shard of each link if frames can reach the stage from other shards, or else nothing.
    link_owners: Vec<Vec<u16>>,
    /// By egress port, where frames cannot meet beyond the first stage.
    clear_ways: Option<Vec<ClearWay>>,
    /// Otherwise, how many stages after the first no frame can wait at.
    clear_stages: usize,
    tree: Tree,
    spray: Spray,
    routing: Routing,
    rate: Rate,
    wire: Wire,
    hop: Time,
    link_delay: Time,
    clock: Clock,
    /// The frames that wait at the first stage: in one queue, or with clear ways in one for each sender.
    granted: MergeQueue<Frame>,
    senders: Senders,
    /// The last stage may group its frames by egress port: each port has this many ties.
    ties_per_port: u32,
    /// The frames that are due at the first stage, and at another.
    injected: Vec<Frame>,
    due: Vec<Flight>,
    sorter: Due,
    /// The landings that follow those of the busiest port.
    others: Vec<Landing>,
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
                (0, false) => MergeQueue::grouped(ties_per_port.ilog2()),
                _ => MergeQueue::default(),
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
            senders: Senders::new(clear_ways.as_ref().map_or(0, Vec::len)),
            clear_ways,
            clear_stages: clear_stages(network, &uniform.tree),
            tree: uniform.tree.clone(),
            spray: Spray::new(uniform.tree.paths(), network.seed),
            rate: uniform.link_rate,
            wire: Wire::new(uniform.link_rate, config.overhead),
            hop: timing.hop,
            link_delay: uniform.link_delay,
            routing: network.routing,
            clock: Clock::default(),
            granted: MergeQueue::default(),
            ties_per_port,
            injected: Vec::new(),
            due: Vec::new(),
            sorter: Due::default(),
            others: Vec::new(),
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
            if self.clear_ways.is_some() {
                self.senders.add(&batch.items);
                batch.items.clear();
            } else {
                batch.move_to(self.granted.input());
            }
            complete = complete.min(batch.complete);
            earliest = earliest.min(batch.earliest);
        }
        self.clock.advance(complete, earliest);

        let horizon = self.clock.grants_complete + self.stages[0].lookahead;
        releases.complete = horizon + Time::TICK + self.hop;
        if self.clear_ways.is_some() {
            self.cross_unhindered(horizon, &mut releases.items, landed);
        } else {
            self.granted.take_due(horizon, &mut self.injected, &mut self.sorter);
            self.enter_switches(&mut releases.items);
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
    pub fn export(&mut self, stage: usize, batches: &mut [Batch<Flight>]) {
        let upward = self.goes_up(stage);
        let Stage { waiting, tier, .. } = &mut self.stages[stage];
        let (owners, link_of) = (&self.link_owners[stage], tier.router());
        waiting.retain_new(|frame| {
            let owner = usize::from(owners[link_of(if upward { frame.from } else { frame.to }, frame.path)]);
            if owner != self.shard {
                batches[owner].items.push(*frame);
            }
            owner == self.shard
        });
    }

    /// Takes the frames that other shards exported for `stage`.
    pub fn import<'a>(&mut self, stage: usize, batches: impl Iterator<Item = &'a mut Batch<Flight>>) {
        batches.for_each(|batch| batch.move_to(self.stages[stage].waiting.input()));
    }

    /// Sends frames over the links of `stage`. The last stage fills this shard's batch in `landed`.
    #[inline]
    pub fn forward(&mut self, stage: usize, landed: &mut [Batch<Landing>]) {
        let Stage { waiting, lookahead, .. } = &mut self.stages[stage];
        if stage <= self.clear_stages {
            return self.pass_up(stage);
        }
        waiting.take_due(self.clock.grants_complete + *lookahead, &mut self.due, &mut self.sorter);
        if self.due.is_empty() {
        } else if self.goes_up(stage) {
            self.go_up(stage, |link, ready, wire| link.send(ready, wire).0);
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
            let inner = self.stages[..self.stages()].iter().map(|stage| stage.waiting.earliest());
            inner.fold(self.granted.earliest().min(self.senders.earliest()), Time::min)
        } else {
            self.clock.grants_complete
        };
        landed.iter_mut().for_each(|batch| (batch.complete, batch.earliest) = (complete, earliest));
    }

    fn goes_up(&self, stage: usize) -> bool {
        2 * stage < self.stages.len()
    }

    /// Finds the tie at `stage` of a frame for a port, from the link by which it came.
    #[inline]
    fn ties(&self, stage: usize) -> impl Fn(Port, usize) -> u32 + Copy + use<> {
        let per_port = if stage + 1 == self.stages.len() { self.ties_per_port } else { 0 };
        move |to, link| u32::from(to) * per_port + link as u32
    }

    /// Puts frames on the link from their ingress, chooses their route, and queues them in their edge switch.
    fn enter_switches(&mut self, releases: &mut Vec<Release>) {
        let (last_tie, height_of, routing) =
            (self.ties(self.stages.len() - 1), self.tree.heights(), self.routing);
        let (first, ahead) = self.stages.split_first_mut().expect("there are stages");
        let (links, wire, hop, spray) = (first.links.as_mut_slice(), self.wire, self.hop, self.spray);
        let (flights, frames) = (ahead[0].waiting.input(), self.injected.as_slice());
        let (known, mut lowest) = (flights.len(), u16::MAX);
        // The flow of the frame before, with its height and first ticket. No frame has this class.
        let mut last = ((0, 0, u8::MAX), 0, 0);
        flights.extend(frames.iter().map(|frame @ &Frame { time, from, to, slot, .. }| {
            if (from, to, frame.class()) != last.0 {
                last = (
                    (from, to, frame.class()),
                    height_of(from, to) as u16,
                    spray.first_ticket(routing, frame),
                );
                lowest = lowest.min(last.1);
            }
            let (wire, path) = (wire.time(frame.bytes), spray.path_after(last.2, routing, frame));
            Flight { time, wire, slot, tie: from.into(), from, to, path, height: last.1 }
        }));
        releases.extend(frames.iter().zip(&mut flights[known..]).map(move |(frame, flight)| {
            let (start, end) = links[usize::from(frame.from)].send(frame.time, flight.wire);
            flight.time = start + hop;
            frame.release_at(end + hop)
        }));
        if lowest == 0 {
            turn_down(ahead, known, 0, ahead.len() - 1, |frame| last_tie(frame.to, frame.from.into()));
        }
    }

    /// Where no frame can wait, neither their order nor the horizon matters.
    fn pass_up(&mut self, stage: usize) {
        self.due.clear();
        self.stages[stage].waiting.take_all(&mut self.due);
        self.go_up(stage, Link::pass);
    }

    #[inline(always)]
    fn go_up(&mut self, stage: usize, start: impl Fn(&mut Link, Time, Time) -> Time) {
        let (behind, ahead) = self.stages.split_at_mut(stage + 1);
        let Stage { tier, links, .. } = &mut behind[stage];
        let (link_of, links, hop, mut lowest) = (tier.router(), links.as_mut_slice(), self.hop, u16::MAX);
        for frame in &mut self.due {
            let link = link_of(frame.from, frame.path);
            (frame.time, frame.tie) = (start(&mut links[link], frame.time, frame.wire) + hop, link as u32);
            lowest = lowest.min(frame.height);
        }
        let known = ahead[0].waiting.append(&mut self.due);
        if usize::from(lowest) == stage && ahead.len() - 1 > stage {
            turn_down(ahead, known, lowest, ahead.len() - 1 - stage, |frame| frame.tie);
        }
    }

    fn go_down(&mut self, stage: usize) {
        let (tie, hop) = (self.ties(stage + 1), self.hop);
        let [this, next] = self.stages.get_disjoint_mut([stage, stage + 1]).expect("a stage follows");
        // A switch numbers the links from above after those from below.
        let (link_of, links, from_below) = (this.tier.router(), this.links.as_mut_slice(), next.tier.links());
        for frame in &mut self.due {
            let link = link_of(frame.to, frame.path);
            (frame.time, frame.tie) =
                (links[link].send(frame.time, frame.wire).0 + hop, tie(frame.to, from_below + link));
        }
        next.waiting.append(&mut self.due);
    }

    fn reach_egress(&mut self, landed: &mut Vec<Landing>) {
        let (links, delay) =
            (self.stages.last_mut().expect("there are stages").links.as_mut_slice(), self.link_delay);
        let mut land = |frame: &Flight| Landing {
            time: links[usize::from(frame.to)].send(frame.time, frame.wire).1 + delay,
            slot: frame.slot,
        };
        let [early, busiest, late] = [1, 2, 3].map(|quarter| self.due[self.due.len() * quarter / 4].to);
        if early != busiest && late != busiest {
            return landed.extend(self.due.iter().map(land));
        }
        // Most are for one port, which is quickest served in one run. The few others would cut that up.
        for run in self.due.chunk_by(|one, next| (one.to == busiest) == (next.to == busiest)) {
            if run[0].to == busiest { &mut *landed } else { &mut self.others }
                .extend(run.iter().map(&mut land));
        }
        landed.append(&mut self.others);
    }

    /// Takes a run of one flow's frames at a time.
    fn cross_unhindered(
        &mut self,
        horizon: Time,
        releases: &mut Vec<Release>,
        landed: &mut [Batch<Landing>],
    ) {
        let (ways, links) = (self.clear_ways.as_deref_mut().unwrap_or_default(), &mut self.stages[0].links);
        let (wire, hop, routing) = (self.wire, self.hop, self.routing);
        self.senders.take_due(horizon, (&mut self.injected, &mut self.sorter), |frames| {
            for run in
                frames.chunk_by(|one, next| one.to == next.to && one.label.wrapping_add(1) == next.label)
            {
                let Frame { from, to, .. } = run[0];
                let ClearWay { sender, shard, delay, spray, ref mut busy, ref mut last_landing } =
                    ways[usize::from(to)];
                assert!(sender == Some(from), "{}", Network::UNDECLARED);
                let (mut link, mut paths) = (links[usize::from(from)], spray.paths_from(routing, &run[0]));
                let (landed, busy) = (&mut landed[usize::from(shard)].items, busy.as_mut_slice());
                let first = landed.len();
                let (wire, own) = (wire, &mut link);
                landed.extend(run.iter().map(move |frame| {
                    let (wire, busy) = (wire.time(frame.bytes), &mut busy[paths()]);
                    *busy = busy.wrapping_add(wire.ps());
                    Landing { time: own.send(frame.time, wire).1 + delay, slot: frame.slot }
                }));
                let (ends, sooner) = (landed[first..].iter().map(|landing| landing.time), delay - hop);
                releases.extend(run.iter().zip(ends).map(|(frame, end)| frame.release_at(end - sooner)));
                (links[usize::from(from)], *last_landing) = (link, landed[landed.len() - 1].time);
            }
        });
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.clock.grants_complete == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(self) -> Counters {
        let mut stages: Vec<Vec<LinkUse>> = self.stages.iter().map(|stage| stage.usage()).collect();
        let mut last_bit = self.stages.iter().map(|stage| stage.last_bit()).fold(Time::ZERO, Time::max);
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

/// Of the frames from place `known` on at the first stage `ahead`, moves those of this `height` to the stage at
/// which they come `down`, with their `tie` there.
#[inline]
fn turn_down(ahead: &mut [Stage], known: usize, height: u16, down: usize, tie: impl Fn(&Flight) -> u32) {
    let Ok([next, down]) = ahead.get_disjoint_mut([0, down]) else {
        // At the top all turn, and the next stage is the one that goes down.
        return ahead[0].waiting.input()[known..].iter_mut().for_each(|frame| frame.tie = tie(frame));
    };
    let (flights, turned) = (next.waiting.input(), down.waiting.input());
    let (mut kept, all) = (known, flights.as_mut_slice());
    for index in known..all.len() {
        if all[index].height == height {
            turned.push(Flight { tie: tie(&all[index]), ..all[index] });
        } else {
            all[kept] = all[index];
            kept += 1;
        }
    }
    flights.truncate(kept);
}
