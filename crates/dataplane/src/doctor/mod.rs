//! Whether a host is fit for a live run, and how to fix it.
//!
//! [`examine`] only reads files, under a root that tests make up. [`jitter`] spins on the cores for a moment.

mod cores;
mod dpdk;
mod finding;
mod host;
mod jitter;
mod memory;
mod nic;

pub use finding::{Diagnosis, Finding, Status};
pub use jitter::jitter;

use host::Host;
use nic::Nic;
use std::path::Path;

/// What a run asks of the host.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// Whether this build can use DPDK.
    pub built_with_dpdk: bool,
    /// The hugepages that the run takes, in MiB; 0 for none.
    pub hugepage_mib: u64,
    /// The full PCI address of each NIC.
    pub nics: Vec<String>,
    /// Each device, as in `net_tap0,iface=t0`.
    pub devices: Vec<String>,
    /// The CPUs of the workers.
    pub cores: Vec<usize>,
    /// The rate of each NIC's wire in Gbit/s.
    pub wire_gbps: Vec<f64>,
    /// That of a fabric port, by which a NIC is judged that the scenario does not name.
    pub port_gbps: f64,
}

/// Checks the host whose `sys`, `proc` and `usr` are under `root`.
pub fn examine(root: &Path, needs: &Needs) -> Vec<Finding> {
    let host = Host::new(root);
    let nics: Vec<_> = needs.nics.iter().map(|address| Nic::new(&host, address)).collect();
    let mut findings = dpdk::check(&host, needs, &nics);
    findings.extend(memory::check(&host, needs.hugepage_mib, &nics));
    findings.push(nic::iommu(&host, &nics));
    findings.extend(nics.iter().flat_map(|nic| nic.check(needs)));
    if nics.is_empty() {
        findings.extend(nic::survey(&host, needs));
    }
    findings.extend(cores::check(&host, &needs.cores));
    findings
}
