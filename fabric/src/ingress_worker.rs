//! Arrivals in, requests out.

use crate::timing::Timing;
use crate::{Admissions, Batch, Config, Counters, Network, Shards};
use ingress::{Ingress, Progress, Source};
use primitives::{Release, Request, Time};
use topologies::Tree;

/// The ingress ports of one shard.
pub struct IngressWorker {
    ingress: Ingress,
    tree: Tree,
    timing: Timing,
    owners: Vec<u16>,
    finished: bool,
}

impl IngressWorker {
    /// The worker of `shard`.
    pub fn new(config: &Config, network: &Network, shards: &Shards, shard: usize) -> Self {
        let timing = Timing::new(network);
        // Twice what arrives while the slowest request is answered, so that the scheduler always sees some.
        let round_trip = timing.control[timing.control.len() - 1] * 2 + timing.hop;
        let backlog = config.port_rate.bytes_in(round_trip * 2).saturating_add(4 * u64::from(config.mtu));
        Self {
            ingress: Ingress::new(config.ingress(config.ports(), backlog), shards.ports(shard)),
            tree: network.tree.clone(),
            timing,
            owners: shards.owners(),
            finished: false,
        }
    }

    /// Admits arrivals as far as the `releases` are known, and fills the batch of `requests` for each shard.
    pub fn admit(
        &mut self,
        releases: &mut Batch<Release>,
        source: &mut dyn Source,
        requests: &mut [Batch<Request>],
        admissions: &mut Admissions,
    ) {
        releases.items.drain(..).for_each(|release| self.ingress.release(release));
        self.finished = releases.complete == Time::NEVER;
        let progress =
            if self.finished { Progress::DONE } else { source.offer(releases.complete, &mut self.ingress) };

        for packet in self.ingress.admitted.drain(..) {
            let height = self.tree.height(packet.from, packet.to);
            assert!(height >= self.timing.least_height, "traffic between ports that were not declared");
            let request = Request { time: packet.arrival + self.timing.control[height], packet };
            requests[usize::from(self.owners[usize::from(packet.to)])].items.push(request);
        }
        for batch in requests {
            batch.complete = progress.complete + self.timing.least_control();
            batch.earliest = progress.next + self.timing.least_control();
        }
        std::mem::swap(&mut admissions.dropped, &mut self.ingress.dropped);
        std::mem::swap(&mut admissions.arrivals, &mut self.ingress.log);
        admissions.complete = progress.complete;
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// Its counts, at the end.
    pub fn finish(mut self) -> Counters {
        Counters {
            offered: self.ingress.offered(),
            unsettled: self.ingress.stranded_bytes() > 0,
            ..Counters::default()
        }
    }
}
