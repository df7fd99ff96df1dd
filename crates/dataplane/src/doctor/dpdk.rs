//! DPDK, the drivers that the devices need, and the right to use them.

use crate::doctor::host::Host;
use crate::doctor::nic::Nic;
use crate::doctor::{Finding, Needs, Status};
use std::collections::BTreeSet;

/// Virtual devices that make or open kernel interfaces.
const PRIVILEGED: [&str; 3] = ["tap", "af_packet", "af_xdp"];
/// Any other name is more likely misspelt than missing.
const PACKAGED: [&str; 10] =
    ["af_packet", "af_xdp", "bnxt", "ice", "memif", "mlx5", "null", "pcap", "ring", "tap"];

pub(crate) fn check(host: &Host, needs: &Needs, nics: &[Nic]) -> Vec<Finding> {
    if !needs.built_with_dpdk {
        let install = host.install("libdpdk-dev pkg-config", "dpdk-devel");
        let finding =
            Finding::new("dpdk", Status::Problem, "this build has no DPDK, so it can only simulate");
        return vec![finding.fix("install DPDK and build again:", [install, "cargo build --release".into()])];
    }
    let installed = installed_drivers(host);
    let mut findings = vec![Finding::new(
        "dpdk",
        Status::Ok,
        match &installed {
            Some((folder, drivers)) => {
                format!("built with DPDK; {} network drivers in {folder}", drivers.len())
            }
            None => "built with DPDK, whose folder of drivers was not found, so they are not checked".into(),
        },
    )];
    let virtuals: Vec<_> = needs.devices.iter().filter_map(|device| driver_of(device)).collect();
    let wanted: BTreeSet<_> =
        nics.iter().filter_map(Nic::dpdk_driver).chain(virtuals.iter().copied()).collect();
    if let Some((folder, drivers)) = &installed {
        // A virtual device's name is its driver's and any ending.
        let missing = wanted.iter().filter(|name| !drivers.iter().any(|driver| name.starts_with(driver)));
        findings.extend(missing.map(|name| lacks_driver(host, folder, name)));
    }
    let is_privileged = |name: &&str| PRIVILEGED.iter().any(|driver| name.starts_with(driver));
    let user = host.field("/proc/self/status", "Uid");
    if (!nics.is_empty() || virtuals.iter().any(is_privileged))
        && user.is_some_and(|ids| ids.split_whitespace().nth(1) != Some("0"))
    {
        let finding =
            Finding::new("rights", Status::Warning, "these devices usually need root, and this user is not");
        findings.push(finding.fix("start `tandem run` with sudo", []));
    }
    findings
}

fn lacks_driver(host: &Host, folder: &str, name: &str) -> Finding {
    let finding = Finding::new("dpdk", Status::Problem, format!("DPDK has no driver for net_{name}"));
    let Some(driver) = PACKAGED.iter().find(|&driver| name.starts_with(driver)) else {
        return finding.fix("name a device of a driver that it has, such as net_null0 or net_tap0", []);
    };
    let release = folder.rsplit_once("pmds-").and_then(|(_, version)| version.split('.').next());
    let gap = if driver.ends_with(|c: char| c.is_ascii_digit()) { "-" } else { "" };
    let package = format!("librte-net-{}{gap}{}", driver.replace('_', "-"), release.unwrap_or_default());
    finding.fix("install it:", [host.install(&package, "dpdk")])
}

/// `tap0` of `net_tap0,iface=t0`.
fn driver_of(device: &str) -> Option<&str> {
    device.strip_prefix("net_")?.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next()
}

/// The folder of drivers beside the EAL that this process has loaded, and the network drivers in it.
fn installed_drivers(host: &Host) -> Option<(String, Vec<String>)> {
    let maps = host.text("/proc/self/maps")?;
    let libraries = maps.lines().find_map(|line| line.get(line.find('/')?..line.find("/librte_eal.so")?))?;
    let release =
        host.list(&format!("{libraries}/dpdk")).into_iter().rfind(|name| name.starts_with("pmds-"))?;
    let folder = format!("{libraries}/dpdk/{release}");
    let driver = |file: &String| Some(file.strip_prefix("librte_net_")?.split('.').next()?.to_owned());
    let mut drivers: Vec<_> = host.list(&folder).iter().filter_map(driver).collect();
    drivers.dedup();
    Some((folder, drivers))
}
