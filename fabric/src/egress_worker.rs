//! Frames and requests in, deliveries and grants out.

use crate::timing::Timing;
use crate::{Admissions, Batch, Config, Counters, Network, Shards};
use egress::{Egress, Outcomes, Sink};
use primitives::{Frame, Landing, Packet, Time};
use topologies::Tree;

/// The egress ports of one shard.
pub struct EgressWorker {
    egress: Egress,
    tree: Tree,
    timing: Timing,
    landed: Vec<Landing>,
    granted: Vec<Frame>,
    outcomes: Outcomes,
    owners: Vec<u16>,
}

impl EgressWorker {
    /// The worker of `shard`.
    pub fn new(config: &Config, network: &Network, shards: &Shards, shard: usize) -> Self {
        let egress = egress::Config { credit: network.credit.clone(), line: config.line() };
        Self {
            egress: Egress::new(egress, shards.ports(shard)),
            tree: network.tree.clone(),
            timing: Timing::new(network),
            landed: Vec::new(),
            granted: Vec::new(),
            outcomes: Outcomes::default(),
            owners: shards.owners(),
        }
    }

    /// Sends on the frames that have `landed`, reports to `sink`, answers the `requests` of every shard as far
    /// as frames and requests are both known, and fills the batch of `grants` for each shard.
    pub fn serve<'a>(
        &mut self,
        landed: impl Iterator<Item = &'a mut Batch<Landing>>,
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
        self.egress.land(&self.landed, horizon, &mut self.outcomes.delivered);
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
        let (height_of, Timing { least_height, control, .. }) = (self.tree.heights(), &self.timing);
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
    pub fn finish(self) -> Counters {
        Counters {
            messages: self.egress.messages(),
            unsettled: !self.egress.is_settled(),
            ..Counters::default()
        }
    }
}
