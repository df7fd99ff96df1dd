//! `tandem rfc2544`: the highest load at which no frame is lost, for each frame size.
//!
//! The method is the throughput test of Bradner and McQuaid, RFC 2544. DPDK starts only once in a process, so each
//! trial is a `tandem run` of its own.

use super::output::tell;
use crate::{Error, InputError, Report};
use scenario::{Demo, Scenario};
use serde_json::json;
use stats::Verdict;
use std::io::{self, Write};
use std::process::Command;

const EXAMPLES: &str = "\
Examples:
  tandem rfc2544 --trial 1s --sizes 1518
  sudo tandem rfc2544 --cores 2,3 --set port.0.device=0000:3b:00.0 --set port.1.device=0000:3b:00.1

The exit status is 1 if some size loses frames at every load, or stays below --require.";

/// The search ends when the lowest load that failed is within this share of the highest that passed,
const RESOLUTION: f64 = 0.01;
/// or is below this.
const LEAST_LOAD: f64 = 1e-4;

/// Search for the highest load that a looped-back testbed carries with no loss
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A scenario whose generated frames are sent and come back; the search sets their load and size
    #[arg(default_value = "loopback")]
    scenario: String,

    /// Override a key, as in port.0.device=0000:3b:00.0; repeats
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// CPUs for the workers, as in 1, 0,1 or 2-9 [default: one]
    #[arg(long, value_name = "LIST")]
    cores: Option<String>,

    /// Frame sizes in bytes, FCS included
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "64,128,256,512,1024,1280,1518")]
    #[arg(value_parser = clap::value_parser!(u32).range(64..))]
    sizes: Vec<u32>,

    /// The length of each trial
    #[arg(long, value_name = "TIME", default_value = "60s")]
    trial: String,

    /// The share of the port rate, from 0 to 1, that every size must reach
    #[arg(long, value_name = "LOAD", default_value_t = 0.0, value_parser = share)]
    require: f64,

    /// Print the result as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("write a number from 0 to 1")
}

/// What the search found for one size.
struct Found<T> {
    /// The highest load that passed, and its trial.
    best: Option<(f64, T)>,
    /// Why the lowest load that failed did.
    limit: Option<String>,
}

/// Halves the interval between a pass and a failure, starting at the full rate.
fn search<T>(mut trial: impl FnMut(f64) -> Result<Result<T, String>, Error>) -> Result<Found<T>, Error> {
    let (mut found, mut passed, mut failed, mut load) = (Found { best: None, limit: None }, 0.0, 1.0, 1.0);
    while failed - passed > RESOLUTION * failed && failed >= LEAST_LOAD {
        match trial(load)? {
            Ok(result) => (passed, found.best) = (load, Some((load, result))),
            Err(why) => (failed, found.limit) = (load, Some(why)),
        }
        load = f64::midpoint(passed, failed);
    }
    Ok(found)
}

fn generated(report: &Report) -> impl Iterator<Item = &stats::Generated> {
    report.host.devices.iter().filter_map(|device| device.generated.as_ref())
}

/// Why a trial does not count as free of loss.
fn shortfall(report: &Report) -> Option<String> {
    let (sent, returned) =
        generated(report).fold((0, 0), |sum, own| (sum.0 + own.sent, sum.1 + own.returned));
    if report.host.verdict != Some(Verdict::Ok) || report.host.skipped_s > Some(0.0) {
        report.host.notes.first().cloned()
    } else if let Some((reason, count)) = report.drops.iter().next() {
        Some(format!("{count} frames were dropped as {reason}"))
    } else {
        (sent == 0 || sent != returned).then(|| format!("{sent} frames were sent and {returned} came back"))
    }
}

impl Args {
    fn overrides(&self, entries: &[u16], size: u32, load: f64) -> Vec<String> {
        let of_entry =
            |entry| [format!("traffic.{entry}.size={size}"), format!("traffic.{entry}.load={load}")];
        let own = entries.iter().flat_map(of_entry).chain([format!("duration={}", self.trial)]);
        self.set.iter().cloned().chain(own).collect()
    }

    /// The entries to vary, once every size is known to load.
    fn entries(&self) -> Result<Vec<u16>, InputError> {
        let load = |overrides: &[String]| Scenario::load(Some(&self.scenario), Demo::Live, overrides);
        let scenario = load(&self.set)?;
        let entries: Vec<_> = scenario.generators().iter().map(|generator| generator.entry).collect();
        if entries.is_empty() || !scenario.ports().iter().any(|port| port.send_generated) {
            let fix = "add [[traffic]] and set send_generated on a [[port]], as the example `loopback` does";
            return Err(scenario.error_at("port", "the scenario sends no generated frames", fix));
        }
        self.sizes.iter().try_for_each(|&size| load(&self.overrides(&entries, size, 1.0)).map(drop))?;
        Ok(entries)
    }

    fn trial(&self, entries: &[u16], size: u32, load: f64) -> Result<Result<Report, String>, Error> {
        let failed = |cause: &dyn std::fmt::Display| Error::Failed(format!("cannot run a trial: {cause}"));
        let mut run = Command::new(std::env::current_exe().map_err(|cause| failed(&cause))?);
        run.args(["run", "--json"]).args(self.cores.iter().map(|cores| format!("--cores={cores}")));
        run.args(self.overrides(entries, size, load).iter().map(|set| format!("--set={set}")));
        let output = run.args(["--", &self.scenario]).output().map_err(|cause| failed(&cause))?;
        if !output.status.success() {
            tell(String::from_utf8_lossy(&output.stderr).trim_end());
            return Err(match output.status.code() {
                Some(2) => InputError::new("the trial could not start", "fix what it reports above").into(),
                _ => failed(&output.status),
            });
        }
        let report =
            Report::from_json(&String::from_utf8_lossy(&output.stdout)).map_err(|cause| failed(&cause))?;
        let shortfall = shortfall(&report);
        tell(format_args!(
            "{size} B at {:.3} %: {}",
            100.0 * load,
            shortfall.as_deref().unwrap_or("no loss")
        ));
        Ok(shortfall.map_or(Ok(report), Err))
    }
}

pub(crate) fn execute(args: &Args) -> Result<(), Error> {
    let entries = args.entries()?;
    let print = |line: String| {
        writeln!(io::stdout(), "{line}")
            .map_err(|cause| Error::Output { what: "standard output".into(), cause })
    };
    let (mut rows, mut short) = (Vec::new(), Vec::new());
    for &size in &args.sizes {
        let Found { best, limit } = search(|load| args.trial(&entries, size, load))?;
        let (load, totals) =
            best.as_ref().map(|(load, report)| (*load, report.totals.clone())).unwrap_or_default();
        let p99 = best
            .iter()
            .flat_map(|(_, report)| generated(report))
            .map(|own| own.round_trip_ns.p99)
            .fold(0.0, f64::max);
        if load == 0.0 || load < args.require {
            short.push(format!("{size} B"));
        }
        if !args.json {
            print(format!(
                "{size:>5} B  {:>7.3} % of the port rate  {:>8.3} Mpps  {:>8.3} Gbit/s line rate  round trip p99 {:.1} µs",
                100.0 * load,
                totals.mpps,
                totals.line_gbps,
                p99 / 1e3
            ))?;
        }
        rows.push(json!({
            "bytes": size, "load": load, "mpps": totals.mpps, "gbps": totals.gbps, "line_gbps": totals.line_gbps,
            "round_trip_p99_ns": p99, "limit": limit,
        }));
    }
    if args.json {
        print(format!("{:#}", json!({ "format": 1, "trial": args.trial, "sizes": rows })))?;
    }
    if short.is_empty() {
        return Ok(());
    }
    Err(Error::Failed(format!("the testbed fell short at {}; the trials above say why", short.join(", "))))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_search_ends_within_a_hundredth_below_the_true_limit() {
        for limit in [1.0, 0.999, 0.37, 0.002, 0.0] {
            let found =
                super::search(|load| Ok(if load <= limit { Ok(()) } else { Err("loss".into()) })).unwrap();
            let best = found.best.map_or(0.0, |(load, ())| load);
            assert!((0.99 * limit..=limit).contains(&best), "{best} for {limit}");
            assert_eq!(found.limit.is_some(), limit < 1.0);
        }
    }
}
