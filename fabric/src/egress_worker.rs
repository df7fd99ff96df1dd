//! Frames and requests in, deliveries and grants out.

use crate::timing::Timing;
use crate::{Admissions, Batch, Config, Counters, Interior, MeshWorker, Network, Shards};
use egress::{Egress, Outcomes, Sink};
use primitives::{Frame, Landing, Loss, Packet, Time};

/// The egress ports of one shard.
pub struct EgressWorker {
    egress: Egress,
    interior: Interior,
    timing: Timing,
    landed: Vec<Landing>,
    granted: Vec<Frame>,
    outcomes: Outcomes,
    /// By ingress port: the shard that takes its grants.
    owners: Vec<u16>,
}

impl EgressWorker {
    /// The worker of `shard`.
    pub fn new(config: &Config, network: &Network, shards: &Shards, shard: usize) -> Self {
        let egress = egress::Config { credit: network.credit.clone(), line: config.line() };
        Self {
            egress: Egress::new(egress, shards.ports(shard)),
            interior: network.interior.clone(),
            timing: Timing::new(network),
            landed: Vec::new(),
            granted: Vec::new(),
            outcomes: Outcomes::default(),
            owners: match network.interior {
                Interior::Uniform(_) => shards.owners(),
                Interior::General(_) => vec![MeshWorker::SHARD as u16; config.ports()],
            },
        }
    }

    /// Sends on the frames that have `landed`, drops the `lost`, reports to `sink`, answers the `requests` of every shard as far
    /// as frames and requests are both known, and fills the batch of `grants` for each shard.
    pub fn serve<'a>(
        &mut self,
        landed: impl Iterator<Item = &'a mut Batch<Landing>>,
        lost: &mut Batch<Loss>,
        admissions: &mut Admissions,
        requests: impl Iterator<Item = &'a mut Batch<Packet>>,
        sink: &mut dyn Sink,
        grants: &mut [Batch<Frame>],
    ) {
        let (mut horizon, mut earliest) = (Time::NEVER, Time::NEVER);
        // All of a port's frames come from one shard, so they stay in order.
        for batch in landed {
            batch.move_to(&mut self.landed);
            (horizon, earliest) = (horizon.min(batch.complete), earliest.min(batch.earliest));
        }
        let delivered = &mut self.outcomes.delivered;
        if lost.items.is_empty() {
            self.egress.land(&self.landed, horizon, delivered);
        } else {
            self.egress.land_and_lose(&self.landed, &lost.items, horizon, delivered, &mut admissions.dropped);
            lost.items.clear();
        }
        self.landed.clear();
        self.report(admissions, horizon, sink);

        for batch in requests {
            self.request(&batch.items);
            batch.items.clear();
            (horizon, earliest) = (horizon.min(batch.complete), earliest.min(batch.earliest));
        }
        self.egress.grant(horizon, &mut self.granted);
        sink.inspect(&self.egress, horizon);

        // A grant in flight counts as now, which spares a search for the first of them.
        let pending = if self.granted.is_empty() { self.egress.earliest() } else { horizon };
        Batch::deal(&mut self.granted, grants, |frame| self.owners[usize::from(frame.from)]);
        for batch in grants {
            batch.complete = horizon;
            batch.earliest = earliest.min(pending);
        }
    }

    fn request(&mut self, packets: &[Packet]) {
        let Timing { least_height, control, .. } = &self.timing;
        let height_of = match &self.interior {
            Interior::Uniform(uniform) => uniform.tree.heights(),
            Interior::General(mesh) => {
                let slowest = control[control.len() - 1];
                // Without a credit scheduler the slowest request takes no time.
                return self
                    .egress
                    .request(packets, |packet| mesh.latencies.one_way(packet.from, packet.to).min(slowest));
            }
        };
        let (least_height, delays) = (*least_height, &control[*least_height..]);
        self.egress.request(packets, move |packet| {
            *delays
                .get(height_of(packet.from, packet.to).wrapping_sub(least_height))
                .expect(Network::UNDECLARED)
        });
    }

    fn report(&mut self, admissions: &mut Admissions, now: Time, sink: &mut dyn Sink) {
        std::mem::swap(&mut self.outcomes.dropped, &mut admissions.dropped);
        std::mem::swap(&mut self.outcomes.arrivals, &mut admissions.arrivals);
        self.outcomes.arrivals_complete = admissions.complete;
        self.outcomes.now = now;
        sink.accept(&self.outcomes);
        self.outcomes.clear();
    }

    /// Whether it has had its last window.
    pub fn is_finished(&self) -> bool {
        self.outcomes.now == Time::NEVER
    }

    /// Its counts, at the end.
    pub fn finish(mut self) -> Counters {
        Counters {
            messages: self.egress.messages(),
            unsettled: !self.egress.is_settled(),
            lines: self.egress.line_counts(),
            ..Counters::default()
        }
    }
}
