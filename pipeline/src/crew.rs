//! The workers of one thread, and the steps of a window.

use crate::Placement;
use crate::exchange::Exchange;
use crate::ring::{Closed, Patience};
use egress::Sink;
use fabric::{
    Admissions, Batch, Config, Counters, EgressWorker, FabricWorker, Flight, IngressWorker, Network,
};
use ingress::Source;
use primitives::{Frame, Landing, Packet, Release};

/// All the wiring between workers.
struct Wiring {
    grants: Exchange<Batch<Frame>>,
    releases: Exchange<Batch<Release>>,
    requests: Exchange<Batch<Packet>>,
    admissions: Exchange<Admissions>,
    crossings: Exchange<Batch<Flight>>,
    landings: Exchange<Batch<Landing>>,
}

/// What one thread is given. It builds its workers itself, so that their memory is on its own NUMA node.
pub(crate) struct Crew<'a> {
    thread: usize,
    sources: Vec<(usize, &'a mut (dyn Source + Send))>,
    sinks: Vec<(usize, &'a mut (dyn Sink + Send))>,
    wiring: Wiring,
}

/// In the order of the crew's sources and sinks.
struct Workers {
    ingress: Vec<IngressWorker>,
    fabric: Vec<(usize, FabricWorker)>,
    egress: Vec<EgressWorker>,
}

impl<'a> Crew<'a> {
    pub(crate) fn for_each_thread(
        placement: &Placement,
        sources: Vec<&'a mut (dyn Source + Send)>,
        sinks: Vec<&'a mut (dyn Sink + Send)>,
    ) -> Vec<Self> {
        let threads = placement.cpus().count();
        let Placement { ingress, fabric, egress, .. } = placement;
        let own = |from, to| from == to;
        let all = |from: usize, to: usize| !placement.independent || from == to;
        let forward = |from: usize, to: usize| all(ingress[from], egress[to]);
        let mut grants =
            Exchange::connect(threads, egress, fabric, |from, to| forward(to, from), Batch::silence);
        let mut releases = Exchange::connect(threads, fabric, ingress, own, Batch::silence);
        let mut requests = Exchange::connect(threads, ingress, egress, forward, Batch::silence);
        let reports = |from, to| from == placement.reported(to);
        let mut admissions = Exchange::connect(threads, ingress, egress, reports, Admissions::default);
        let mut crossings = Exchange::connect(threads, fabric, fabric, all, Batch::silence);
        let mut landings = Exchange::connect(threads, fabric, egress, forward, Batch::silence);
        let crew = |thread| {
            let wiring = Wiring {
                grants: grants.remove(0),
                releases: releases.remove(0),
                requests: requests.remove(0),
                admissions: admissions.remove(0),
                crossings: crossings.remove(0),
                landings: landings.remove(0),
            };
            Self { thread, sources: Vec::new(), sinks: Vec::new(), wiring }
        };
        let mut crews: Vec<Self> = (0..threads).map(crew).collect();
        for (shard, (source, sink)) in sources.into_iter().zip(sinks).enumerate() {
            crews[ingress[shard]].sources.push((shard, source));
            crews[egress[shard]].sinks.push((shard, sink));
        }
        crews
    }

    /// Runs to the end. If another thread fails, its rings close, and this one stops too.
    pub(crate) fn run(mut self, config: &Config, network: &Network, placement: &Placement) -> Counters {
        let shards = placement.shards();
        let links = (0..shards.count()).filter(|&shard| placement.fabric[shard] == self.thread);
        let mut workers = Workers {
            ingress: self
                .sources
                .iter()
                .map(|(shard, _)| IngressWorker::new(config, network, shards, *shard))
                .collect(),
            fabric: links.map(|shard| (shard, FabricWorker::new(config, network, shards, shard))).collect(),
            egress: self
                .sinks
                .iter()
                .map(|(shard, _)| EgressWorker::new(config, network, shards, *shard))
                .collect(),
        };
        let patience = placement.patience(self.thread);
        while !workers.are_finished() && self.window(&mut workers, placement, patience).is_ok() {}
        self.sinks.iter_mut().for_each(|(_, sink)| sink.finish());
        workers.finish()
    }

    fn window(
        &mut self,
        workers: &mut Workers,
        placement: &Placement,
        patience: Patience,
    ) -> Result<(), Closed> {
        let Wiring { grants, releases, requests, admissions, crossings, landings } = &mut self.wiring;

        grants.send(patience)?;
        grants.receive(patience)?;
        for (shard, fabric) in &mut workers.fabric {
            fabric.inject(
                grants.inboxes(*shard),
                releases.between(*shard, *shard),
                landings.outboxes(*shard),
            );
        }
        releases.send(patience)?;

        releases.receive(patience)?;
        for (ingress, (shard, source)) in workers.ingress.iter_mut().zip(&mut self.sources) {
            ingress.admit(
                releases.between(*shard, *shard),
                *source,
                requests.outboxes(*shard),
                admissions.between(*shard, placement.reporter(*shard)),
            );
        }
        requests.send(patience)?;
        admissions.send(patience)?;

        for stage in 1..workers.fabric.first().map_or(0, |(_, fabric)| fabric.stages()) {
            if workers.fabric[0].1.is_shared(stage) {
                workers
                    .fabric
                    .iter_mut()
                    .for_each(|(shard, fabric)| fabric.export(stage, crossings.outboxes(*shard)));
                crossings.send(patience)?;
                crossings.receive(patience)?;
                workers
                    .fabric
                    .iter_mut()
                    .for_each(|(shard, fabric)| fabric.import(stage, crossings.inboxes(*shard)));
            }
            workers
                .fabric
                .iter_mut()
                .for_each(|(shard, fabric)| fabric.forward(stage, landings.outboxes(*shard)));
        }
        workers.fabric.iter().for_each(|(shard, fabric)| fabric.close_window(landings.outboxes(*shard)));
        landings.send(patience)?;

        landings.receive(patience)?;
        requests.receive(patience)?;
        admissions.receive(patience)?;
        for (egress, (shard, sink)) in workers.egress.iter_mut().zip(&mut self.sinks) {
            let (landed, admitted) =
                (landings.inboxes(*shard), admissions.between(placement.reported(*shard), *shard));
            egress.serve(landed, admitted, requests.inboxes(*shard), *sink, grants.outboxes(*shard));
        }
        Ok(())
    }
}

impl Workers {
    fn are_finished(&self) -> bool {
        self.ingress.iter().all(IngressWorker::is_finished)
            && self.fabric.iter().all(|(_, fabric)| fabric.is_finished())
            && self.egress.iter().all(EgressWorker::is_finished)
    }

    fn finish(self) -> Counters {
        let mut total = Counters::default();
        self.ingress.into_iter().for_each(|worker| total.merge(&worker.finish()));
        self.fabric.into_iter().for_each(|(_, worker)| total.merge(&worker.finish()));
        self.egress.into_iter().for_each(|worker| total.merge(&worker.finish()));
        total
    }
}
