//! Arrivals in, requests out.

use crate::timing::Timing;
use crate::{Admissions, Batch, Config, Counters, Network, Shards};
use ingress::{Ingress, Progress, Source};
use primitives::{Packet, Release, Time};

/// The ingress ports of one shard.
pub struct IngressWorker {
    ingress: Ingress,
    least_control: Time,
    /// Every arrival before this has been offered.
    complete: Time,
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
            least_control: timing.least_control(),
            complete: Time::ZERO,
            owners: shards.owners(),
            finished: false,
        }
    }

    /// Admits arrivals as far as the `releases` are known, and fills the batch of `requests` for each shard.
    pub fn admit(
        &mut self,
        releases: &mut Batch<Release>,
        source: &mut dyn Source,
        requests: &mut [Batch<Packet>],
        admissions: &mut Admissions,
    ) {
        self.ingress.release(&releases.items, self.complete);
        releases.items.clear();
        self.finished = releases.complete == Time::NEVER;
        let progress =
            if self.finished { Progress::DONE } else { source.offer(releases.complete, &mut self.ingress) };

        self.complete = progress.complete;
        Batch::deal(&mut self.ingress.admitted, requests, |packet| self.owners[usize::from(packet.to)]);
        for batch in requests {
            batch.complete = progress.complete + self.least_control;
            batch.earliest = progress.next + self.least_control;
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
