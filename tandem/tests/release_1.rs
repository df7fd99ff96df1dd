//! A program that uses every public item of the first release's library. It must compile as it is, so it is never
//! edited: a later release's items get a file of their own.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::{BTreeMap, VecDeque};
use std::fmt::{Debug, Display};
use std::process::ExitCode;
use std::time::Duration;
use tandem::result::{
    Bin, Bottleneck, Cause, ClassLatency, Completions, Deviation, Device, Egress, Extent, Fabric, Figures,
    FlowLatency, Generated, Host, Latency, Limit, Link, LinkStage, Losses, Mbufs, Mode, Percentiles, Point,
    PortLatency, Profile, ReadError, SharedWire, Slowdown, Splitting, Stages, Traffic, Verdict, Window,
};
use tandem::scheduler::{Arrival, Flow, Line, Scheduler};
use tandem::{Error, Group, InputError, Packet, Progress, Report, Simulation};

macro_rules! traits {
    ($type:ty: $($bound:path),*) => {
        const _: fn() = || {
            fn has<T: Send $(+ $bound)*>() {}
            has::<$type>();
        };
    };
}

macro_rules! fields {
    ($type:ident is $($bound:path),*; $($field:ident: $of:ty,)*) => {
        traits!($type: Sync $(, $bound)*);
        $(const _: fn(&$type) -> &$of = |value| &value.$field;)*
    };
}

macro_rules! variants {
    ($type:ident is $($bound:path),*; $($variant:ident,)*) => {
        traits!($type: Sync $(, $bound)*);
        const _: &[$type] = &[$($type::$variant),*];
    };
}

fields!(Report is Clone, Debug, PartialEq, Serialize, DeserializeOwned;
    format: u64, mode: Mode, scenario: serde_json::Value, totals: Figures, traffic: Vec<Traffic>,
    drops: BTreeMap<String, u64>, saturated: bool, window: Window, latency_histogram: Vec<Bin>,
    latency: Option<Latency>, fabric: Fabric, egress: Egress, host: Host,
);
fields!(Completions is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    count: u64, completed: u64, broken: u64, unfinished: u64, unstarted: u64, unrecorded: u64,
    mean_bytes: f64, expected_bytes: Option<f64>, finish_ns: f64, fct_ns: Percentiles, slowdown: Slowdown,
);
fields!(Slowdown is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    mean: f64, p50: f64, p99: f64, max: f64,
);
fields!(ClassLatency is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    class: u8, profile: Profile,
);
fields!(FlowLatency is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    from: u16, to: u16, class: u8, latency_ns: Percentiles,
);
fields!(Latency is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    totals: Profile, traffic: Vec<Profile>, classes: Vec<ClassLatency>, ports: Vec<PortLatency>,
    flows: Vec<FlowLatency>,
);
fields!(Point is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    percentile: f64, ns: f64,
);
fields!(PortLatency is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    port: u16, latency_ns: Percentiles,
);
fields!(Profile is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    latency_ns: Percentiles, stages: Stages, curve: Vec<Point>,
);
fields!(Stages is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    grant_ns: Percentiles, fabric_ns: Percentiles, reorder_ns: Percentiles, egress_ns: Percentiles,
);
fields!(Bin is Clone, Copy, Debug, PartialEq, Serialize, DeserializeOwned;
    from_ns: f64, to_ns: f64, count: u64,
);
variants!(Cause is Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned;
    Core, Receive, Model, Transmit, Pool, Missed, Refused, Link, Wire, Other,
);
fields!(Device is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    port: u16, missed: u64, no_mbuf: u64, rx_errors: u64, tx_errors: u64, refused: u64, queues: u16,
    link_downs: u64, wire: Option<SharedWire>, generated: Option<Generated>,
);
fields!(Extent is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    min: f64, mean: f64, max: f64,
);
fields!(Fabric is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    requests: u64, grants: u64, refunded_subunits: u64, peak_queue_bytes: Vec<u64>, stages: Vec<LinkStage>,
    bottleneck: Option<Bottleneck>, unreachable_ports: Vec<u16>, links: Vec<Link>,
);
fields!(Figures is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    offered: u64, delivered: u64, dropped: u64, gbps: f64, line_gbps: f64, mpps: f64,
    latency_ns: Percentiles, wait_ns: Extent, drops: BTreeMap<String, u64>, saturated: bool,
    fairness: Option<f64>, flows: Option<Completions>,
);
fields!(Generated is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    sent: u64, returned: u64, round_trip_ns: Percentiles,
);
fields!(Host is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    wall_s: f64, mpps: f64, cores: Vec<usize>, verdict: Option<Verdict>, limits: Vec<Limit>,
    losses: Option<Losses>, skipped_s: Option<f64>, lateness_ns: Option<Percentiles>, overloads: Option<u64>,
    mbufs: Option<Mbufs>, devices: Vec<Device>, notes: Vec<String>,
);
fields!(Limit is Clone, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned;
    cause: Cause, port: Option<u16>, cores: Vec<usize>,
);
fields!(Losses is Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned;
    model: u64, host: u64, nic: u64,
);
fields!(Mbufs is Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned;
    pool: u64, in_use: u64,
);
variants!(Mode is Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned;
    Sim, Run,
);
fields!(Percentiles is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    count: u64, min: f64, mean: f64, p50: f64, p90: f64, p99: f64, p999: f64, p9999: f64, max: f64,
);
fields!(SharedWire is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    peak_load: f64, backlog_ns: f64, overloaded: bool,
);
fields!(Traffic is Clone, Debug, PartialEq, Serialize, DeserializeOwned;
    name: String, figures: Figures,
);
variants!(Verdict is Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned;
    Ok, HostLimited,
);
fields!(Window is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    from_ns: f64, to_ns: f64,
);
fields!(Deviation is Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned;
    from: u16, to: u16, class: u8, lag_bytes: u64, lead_bytes: u64, longest_burst: u64,
);
fields!(Egress is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    reordered: u64, gps: Vec<Deviation>, splitting: Vec<Splitting>,
);
fields!(Splitting is Clone, Copy, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    class: u8, messages: u64, packets: u64, header_bytes: u64, overhead: f64,
);
fields!(Bottleneck is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    name: String, usage: f64,
);
fields!(Link is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    id: u32, from: String, to: String, stage: usize, usage: f64, peak_queue_bytes: u64,
);
fields!(LinkStage is Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned;
    name: String, links: usize, mean_use: f64, max_use: f64, peak_queue_bytes: u64,
);
fields!(Packet is Clone, Copy, Debug, PartialEq, Eq;
    traffic: usize, from: usize, to: usize, class: u8, bytes: u32, arrival_ps: u64, start_ps: Option<u64>,
    departure_ps: Option<u64>, channel: Option<usize>, drop: Option<&'static str>,
);
fields!(Arrival is Clone, Copy, Debug;
    flow: usize, bytes: u32, time_ps: u64,
);
fields!(Line is Clone, Debug;
    flows: Vec<Flow>, mtu: u32, channel_bps: Vec<u64>,
);
fields!(Flow is Clone, Copy, Debug;
    from: usize, class: u8, weight: f64, priority: i32,
);

traits!(Simulation:);
traits!(Progress: Sync, Clone, Debug);
traits!(Group: Sync, Clone, Copy, Debug, PartialEq, Eq);
traits!(Report: Display);
traits!(Error: Sync, std::error::Error, From<InputError>);
traits!(InputError: Sync, std::error::Error, Clone, PartialEq, Eq);
traits!(ReadError: Sync, std::error::Error);
const _: fn(u64) -> ReadError = ReadError::NewerFormat;
const _: fn(String) -> ReadError = ReadError::Malformed;
const _: fn() -> ExitCode = tandem::command_line;
const _: fn(Simulation, &[Group]) -> Simulation = Simulation::placed;
const _: fn(usize, usize, usize) -> Group = Group::new;

struct InOrder(VecDeque<usize>);

impl Scheduler for InOrder {
    fn enqueue(&mut self, packet: Arrival) {
        self.0.push_back(packet.flow);
    }

    fn dequeue(&mut self, _now_ps: u64) -> usize {
        self.0.pop_front().unwrap()
    }
}

#[test]
fn a_simulation_is_set_up_run_and_read() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("one.csv"), "arrival_ns,from,to,bytes\n0,0,1,980").unwrap();
    let simulation = Simulation::from_toml("", &["seed=2".to_owned()])?
        .with_trace(folder.path().join("one.csv"))?
        .on_cores(&[])
        .with_packet_file(std::io::sink())
        .with_detail()
        .with_flow_latency(&[1])?
        .with_egress_scheduler(|_: &Line| InOrder(VecDeque::new()));
    let (warnings, progress): (Vec<InputError>, Progress) =
        (simulation.warnings().collect(), simulation.progress());
    let (report, packets): (Report, Vec<Packet>) = simulation.run_with_packets()?;
    let _: (Duration, Option<f64>) = (progress.modelled(), progress.fraction());
    assert_eq!((warnings.len(), packets.len(), packets[0].bytes), (0, 1, 980));

    let read: Result<Report, ReadError> = Report::from_json(&report.to_json());
    assert_eq!(read.unwrap().totals, report.totals);
    let _: Vec<(&'static str, Percentiles)> = Stages::default().named().collect();
    let short = ["duration=10us".to_owned(), "warmup=0s".to_owned()];
    assert!(Simulation::load(None, &short)?.run()?.totals.delivered > 0);
    Ok(())
}

#[test]
fn an_error_is_made_and_taken_apart() {
    let made = InputError::new("problem", "mend").in_origin("file").on_line(3, "text").at_key("key");
    let parts = match Error::from(made) {
        Error::Input(fault) => {
            format!("{:?}", (fault.origin(), fault.line(), fault.key(), fault.problem(), fault.mend()))
        }
        Error::Output { what, cause, .. } => format!("{what}: {}", cause.kind()),
        Error::Failed(reason) => reason,
        _ => String::new(),
    };
    assert_eq!(parts, r#"(Some("file"), Some(3), Some("key"), "problem", "mend")"#);
}
