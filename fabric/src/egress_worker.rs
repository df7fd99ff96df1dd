//! Frames and requests in, deliveries and grants out.

use crate::{Admissions, Batch, Config, Counters, Network, Shards};
use egress::{Egress, Outcomes, Sink};
use primitives::{Frame, Request, Time, Timeline};

/// The egress ports of one shard.
pub struct EgressWorker {
    egress: Egress,
    requests: Timeline<Request>,
    due: Vec<Request>,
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
            requests: Timeline::default(),
            due: Vec::new(),
            granted: Vec::new(),
            outcomes: Outcomes::default(),
            owners: shards.owners(),
        }
    }

    /// Sends on the frames that have `landed`, reports to `sink`, answers the `requests` of every shard as far
    /// as frames and requests are both known, and fills the batch of `grants` for each shard.
    pub fn serve<'a>(
        &mut self,
        landed: &mut Batch<Frame>,
        admissions: &mut Admissions,
        requests: impl Iterator<Item = &'a mut Batch<Request>>,
        sink: &mut dyn Sink,
        grants: &mut [Batch<Frame>],
    ) {
        self.egress.land(&landed.items, landed.complete, &mut self.outcomes.delivered);
        landed.items.clear();
        self.report(admissions, landed.complete, sink);

        let (mut horizon, mut earliest) = (landed.complete, landed.earliest);
        for batch in requests {
            self.requests.append(&mut batch.items);
            horizon = horizon.min(batch.complete);
            earliest = earliest.min(batch.earliest);
        }
        self.requests.take_due(horizon, &mut self.due);
        self.egress.grant(&self.due, horizon, &mut self.granted);

        // A grant in flight counts as now, which spares a search for the first of them.
        let pending = if self.granted.is_empty() {
            self.requests.earliest().min(self.egress.earliest())
        } else {
            horizon
        };
        if let [only] = grants {
            std::mem::swap(&mut only.items, &mut self.granted);
        }
        for frame in self.granted.drain(..) {
            grants[usize::from(self.owners[usize::from(frame.from)])].items.push(frame);
        }
        for batch in grants {
            batch.complete = horizon;
            batch.earliest = earliest.min(pending);
        }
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
