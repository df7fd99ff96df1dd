//! `tandem doctor`, and its advice for a `run` that would not start.

mod rate;

use super::cores::{self, List};
use super::run::{Workers, devices};
use crate::placement::Cores;
use crate::{Error, InputError};
use dataplane::doctor::{Diagnosis, Finding, Needs, Status};
use scenario::{Demo, Scenario};
use serde_json::json;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  tandem doctor
  tandem doctor lab.toml --cores 4-7
  tandem doctor lab.toml --json

It changes nothing. The exit status is 1 if it finds a problem, and 0 if it finds only warnings.";

/// Say whether this host can run a scenario live, and how to fix what is missing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A scenario file, or the name of an embedded example; without it, the demonstration of `run`
    scenario: Option<String>,

    /// Override a key, as in topology.port_rate=25G; repeats
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// The CPUs that the run will have, as in 1, 0,1 or 2-9 [default: one]
    #[arg(long, value_name = "LIST", value_parser = cores::parse)]
    cores: Option<List>,

    /// Print the findings as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

pub(crate) fn execute(args: &Args) -> Result<(), Error> {
    let scenario = Scenario::load(args.scenario.as_deref(), Demo::Live, &args.set)?;
    let cpus = args.cores.clone().map_or_else(|| cores::spare().into_iter().collect(), |list| list.0);
    let workers = Workers::place(&scenario, &scenario.model(), &Cores::Listed(cpus.clone()), &[])?;
    let needs = needs(&scenario, &workers)?;
    let mut findings = dataplane::doctor::examine(Path::new("/"), &needs);
    findings.extend(dataplane::doctor::jitter(
        &needs.cores,
        Duration::from_nanos(scenario.live().max_lag.ps() / 1000),
    ));
    findings.push(rate::measure(args, &scenario, &cpus, !needs.nics.is_empty()));
    if scenario.ports().is_empty() {
        findings = findings.into_iter().map(|finding| finding.at_most(Status::Note)).collect();
        let detail = "it attaches no device, so it is one for `tandem sim`, which any host can run";
        findings.push(Finding::new("scenario", Status::Note, detail));
    }

    let diagnosis = Diagnosis::from(findings);
    let json =
        || format!("{:#}\n", json!({ "format": 1, "fits": diagnosis.fits, "findings": diagnosis.findings }));
    let text = if args.json { json() } else { diagnosis.to_string() };
    let printed = io::stdout().write_all(text.as_bytes());
    if !diagnosis.fits {
        return Err(Error::Failed("the scenario does not fit this host".into()));
    }
    printed.map_err(|cause| Error::Output { what: "standard output".into(), cause })
}

/// Says what is wrong with the host in place of `error`, with which the devices would not start, if anything is.
pub(super) fn advise(scenario: &Scenario, workers: &Workers, error: InputError) -> InputError {
    let findings = needs(scenario, workers).map(|needs| dataplane::doctor::examine(Path::new("/"), &needs));
    let matters = |found: &Finding| found.status == Status::Problem || found.check == "rights";
    let problems: Vec<_> = findings.into_iter().flatten().filter(matters).collect();
    let (Some(key), false) = (error.key().filter(|&key| key != "mtu"), problems.is_empty()) else {
        return error;
    };
    let detail = |found: &Finding| format!("{}: {}", found.check, found.detail);
    let fix = |found: &Finding| {
        Some(format!("{} {}", found.fix.as_ref()?, found.commands.join(" && ")).trim_end().to_owned())
    };
    let details: Vec<_> = problems.iter().map(detail).collect();
    let mut fixes: Vec<_> = problems.iter().filter_map(fix).collect();
    fixes.push("`tandem doctor` checks the whole host".into());
    scenario.error_at(key, format!("{} ({})", error.problem(), details.join("; ")), fixes.join("; "))
}

fn needs(scenario: &Scenario, workers: &Workers) -> Result<Needs, InputError> {
    let model = scenario.model();
    let config = devices::config(scenario, &model, workers);
    let plan = dataplane::needs(&config).map_err(|error| devices::locate(scenario, error))?;
    let mut cores: Vec<_> = workers.placement.cpus().flatten().collect();
    cores.sort_unstable();
    cores.dedup();
    Ok(Needs {
        built_with_dpdk: dataplane::require_dpdk().is_ok(),
        hugepage_mib: if plan.hugepages { plan.mebibytes } else { 0 },
        wire_gbps: plan
            .nics
            .iter()
            .map(|&(index, _)| config.ports[index].wire_rate.bps() as f64 / 1e9)
            .collect(),
        nics: plan.nics.into_iter().map(|(_, address)| address).collect(),
        devices: scenario.ports().into_iter().map(|port| port.device).collect(),
        cores,
        port_gbps: model.port_rate.bps() as f64 / 1e9,
    })
}
