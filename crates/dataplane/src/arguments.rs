//! EAL's command line, and the arguments of each device.

use crate::plan::{Name, Plan};
use crate::{Attachment, Config};
use dpdk_sys::Memory;

/// With any of these, the user has chosen how EAL gets hugepages.
pub(crate) const HUGEPAGE_FLAGS: &[&str] =
    &["--in-memory", "--huge-", "--socket-mem", "--numa-mem", "--legacy-mem"];

/// Whether one of the user's own arguments starts with one of `flags`.
pub(crate) fn user_sets(config: &Config, flags: &[&str]) -> bool {
    config.eal.iter().any(|own| flags.iter().any(|flag| own.starts_with(flag)))
}

/// What af_packet keeps of its own in each slot of its ring, at most.
pub(crate) const AF_PACKET_HEADER: u32 = 80;
pub(crate) const AF_PACKET_SLOT: u32 = 2048;
const PAGE: u32 = 4096;

/// The size of the slots in the rings of `port`, if it is an af_packet device whose default would cut frames of `mtu`.
pub(crate) fn af_packet_slot(port: &Attachment, mtu: u32) -> Option<u32> {
    let is_default = port.arguments("framesz").chain(port.arguments("blocksz")).next().is_none();
    let is_needed = Name::of(&port.device).is("net_af_packet") && mtu + AF_PACKET_HEADER > AF_PACKET_SLOT;
    // The driver takes the slots to follow each other without a gap, so each is a whole block of pages.
    (is_needed && is_default).then(|| (mtu + AF_PACKET_HEADER).next_multiple_of(PAGE))
}

/// The device of `port` as DPDK is to open it: as the user wrote it, and with what that needs to work.
pub(crate) fn device_arguments(port: &Attachment, mtu: u32) -> String {
    // DPDK names the port as the address is spelt here, and it is looked up by the full one.
    let options = port.device.find(',').map_or("", |comma| &port.device[comma..]);
    let mut arguments = Name::of(&port.device).name + options;
    // By default mlx5 ignores the wish unless there are 12 queues.
    if port.has_multi_packet_queues() && port.arguments("rxqs_min_mprq").next().is_none() {
        arguments += ",rxqs_min_mprq=1";
    }
    arguments.extend(af_packet_slot(port, mtu).map(|slot| format!(",framesz={slot},blocksz={slot}")));
    arguments
}

impl Plan {
    /// Virtual devices are added later, one by one, so that a failure has a name.
    pub(crate) fn eal_arguments(&self, config: &Config, main_core: usize) -> Vec<String> {
        // By component, since a global level would also cap those that the user raises. Drivers say why they fail
        // at less than an error.
        let mut arguments =
            ["tandem", "--log-level=*:error", "--log-level=pmd.*:warning"].map(String::from).to_vec();
        for (port, _) in config.ports.iter().zip(&self.names).filter(|(_, name)| name.is_pci) {
            arguments.extend(["-a".to_owned(), device_arguments(port, config.mtu)]);
        }
        // From 25.11 on, EAL refuses to get any of these twice.
        let mut unless = |flags: &[&str], word: &str| {
            arguments.extend((!user_sets(config, flags)).then(|| word.to_owned()));
        };
        unless(&["--telemetry", "--no-telemetry"], "--no-telemetry");
        unless(&["-l", "-c", "--lcores", "--coremask"], &format!("--lcores=0@{main_core}"));
        if config.ports.iter().any(|port| port.arguments("zero-copy").any(|choice| choice == "yes")) {
            unless(&["--single-file-segments"], "--single-file-segments");
        }
        if self.memory != Memory::ForDma {
            unless(&["--no-pci"], "--no-pci");
        }
        if self.hugepages {
            // With no amount named, EAL takes hugepages only as they are needed.
            unless(HUGEPAGE_FLAGS, "--in-memory");
        } else {
            unless(&["--no-huge"], "--no-huge");
            unless(&["--no-shconf"], "--no-shconf");
            unless(&["--iova-mode"], "--iova-mode=va");
            if !user_sets(config, &["-m", "--memory-size"]) {
                arguments.extend(["-m".to_owned(), self.eal_mebibytes(config).to_string()]);
            }
        }
        arguments.extend(config.eal.iter().cloned());
        arguments
    }
}
