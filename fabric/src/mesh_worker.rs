//! Granted frames in, landed and lost frames out, for a fabric that runs event by event.

use crate::timing::{Clock, Timing};
use crate::{Batch, Config, Counters, Mesh, Network, Shards};
use primitives::{Frame, Landing, Loss, Port, Release, Slot, Time};
use std::collections::BTreeMap;
use std::sync::Arc;
use switches::{Engine, News};
use topologies::Routes;

/// All the switches and links. It takes the place of every shard's [`FabricWorker`](crate::FabricWorker).
pub struct MeshWorker {
    engine: Engine,
    routes: Arc<Routes>,
    owners: Vec<u16>,
    least_control: Time,
    lookaheads: [Time; 2],
    clock: Clock,
    /// If frames can be lost.
    held: Option<Held>,
}

/// An egress must take landings and losses in one order of time, so both wait here until all before them are known.
#[derive(Default)]
struct Held {
    landings: BTreeMap<(Time, Port), Slot>,
    losses: BTreeMap<(Time, Port, Port, u32), Loss>,
}

impl MeshWorker {
    /// The shard whose fabric worker's thread it runs on.
    pub const SHARD: usize = 0;

    /// The worker of `mesh`, which is the interior of `network`.
    pub fn new(config: &Config, network: &Network, mesh: &Mesh, shards: &Shards) -> Self {
        let engine = Engine::new(&switches::Config {
            routes: mesh.routes.clone(),
            latencies: mesh.latencies.clone(),
            routing: network.routing,
            seed: network.seed,
            overhead: config.overhead,
            mtu: config.largest(),
            classes: config.classes,
            buffers: mesh.buffers.clone(),
            egress_rate: network.credit.is_none().then_some(config.port_rate),
        });
        Self {
            lookaheads: engine.lookaheads(),
            engine,
            routes: mesh.routes.clone(),
            owners: shards.owners(),
            least_control: Timing::new(network).least_control(),
            clock: Clock::default(),
            held: mesh.can_lose().then(Held::default),
        }
    }

    /// Runs one window with the `grants` of every shard, and fills each shard's batches.
    pub fn run<'a>(
        &mut self,
        grants: impl Iterator<Item = &'a mut Batch<Frame>>,
        releases: &mut [Batch<Release>],
        landed: &mut [Batch<Landing>],
        lost: &mut [Batch<Loss>],
    ) {
        let (mut complete, mut earliest) = (Time::NEVER, Time::NEVER);
        for batch in grants {
            batch.items.drain(..).for_each(|frame| self.engine.grant(&frame));
            (complete, earliest) = (complete.min(batch.complete), earliest.min(batch.earliest));
        }
        self.clock.advance(complete, earliest);
        let horizon = self.clock.grants_complete + self.least_control;
        let [releases_complete, complete] = self.lookaheads.map(|lookahead| horizon + lookahead);

        let news = self.engine.advance(horizon);
        let owner = |port: Port| self.owners[usize::from(port)];
        Batch::deal(&mut news.releases, releases, |release| owner(release.from));
        releases.iter_mut().for_each(|batch| batch.complete = releases_complete);
        let mut earliest = self.held.as_mut().map_or(Time::NEVER, |held| held.exchange(news, complete));
        if !news.landings.is_empty() || !news.losses.is_empty() {
            earliest = self.clock.grants_complete;
        }
        news.landings.drain(..).for_each(|(to, landing)| landed[usize::from(owner(to))].items.push(landing));
        Batch::deal(&mut news.losses, lost, |loss| owner(loss.frame.to));
        let earliest = earliest.min(self.engine.earliest());
        landed.iter_mut().for_each(|batch| (batch.complete, batch.earliest) = (complete, earliest));
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.clock.grants_complete == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(self) -> Counters {
        let (graph, links) = (self.routes.graph(), self.engine.link_use());
        let peak = |link: usize| graph.links()[link].rate.bytes_in(links[link].longest_wait);
        let peaks = graph.stages().iter().map(|stage| stage.links.clone().map(peak).max().unwrap_or(0));
        Counters {
            peak_queue_bytes: peaks.collect(),
            links,
            last_bit: self.engine.last_bit(),
            unsettled: self.clock.ran_out || !self.engine.is_settled(),
            ..Counters::default()
        }
    }
}

impl Mesh {
    /// Whether anything is ever down.
    pub fn can_lose(&self) -> bool {
        self.routes.failures().list.iter().any(|failure| failure.is_outage())
    }
}

impl Held {
    /// Takes the landings and losses of `news`, and gives it all that are before `complete`, in order. Returns
    /// the time of the first that is left.
    fn exchange(&mut self, news: &mut News, complete: Time) -> Time {
        self.landings.extend(news.landings.drain(..).map(|(to, Landing { time, slot })| ((time, to), slot)));
        let key = |Frame { time, from, to, label, .. }| (time, from, to, label);
        self.losses.extend(news.losses.drain(..).map(|loss| (key(loss.frame), loss)));
        while let Some(first) = self.landings.first_entry().filter(|first| first.key().0 < complete) {
            let ((time, to), slot) = first.remove_entry();
            news.landings.push((to, Landing { time, slot }));
        }
        while let Some(first) = self.losses.first_entry().filter(|first| first.key().0 < complete) {
            news.losses.push(first.remove());
        }
        let firsts =
            [self.landings.keys().next().map(|key| key.0), self.losses.keys().next().map(|key| key.0)];
        firsts.into_iter().flatten().fold(Time::NEVER, Time::min)
    }
}
