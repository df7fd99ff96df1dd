//! `tandem run`.

pub(super) mod devices;
mod generated;
mod host;
mod meter;
mod verdict;
mod watch;
mod workers;

pub(super) use workers::Workers;

use super::cores;
use super::flags::Flags;
use super::output::{Outputs, tell};
use crate::placement::Cores;
use crate::workload::{self, TrafficSink, TrafficSource};
use crate::{Error, Report};
use dataplane::{Attached, Dpdk, LiveSink, LiveSource, Worked, Worker};
use host::{RunRecord, processor_time};
use meter::{Counts, Flows, Meter};
use scenario::{Demo, Scenario};
use signal_hook::consts::{SIGINT, SIGTERM};
use stats::{Feed, Layout, Mode, Recorder, Run, WhenFull};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use watch::{Monitor, Subject, Watch};

const EXAMPLES: &str = "\
Examples:
  tandem run
  tandem run --set topology.port_rate=25G --set duration=10s --json
  sudo tandem run taps --cores 3 --out results
  sudo tandem run lab.toml --cores 2-9 --set ingress.pack=4KiB --set live.delay=10us
  sudo tandem run lab.toml --placement ingress=2,fabric=2,egress=2,io=3-6

Without a duration it runs until SIGINT or SIGTERM, and then prints its result.";

/// Carry real frames between DPDK ports, on pinned cores
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    flags: Flags,

    #[command(flatten)]
    watch: watch::Flags,
}

pub(crate) fn execute(Args { flags, watch }: &Args) -> Result<(), Error> {
    let scenario = Scenario::load(flags.scenario.as_deref(), Demo::Live, &flags.set)?;
    devices::check(&scenario)?;
    let config = engine::Config { log_arrivals: flags.packets.is_some(), ..scenario.model() };
    let cores = flags.cores().unwrap_or_else(|| Cores::Listed(cores::spare().into_iter().collect()));
    let workers = Workers::place(&scenario, &config, &cores, &flags.placement)?;
    let placement = &workers.placement;
    for core in workers.idle_io_cores(&flags.placement) {
        let fix = "give the devices of its group more `queues`, or leave it out";
        tell(format_args!("warning: io={core} in --placement has no receive queue to read; {fix}"));
    }
    // Before any thread is started that reads counters, writes files or serves metrics.
    dataplane::keep_off(&Vec::from_iter(placement.cpus().flatten()));
    let mut watch = Watch::open(watch, flags.detail(&config)?)?;
    let mut inputs = [devices::captures(&scenario, "rx_pcap"), scenario.traffic_files()].concat();
    inputs.extend(scenario.topology_file().map(Into::into));
    let mut outputs = Outputs::open(flags, &inputs)?;
    let (mut offers, mut traffic_sinks) = match devices::traffic_entries(&scenario) {
        0 => Default::default(),
        _ => workload::open(&scenario, &config, placement, flags.out.is_some())?,
    };
    let stop = stop_on_signals()?;
    let dpdk = devices::open(&scenario, &config, &workers, &stop)
        .map_err(|error| super::doctor::advise(&scenario, &workers, error))?;

    let first_device_entry = Some(devices::traffic_entries(&scenario) as u16);
    let layout = Layout { first_device_entry, has_queues: config.packs.is_some(), ..Layout::default() };
    let meters = placement.shards().count() + placement.task_cpus().count();
    let recording =
        outputs.packets.take().map(|file| Recorder::start(file, meters, WhenFull::NeverWait, &layout));
    let (recorder, feeds) = recording.transpose().map_err(Error::of_packet_file)?.unzip();
    let entry_names = &scenario.entry_names();
    let subject = Subject { scenario: &scenario, config: &config, placement, entry_names, stop: &stop };
    let traffic = (&mut offers[..], &mut traffic_sinks);
    let mut report = carry(dpdk, subject, traffic, feeds.unwrap_or_default(), &mut watch, &stop)?;
    let traced =
        offers.iter().find_map(TrafficSource::fault).map_or(Ok(()), |fault| Err(fault.clone().into()));
    workload::conclude(offers, traffic_sinks, &mut report);
    let logged = watch.finish(&mut report);
    let recorded = recorder.map(Recorder::finish).transpose();
    if let Ok(Some(recorded)) = &recorded
        && !recorded.complete
    {
        let note =
            format!("the packet file is incomplete: it fell behind, and ends after {} rows", recorded.rows);
        report.host.notes.push(note);
    }

    // A live run cannot be repeated, so its result goes out whatever else failed.
    let published = outputs.publish(&report);
    if let Some(mbufs) = report.host.mbufs.filter(|mbufs| mbufs.in_use > 0) {
        return Err(Error::Failed(format!("{} mbufs did not come back to their pool", mbufs.in_use)));
    }
    traced.and(logged).and(published).and(recorded.map(drop).map_err(Error::of_packet_file))
}

/// A repeated signal changes nothing, since `make` and `timeout` pass on one that the process has had already.
fn stop_on_signals() -> Result<Arc<AtomicBool>, Error> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop))
            .map_err(|cause| Error::Failed(format!("cannot handle signals: {cause}")))?;
    }
    Ok(stop)
}

/// Runs the model between the devices until the duration or the stop, and closes them.
fn carry(
    dpdk: Dpdk,
    subject: Subject,
    (offers, traffic_sinks): (&mut [TrafficSource], &mut Vec<TrafficSink>),
    feeds: Vec<Feed>,
    watch: &mut Watch,
    stop: &Arc<AtomicBool>,
) -> Result<Report, Error> {
    let Subject { scenario, config, placement, entry_names, .. } = subject;
    let (mut monitor, mut meters) = Monitor::new(watch, subject, feeds);
    let mut of_workers = meters.split_off(placement.shards().count());
    let first_entry = devices::traffic_entries(scenario) as u16;
    for meter in &mut of_workers {
        meter.flows = traffic_sinks
            .first()
            .map(|traffic_sink| Flows::OfDevices(traffic_sink.for_devices(), first_entry));
    }
    meters
        .iter_mut()
        .zip(traffic_sinks.drain(..))
        .for_each(|(meter, traffic_sink)| meter.flows = Some(Flows::Generated(traffic_sink)));
    let mut offers = offers.iter_mut();
    let ends = meters.into_iter().map(|meter| (offers.next().map(|offer| offer as _), meter));
    let Attached { mut sources, mut sinks, mut workers } = dpdk.attach(ends, of_workers, stop);

    tell(format_args!("placement: {placement}"));
    tell(if scenario.duration().is_some() {
        "running; Ctrl-C ends it early"
    } else {
        "running until Ctrl-C"
    });
    let (ports, used) = (scenario.ports(), processor_time());
    let tell_link = |device: usize, is_up| {
        tell(format_args!("the link of port {} is {}", ports[device].id, if is_up { "up" } else { "down" }));
    };
    let (counters, wall) = dpdk.supervise(tell_link, || monitor.run(&mut sources, &mut sinks, &mut workers));
    let processor = processor_time().zip(used).map(|(after, before)| after - before);

    let generated = sources.into_iter().map(LiveSource::close).collect();
    let (of_workers, worked): (Vec<Meter>, Vec<Worked>) = workers.into_iter().map(Worker::close).unzip();
    let mut meters: Vec<_> = sinks.into_iter().map(LiveSink::close).chain(of_workers).collect();
    let flows = meters.iter_mut().filter_map(|meter| meter.flows.take());
    traffic_sinks.extend(
        flows.map(|(Flows::Generated(traffic_sink) | Flows::OfDevices(traffic_sink, _))| traffic_sink),
    );
    let Counts { mut tally, lateness, .. } = monitor.total(meters);
    let closed = dpdk.close();
    if stop.load(Relaxed) {
        tally.cut_short();
    }
    let mut counters = counters?;
    counters.offered += worked.iter().map(|worker| worker.refused).sum::<u64>();
    let mut report = tally.report(Run {
        mode: Mode::Run,
        scenario: serde_json::to_value(scenario).map_err(|cause| Error::Failed(cause.to_string()))?,
        entry_names,
        overhead: config.overhead,
        counters: &counters,
        wall,
        cores: &placement.cores(),
    })?;
    stats::links::describe(&mut report.fabric, config, &counters);
    RunRecord { generated, worked, closed, lateness: lateness.percentiles(), processor }.enter(
        scenario,
        placement,
        &mut report,
    );
    Ok(report)
}
