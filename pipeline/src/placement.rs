//! Which worker runs where.

use crate::ring::Patience;
use fabric::{Config, Shards, Topology};
use std::fmt;

/// The shards, the threads with their cores, and the thread of each worker.
#[derive(Clone, Debug)]
pub struct Placement {
    shards: Shards,
    /// By thread: its core, if it is pinned.
    cpus: Vec<Option<usize>>,
    /// By shard: the thread of its worker.
    pub(crate) ingress: Vec<usize>,
    pub(crate) fabric: Vec<usize>,
    pub(crate) egress: Vec<usize>,
    /// Whether no frame passes from one thread to another, so that none need wait for another.
    pub(crate) independent: bool,
}

/// Why a placement by hand does not fit the model.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlacementError {
    /// There are more shards than ports that carry traffic, or none.
    #[error("{asked} groups of workers do not fit; this scenario takes from 1 to {most}")]
    Shards {
        /// How many were asked for.
        asked: usize,
        /// How many there can be.
        most: usize,
    },
    /// The workers of a lone link were put on several threads.
    #[error("a lone link is a single worker; give it one core")]
    Link,
}

impl Placement {
    /// A thread on each of `cpus`, or one that is not pinned if there are none. Each has the ingress, fabric
    /// and egress worker of one shard: the stages of a window wait for each other, while shards run side by
    /// side. Cores beyond the number of ports that carry traffic stay unused. If each shard sends to one
    /// other alone, that one's egress worker goes with it, and frames never change cores.
    pub fn automatic(config: &Config, cpus: &[usize]) -> Self {
        let shards = Shards::split(config, cpus.len());
        let threads: Vec<usize> = (0..shards.count()).collect();
        let cpus = threads.iter().map(|&thread| cpus.get(thread).copied()).collect();
        let (mut egress, receivers) = (threads.clone(), shards.receivers(config));
        receivers.iter().flatten().enumerate().for_each(|(sender, &receiver)| egress[receiver] = sender);
        Self {
            shards,
            cpus,
            ingress: threads.clone(),
            fabric: threads,
            egress,
            independent: receivers.is_some(),
        }
    }

    /// A shard for each of `groups`, which gives the threads of its ingress, fabric and egress worker as
    /// indices into `cpus`. Several threads may have the same core.
    pub fn by_hand(config: &Config, cpus: &[usize], groups: &[[usize; 3]]) -> Result<Self, PlacementError> {
        let shards = Shards::split(config, groups.len());
        if shards.count() != groups.len() {
            return Err(PlacementError::Shards {
                asked: groups.len(),
                most: Shards::split(config, usize::MAX).count(),
            });
        }
        let mut used: Vec<usize> = groups.concat();
        used.sort_unstable();
        used.dedup();
        if matches!(config.topology, Topology::Link { .. }) && used.len() > 1 {
            return Err(PlacementError::Link);
        }
        let [ingress, fabric, egress] = [0, 1, 2].map(|stage| {
            groups.iter().map(|group| used.partition_point(|&index| index < group[stage])).collect()
        });
        Ok(Self {
            shards,
            cpus: used.iter().map(|&index| cpus.get(index).copied()).collect(),
            ingress,
            fabric,
            egress,
            independent: false,
        })
    }

    /// The split of the ports.
    pub fn shards(&self) -> &Shards {
        &self.shards
    }

    /// The core of each thread, if it is pinned.
    pub fn cpus(&self) -> impl Iterator<Item = Option<usize>> {
        self.cpus.iter().copied()
    }

    /// The shard whose arrivals and drops the sink of `shard` reports.
    #[inline]
    pub(crate) fn reported(&self, shard: usize) -> usize {
        if self.independent { self.egress[shard] } else { shard }
    }

    /// The shard whose sink reports the arrivals and drops of `shard`.
    #[inline]
    pub(crate) fn reporter(&self, shard: usize) -> usize {
        (0..self.egress.len()).find(|&sink| self.reported(sink) == shard).unwrap_or(shard)
    }

    /// The cores of the workers of `shard` that are pinned.
    pub fn cpus_of(&self, shard: usize) -> impl Iterator<Item = usize> {
        [&self.ingress, &self.fabric, &self.egress].into_iter().filter_map(move |at| self.cpus[at[shard]])
    }

    /// The cores of the ingress and the egress worker of `shard`, if they are pinned.
    pub fn end_cpus(&self, shard: usize) -> [Option<usize>; 2] {
        [self.cpus[self.ingress[shard]], self.cpus[self.egress[shard]]]
    }

    pub(crate) fn patience(&self, thread: usize) -> Patience {
        let sharers = self.cpus().filter(|&cpu| cpu == self.cpus[thread]).count();
        if sharers == 1 { Patience::OWN_CORE } else { Patience::SHARED_CORE }
    }
}

/// For example `core 0: ingress, fabric, egress of ports 0-31; core 1: …`.
impl fmt::Display for Placement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let stages = [("ingress", &self.ingress), ("fabric", &self.fabric), ("egress", &self.egress)];
        let thread = |(thread, cpu): (usize, Option<usize>)| {
            let jobs = (0..self.shards.count()).filter_map(|shard| {
                let here: Vec<_> =
                    stages.iter().filter(|(_, at)| at[shard] == thread).map(|(name, _)| *name).collect();
                let ports = self.shards.ports(shard);
                (!here.is_empty())
                    .then(|| format!("{} of ports {}-{}", here.join(", "), ports.start, ports.end - 1))
            });
            let core = cpu.map_or("any core".to_owned(), |cpu| format!("core {cpu}"));
            format!("{core}: {}", jobs.collect::<Vec<_>>().join(" and "))
        };
        out.write_str(&self.cpus().enumerate().map(thread).collect::<Vec<_>>().join("; "))
    }
}
