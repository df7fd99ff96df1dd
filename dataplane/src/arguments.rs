//! EAL's command line.

use crate::Config;
use crate::plan::Plan;
use dpdk_sys::Memory;

/// With any of these, the user has chosen how EAL gets hugepages.
pub(crate) const HUGEPAGE_FLAGS: &[&str] =
    &["--in-memory", "--huge-", "--socket-mem", "--numa-mem", "--legacy-mem"];

/// Whether one of the user's own arguments starts with one of `flags`.
pub(crate) fn user_sets(config: &Config, flags: &[&str]) -> bool {
    config.eal.iter().any(|own| flags.iter().any(|flag| own.starts_with(flag)))
}

impl Plan {
    /// Virtual devices are added later, one by one, so that a failure has a name.
    pub(crate) fn eal_arguments(&self, config: &Config, cpu: i32) -> Vec<String> {
        let mut arguments = vec!["tandem".to_owned(), "--log-level=error".to_owned()];
        for (port, name) in config.ports.iter().zip(&self.names).filter(|(_, name)| name.is_pci) {
            // DPDK names the port as the address is spelt here, and it is looked up by the full one.
            let options = port.device.find(',').map_or("", |comma| &port.device[comma..]);
            arguments.extend(["-a".to_owned(), format!("{}{options}", name.name)]);
        }
        // From 25.11 on, EAL refuses to get any of these twice.
        let mut unless = |flags: &[&str], word: &str| {
            arguments.extend((!user_sets(config, flags)).then(|| word.to_owned()));
        };
        unless(&["--telemetry", "--no-telemetry"], "--no-telemetry");
        unless(&["-l", "-c", "--lcores", "--coremask"], &format!("--lcores=0@{}", cpu.max(0)));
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
