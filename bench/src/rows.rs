//! The table of what is measured. Neighbours that name the same job share a run of it.

use crate::job::Job::{Decision, RteSched, Testpmd};
use crate::job::Metric::{LatenessP50, LineMpps, Mpps, Nanoseconds, PeakMemory, Wall};
use crate::job::{Job, Tandem};
use crate::row::Goal::{AtMost, KeepsUp, RatioAtLeast, RatioAtMost};
use crate::row::Row;

/// Every row. The null ports of a host-limited row offer `offered_mpps` in all.
pub(crate) fn all(offered_mpps: f64) -> Vec<Row> {
    let flood = |scenario, ports, bytes| Tandem::live(scenario).offering(offered_mpps, ports, bytes);
    let (pair_64, pair_1518) = (flood("pair-64", 2, 64), flood("pair-1518", 2, 1518));
    let (mesh_64, mesh_1518) = (flood("mesh-64", 16, 64), flood("mesh-1518", 16, 1518));
    let half = |flood: &Tandem| Job::AtHalfRate(flood.clone());

    let sim_64 = Tandem::sim("uniform");
    let sim_1024 = sim_64.set("topology.stages=5").set("duration=500us");
    let sim_4096 = sim_64.set("topology.stages=6").set("duration=1ms");
    let sparse_4096 = sim_4096.set("traffic.0.to=0-15").set("traffic.0.load=0.003");
    let buffered = sim_64.set("switch.model=buffered").set("traffic.0.load=0.6").set("duration=3ms");
    let short = sim_64.set("duration=1ms");
    let sweep = Tandem::sweep("uniform", 40).set("duration=1ms");
    let qfq_plus = |name, decision, baseline, its_decision, bound| {
        Row::new(name, Decision(decision), Nanoseconds)
            .against(baseline, Decision(its_decision))
            .goal(RatioAtMost(bound))
    };

    vec![
        Row::new("testpmd", Testpmd, Mpps).against("rte_sched", RteSched),
        Row::new("live-line-rate", Tandem::live("line-rate"), LineMpps)
            .against("rte_sched", RteSched)
            .goal(KeepsUp(8.13))
            .goal(RatioAtLeast(0.6)),
        Row::new("live-pair-64", &pair_64, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(1.0)),
        Row::new("live-2-cores-64", pair_64.cores(2), Mpps)
            .against("1 core", &pair_64)
            .goal(RatioAtLeast(1.4)),
        Row::new("live-lateness-64", half(&pair_64), LatenessP50).goal(AtMost(2.0)),
        Row::new("live-pair-1518", &pair_1518, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(1.0)),
        Row::new("live-2-cores-1518", pair_1518.cores(2), Mpps)
            .against("1 core", &pair_1518)
            .goal(RatioAtLeast(1.4)),
        Row::new("live-lateness-1518", half(&pair_1518), LatenessP50).goal(AtMost(2.0)),
        Row::new("live-mesh-64", mesh_64, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(0.5)),
        Row::new("live-mesh-1518", mesh_1518, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(0.5)),
        Row::new("sim-64-ports", &sim_64, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(0.4)),
        Row::new("sim-buffered", buffered, Mpps).against("rte_sched", RteSched).goal(RatioAtLeast(0.08)),
        Row::new("sim-1024-ports", &sim_1024, Mpps)
            .against("64 ports", &sim_64)
            .goal(RatioAtLeast(1.0 / 3.0)),
        Row::new("sim-2-cores-1024", sim_1024.cores(2), Mpps)
            .against("1 core", &sim_1024)
            .goal(RatioAtLeast(1.4)),
        Row::new("sim-4096-all-to-all", sim_4096, PeakMemory).goal(AtMost(2048.0)).once(),
        Row::new("sim-4096-sparse", sparse_4096, PeakMemory).once(),
        Row::new("tenfold-time", &sim_64, Wall).against("1 ms", &short).goal(RatioAtMost(11.0)),
        Row::new("tenfold-memory", &sim_64, PeakMemory).against("1 ms", &short).goal(RatioAtMost(1.1)),
        Row::new("tenfold-packets-time", sim_64.packets(), Wall)
            .against("1 ms", short.packets())
            .goal(RatioAtMost(11.0)),
        Row::new("tenfold-packets-memory", sim_64.packets(), PeakMemory)
            .against("1 ms", short.packets())
            .goal(RatioAtMost(1.1)),
        Row::new("sweep-2-cores", sweep.cores(2), Mpps).against("1 core", &sweep).goal(RatioAtLeast(1.8)),
        Row::new("sweep-tenfold", Tandem::sweep("tiny", 10_000), Wall)
            .against("1,000 runs", Tandem::sweep("tiny", 1000))
            .goal(RatioAtMost(11.0)),
        Row::new("decision-64B", Decision("tq-smooth/64B/64"), Nanoseconds).goal(AtMost(6.72)),
        Row::new("decision-mixed", Decision("tq-smooth/mixed/64"), Nanoseconds).goal(AtMost(6.72)),
        qfq_plus("qfq+-flat", "qfq+/mixed/32768", "64 flows", "qfq+/mixed/64", 1.5),
        qfq_plus("qfq+-aggregates", "qfq+/mixed/1024", "M = 1", "qfq/mixed/1024", 1.0),
        qfq_plus("qfq+-drr-64", "qfq+/mixed/64", "drr", "drr/mixed/64", 2.5),
        qfq_plus("qfq+-drr-32768", "qfq+/mixed/32768", "drr", "drr/mixed/32768", 2.5),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use scenario::{Demo, Scenario};

    #[test]
    fn every_rows_scenario_loads_without_a_warning() {
        let rows = all(40.0);
        for job in rows.iter().flat_map(Row::jobs) {
            let (Job::Tandem(tandem) | Job::AtHalfRate(tandem)) = job else { continue };
            let arguments = tandem.arguments();
            let path = format!("{}/../{}", env!("CARGO_MANIFEST_DIR"), arguments[1]);
            let sets: Vec<String> = arguments[2..]
                .chunks(2)
                .filter(|pair| pair[0] == "--set")
                .map(|pair| pair[1].clone())
                .collect();
            let demo = if arguments[0] == "run" { Demo::Live } else { Demo::Sim };
            let loaded =
                Scenario::load(Some(&path), demo, &sets).unwrap_or_else(|error| panic!("{job}: {error}"));
            assert!(loaded.warnings().is_empty(), "{job}: {:?}", loaded.warnings());
        }
    }
}
