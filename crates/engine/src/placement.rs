//! Which worker runs where.

use crate::ring::Backoff;
use crate::{Config, Topology};
use fabric::Shards;
use std::fmt;

/// The shards, the threads with their cores, and the thread of each worker.
#[derive(Clone, Debug)]
pub struct Placement {
    shards: Shards,
    /// By thread: its core, if it is pinned.
    cpus: Vec<Option<usize>>,
    /// By shard: the core that was named for it, unless the placement is by hand.
    named: Vec<usize>,
    /// By shard: the thread of its worker.
    pub(crate) ingress: Vec<usize>,
    pub(crate) fabric: Vec<usize>,
    pub(crate) egress: Vec<usize>,
    /// Whether no frame passes from one thread to another, so that none need wait for another.
    pub(crate) independent: bool,
    /// By shard: the one whose arrivals and drops its sink reports, and the one whose sink reports its own.
    pub(crate) reported: Vec<usize>,
    pub(crate) reporter: Vec<usize>,
    /// Each thread that has a [`Task`](crate::Task), with what that is.
    tasks: Vec<(usize, String)>,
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
    /// A shard for each of `cpus`, with all its workers there; or one that is not pinned if there are none. The
    /// stages of a window wait for each other, while shards run side by side. Shards on one core take turns on one
    /// thread, and cores beyond the number of ports that carry traffic stay unused. If each shard sends to one
    /// other alone, that one's egress worker goes with it, and frames never change cores.
    pub fn automatic(config: &Config, cpus: &[usize]) -> Self {
        let shards = config.shards(cpus.len());
        let independent = config.network().filter(|_| !config.has_triggers);
        let (receivers, each) =
            (independent.and_then(|network| shards.receivers(network)), 0..shards.count());
        let mut this = Self::of_threads(shards, Vec::new(), Default::default());
        this.named = cpus.iter().copied().take(each.len()).collect();
        this.ingress = each.map(|shard| this.thread_on(cpus.get(shard).copied())).collect();
        (this.fabric, this.egress) = (this.ingress.clone(), this.ingress.clone());
        for (sender, &receiver) in receivers.iter().flatten().enumerate() {
            (this.egress[receiver], this.independent) = (this.ingress[sender], true);
            (this.reported[receiver], this.reporter[sender]) = (sender, receiver);
        }
        this
    }

    fn of_threads(
        shards: Shards,
        cpus: Vec<Option<usize>>,
        [ingress, fabric, egress]: [Vec<usize>; 3],
    ) -> Self {
        let own: Vec<_> = (0..shards.count()).collect();
        let (reported, reporter, tasks) = (own.clone(), own, Vec::new());
        Self {
            shards,
            cpus,
            named: Vec::new(),
            ingress,
            fabric,
            egress,
            independent: false,
            reported,
            reporter,
            tasks,
        }
    }

    /// The thread on `cpu`, which is added if there is none.
    fn thread_on(&mut self, cpu: Option<usize>) -> usize {
        self.cpus.iter().position(|&other| other == cpu).unwrap_or_else(|| {
            self.cpus.push(cpu);
            self.cpus.len() - 1
        })
    }

    /// Has the thread on `cpu` do the next of a run's tasks, which is called `name`. Panics if it has one already.
    pub fn add_task(&mut self, cpu: Option<usize>, name: String) {
        let thread = self.thread_on(cpu);
        self.add_task_to_thread(thread, name);
    }

    /// The same for a thread by its number, or for a new one that is not pinned if that is the next number.
    pub fn add_task_to_thread(&mut self, thread: usize, name: String) {
        assert!(self.tasks.iter().all(|task| task.0 != thread), "a thread takes one task");
        self.cpus.resize(self.cpus.len().max(thread + 1), None);
        self.tasks.push((thread, name));
    }

    /// The thread of each task.
    pub(crate) fn task_threads(&self) -> impl Iterator<Item = usize> {
        self.tasks.iter().map(|task| task.0)
    }

    /// The core of each task, if it is pinned.
    pub fn task_cpus(&self) -> impl Iterator<Item = Option<usize>> {
        self.task_threads().map(|thread| self.cpus[thread])
    }

    /// Whether its shards pair off, so that none waits for another.
    pub fn is_independent(&self) -> bool {
        self.independent
    }

    /// A shard for each of `groups`, which gives the threads of its ingress, fabric and egress worker as
    /// indices into `cpus`.
    ///
    /// # Errors
    ///
    /// If the ports cannot be split into that many shards, or a lone link is given several threads.
    pub fn by_hand(config: &Config, cpus: &[usize], groups: &[[usize; 3]]) -> Result<Self, PlacementError> {
        let shards = config.shards(groups.len());
        if shards.count() != groups.len() {
            return Err(PlacementError::Shards {
                asked: groups.len(),
                most: config.shards(usize::MAX).count(),
            });
        }
        let mut used: Vec<usize> = groups.concat();
        used.sort_unstable();
        used.dedup();
        if matches!(config.topology, Topology::Link { .. }) && used.len() > 1 {
            return Err(PlacementError::Link);
        }
        let threads = [0, 1, 2].map(|stage| {
            groups.iter().map(|group| used.partition_point(|&index| index < group[stage])).collect()
        });
        Ok(Self::of_threads(shards, used.iter().map(|&index| cpus.get(index).copied()).collect(), threads))
    }

    /// The split of the ports.
    pub fn shards(&self) -> &Shards {
        &self.shards
    }

    /// The core of each thread, if it is pinned.
    pub fn cpus(&self) -> impl Iterator<Item = Option<usize>> {
        self.cpus.iter().copied()
    }

    /// The cores in use. One that was named twice for an automatic placement is here twice.
    pub fn cores(&self) -> Vec<usize> {
        let others = self.cpus().flatten().filter(|cpu| !self.named.contains(cpu));
        self.named.iter().copied().chain(others).collect()
    }

    /// The cores of the workers of `shard` that are pinned.
    pub fn cpus_of(&self, shard: usize) -> impl Iterator<Item = usize> {
        [&self.ingress, &self.fabric, &self.egress].into_iter().filter_map(move |at| self.cpus[at[shard]])
    }

    /// The cores of the ingress and the egress worker of `shard`, if they are pinned.
    pub fn end_cpus(&self, shard: usize) -> [Option<usize>; 2] {
        [self.cpus[self.ingress[shard]], self.cpus[self.egress[shard]]]
    }

    #[inline]
    pub(crate) fn backoff(&self) -> Backoff {
        if self.cpus[0].is_some() { Backoff::OWN_CORE } else { Backoff::SHARED_CORE }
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
            let jobs =
                jobs.chain(self.tasks.iter().filter(|task| task.0 == thread).map(|task| task.1.clone()));
            let core = cpu.map_or("any core".to_owned(), |cpu| format!("core {cpu}"));
            format!("{core}: {}", jobs.collect::<Vec<_>>().join(" and "))
        };
        out.write_str(&self.cpus().enumerate().map(thread).collect::<Vec<_>>().join("; "))
    }
}
