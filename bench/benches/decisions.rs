//! Times one decision of each scheduler, with every flow backlogged.

use credit_sched::{Discipline, Instance, Scheduler, Setup, Time};
use criterion::{BenchmarkId, Criterion, SamplingMode};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::Duration;

fn disciplines() -> Vec<(&'static str, Discipline)> {
    vec![
        ("tq-smooth", Discipline::TqSmooth),
        ("tq", Discipline::Tq),
        ("drr", Discipline::Drr),
        ("rr", Discipline::RoundRobin),
        ("global-rr", Discipline::GlobalRoundRobin),
        ("fifo", Discipline::Fifo),
        ("priority", Discipline::Priority),
        ("dtable", Discipline::DeficitTable(Default::default())),
        ("scfq", Discipline::Scfq),
        ("qfq+", Discipline::QfqPlus(8)),
        ("qfq", Discipline::QfqPlus(1)),
        ("wfq", Discipline::Wfq),
        ("wf2q", Discipline::Wf2q),
        ("msfq", Discipline::Msfq),
        ("msf2q", Discipline::Msf2q),
        ("wtb", Discipline::TokenBucket(Default::default())),
    ]
}

const FLOWS: [usize; 5] = [4, 64, 1_024, 32_768, 65_536];
/// Each flow has one frame size, drawn from the range. Mixed sizes make the branches hard to predict.
const SIZES: [(&str, RangeInclusive<u16>); 2] = [("64B", 64..=64), ("mixed", 64..=1_518)];
const MTU: u64 = 1_522;
const PS_PER_BYTE_AT_100G: u64 = 80;

/// A scheduler whose flows each have two frames queued, for ever.
struct Backlog {
    scheduler: Instance,
    sizes: Vec<u16>,
    now: Time,
}

impl Backlog {
    fn new(discipline: &Discipline, flows: usize, sizes: RangeInclusive<u16>) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let sizes: Vec<u16> = (0..flows).map(|_| random.random_range(sizes.clone())).collect();
        let mut scheduler = black_box(discipline).build(&Setup::new(flows, MTU));
        for (flow, &size) in sizes.iter().enumerate() {
            scheduler.enqueue(Time::ZERO, flow, size.into(), true);
            scheduler.enqueue(Time::ZERO, flow, size.into(), false);
        }
        Self { scheduler, sizes, now: Time::ZERO }
    }

    #[inline]
    fn decide(&mut self) -> usize {
        let flow = self.scheduler.select(self.now).expect("every flow is backlogged");
        let cost = u64::from(self.sizes[flow]);
        self.scheduler.charge(flow, cost, Some(cost));
        self.scheduler.enqueue(self.now, flow, cost, false);
        self.now = Time::from_ps(self.now.ps() + cost * PS_PER_BYTE_AT_100G);
        flow
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(150))
        .sample_size(20)
        .nresamples(2_000)
        .configure_from_args();
    for (name, discipline) in disciplines() {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for (mix, sizes) in SIZES {
            for flows in FLOWS {
                let mut backlog = None;
                group.bench_function(BenchmarkId::new(mix, flows), |bencher| {
                    let backlog =
                        backlog.get_or_insert_with(|| Backlog::new(&discipline, flows, sizes.clone()));
                    bencher.iter(|| backlog.decide());
                });
            }
        }
        group.finish();
    }
    criterion.final_summary();
}
