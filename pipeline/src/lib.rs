//! Runs the model's workers on pinned cores.
//!
//! A [`Placement`] splits the ports into shards and puts each shard's ingress, fabric and egress worker on a
//! thread. Workers on one thread take turns; between threads, batches go over bounded rings. Every thread
//! goes through the steps of a window in the same order, so none can wait for another that waits for it.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod crew;
mod exchange;
mod placement;
pub mod ring;

pub use placement::{Placement, PlacementError};

use crew::Crew;
use egress::{Reassembly, Sink};
use fabric::{Config, Counters, Topology};
use ingress::Source;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Why a run did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A worker panicked.
    #[error("a worker failed: {0}")]
    Panic(String),
    /// A thread could not be pinned.
    #[error("cannot run on core {0}; choose among the cores that `taskset -cp $$` lists")]
    Core(usize),
    /// Frames or credits were left over.
    #[error(
        "the fabric did not drain within the 106 days that the model's clock spans; raise the rates or lower the load"
    )]
    Unsettled,
}

/// Runs the model until every source is done and the fabric is empty. There is one source and one sink for
/// each of the placement's shards.
pub fn run(
    config: &Config,
    placement: &Placement,
    sources: &mut [impl Source + Send],
    sinks: &mut [impl Sink + Send],
) -> Result<Counters, Failure> {
    let sources = sources.iter_mut().map(|source| source as _).collect();
    if !config.flows.split_messages() {
        return run_threads(config, placement, sources, sinks.iter_mut().map(|sink| sink as _).collect());
    }
    let mut sinks: Vec<_> = sinks.iter_mut().map(|sink| Reassembly::new(sink, &config.flows)).collect();
    let mut counters =
        run_threads(config, placement, sources, sinks.iter_mut().map(|sink| sink as _).collect())?;
    for sink in &sinks {
        counters.splits.iter_mut().zip(&sink.counts).for_each(|(total, counts)| total.merge(counts));
    }
    Ok(counters)
}

fn run_threads<'a>(
    config: &Config,
    placement: &Placement,
    mut sources: Vec<&'a mut (dyn Source + Send)>,
    mut sinks: Vec<&'a mut (dyn Sink + Send)>,
) -> Result<Counters, Failure> {
    let shards = placement.shards().count();
    assert!(sources.len() == shards && sinks.len() == shards, "each shard has one source and one sink");
    let mut jobs: Vec<Box<dyn FnOnce() -> Counters + Send>> = match &config.topology {
        Topology::Link { .. } => vec![Box::new(|| {
            let counters = fabric::run_link(config, sources[0], sinks[0]);
            sinks[0].finish();
            counters
        })],
        Topology::Network(network) => Crew::for_each_thread(network, placement, sources, sinks)
            .into_iter()
            .map(|crew| Box::new(move || crew.run(config, network, placement)) as _)
            .collect(),
    };
    // A sweep makes thousands of tiny runs, for which a thread each would cost more than the run.
    let here = jobs.pop_if(|_| placement.cpus().eq([None]));
    let here = here.map(|job| catch_unwind(AssertUnwindSafe(job)).map_err(|panic| describe(&*panic)));
    let results: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = jobs
            .into_iter()
            .zip(placement.cpus())
            .map(|(job, cpu)| scope.spawn(move || pin(cpu).map(|()| job())))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| Err(describe(&*panic))))
            .collect()
    });
    let mut total = Counters::default();
    for result in results.into_iter().chain(here) {
        total.merge(&result?);
    }
    if total.unsettled { Err(Failure::Unsettled) } else { Ok(total) }
}

fn pin(cpu: Option<usize>) -> Result<(), Failure> {
    match cpu {
        Some(id) if !core_affinity::set_for_current(core_affinity::CoreId { id }) => Err(Failure::Core(id)),
        _ => Ok(()),
    }
}

fn describe(panic: &(dyn std::any::Any + Send)) -> Failure {
    let text =
        panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    Failure::Panic(text.unwrap_or("no reason given").to_owned())
}
