//! What a live run needs of its host, and what the host lacks if it cannot start.

use super::{Workers, devices};
use crate::InputError;
use dataplane::doctor::{Finding, Needs, Status};
use scenario::Scenario;
use std::path::Path;

/// Says what is wrong with the host in place of `error`, with which the devices would not start, if anything is.
pub(crate) fn advise(scenario: &Scenario, workers: &Workers, error: InputError) -> InputError {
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

/// What `scenario` asks of the host.
pub(crate) fn needs(scenario: &Scenario, workers: &Workers) -> Result<Needs, InputError> {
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
