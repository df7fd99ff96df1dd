//! In its steady state a simulation does not allocate. This is a program of its own, as it counts for the process.

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The packets and the allocations of a whole run.
fn count(traffic: &str, workers: usize, microseconds: u32) -> (u64, usize) {
    let scenario = format!("duration = '{microseconds}us'\n[[traffic]]\n{traffic}");
    let cores: Vec<_> =
        core_affinity::get_core_ids().unwrap().iter().map(|core| core.id).cycle().take(workers).collect();
    let simulation = tandem::Simulation::from_toml(&scenario, &[]).unwrap().on_cores(&cores);
    let region = Region::new(ALLOCATOR);
    let delivered = simulation.run().unwrap().totals.delivered;
    let change = region.change();
    (delivered, change.allocations + change.reallocations)
}

#[test]
fn no_packet_or_window_allocates() {
    for (traffic, workers) in [
        ("load = 0.8\nsize = 'imix'", 1),
        ("load = 0.8\nsize = 'imix'", 2),
        ("from = 0\nto = 63\nload = 1\narrivals = 'constant'\nsize = 64", 1),
        ("from = '1-8'\nto = 0\nload = 'saturate'\nsize = 64", 1),
    ] {
        let (short, long) = (count(traffic, workers, 400), count(traffic, workers, 800));
        let (packets, allocations) = (long.0 - short.0, long.1.saturating_sub(short.1));
        // Random traffic still sets a record now and then, at which a queue doubles its room. The further 400 µs
        // have 250 windows or more.
        assert!(packets > 50_000 && allocations < 100, "{traffic}: {allocations} for {packets} packets");
    }
}
