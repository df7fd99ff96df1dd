//! What to ask EAL for: device names, the pool and the arguments.

use crate::devices::BURST;
use crate::transmit::OVERDUE_FRAMES;
use crate::{Config, Error};

/// In each receive and transmit queue, before the driver adjusts it.
pub(super) const DESCRIPTORS: u16 = 2048;
/// Mbufs that each thread keeps to itself: DPDK's maximum.
pub(super) const CACHE: u32 = 512;
/// What drivers expect an mbuf to hold at least.
const LEAST_ROOM: u32 = 2048;
/// Room for the two VLAN tags that some drivers add to the MTU.
const TAGS: u32 = 8;
const MOST_MTU: u32 = 63 * 1024 - TAGS;
/// An mbuf's headers, headroom and padding, at most.
const MBUF_OVERHEAD: u64 = 640;
/// Buffers full of the smallest frames on many ports could ask for more than a host has. A run that does
/// exhaust the pool is reported as host-limited.
const MOST_MODEL_BYTES: u64 = 2 << 30;
/// For EAL and the drivers, beside the pool.
const SPARE_MIB: u64 = 128;

/// A device as EAL knows it.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub(super) name: String,
    pub(super) is_pci: bool,
}

impl Name {
    pub(super) fn of(device: &str) -> Self {
        let name = device.split(',').next().unwrap_or_default();
        let fields: Option<Vec<u32>> =
            name.split([':', '.']).map(|f| u32::from_str_radix(f, 16).ok()).collect();
        let (domain, bus, slot, function) = match fields.as_deref() {
            Some(&[bus, slot, function]) => (0, bus, slot, function),
            Some(&[domain, bus, slot, function]) => (domain, bus, slot, function),
            _ => return Self { name: name.into(), is_pci: false },
        };
        Self { name: format!("{domain:04x}:{bus:02x}:{slot:02x}.{function:x}"), is_pci: true }
    }
}

/// The resources of a run.
#[derive(Debug)]
pub(super) struct Plan {
    pub(super) names: Vec<Name>,
    pub(super) mbufs: u32,
    pub(super) frame_room: u16,
}

impl Plan {
    pub(super) fn new(config: &Config) -> Result<Self, Error> {
        if config.mtu > MOST_MTU {
            return Err(Error::Mtu { most: MOST_MTU });
        }
        let names: Vec<_> = config.ports.iter().map(|port| Name::of(&port.device)).collect();
        if let Some(index) = (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
            return Err(Error::Device {
                index,
                problem: format!("`{}` is attached twice", names[index].name),
                mend: "give each port a device of its own, such as net_null0 and net_null1".into(),
            });
        }
        let frame_room = (config.mtu + TAGS).next_multiple_of(1024).max(LEAST_ROOM);
        let in_model =
            config.frames_in_model().min(MOST_MODEL_BYTES / (u64::from(frame_room) + MBUF_OVERHEAD));
        let at_ports = names.len() * (2 * usize::from(DESCRIPTORS) + OVERDUE_FRAMES + 2 * BURST);
        // A cache may overshoot by half, and the thread that starts the ports has one too.
        let in_caches = (config.workers + 1) * 2 * CACHE as usize;
        let mbufs = (in_model + (at_ports + in_caches) as u64) as u32;
        Ok(Self { names, mbufs, frame_room: frame_room as u16 })
    }

    pub(super) fn has_pci(&self) -> bool {
        self.names.iter().any(|name| name.is_pci)
    }

    pub(super) fn mebibytes(&self) -> u64 {
        ((u64::from(self.mbufs) * (u64::from(self.frame_room) + MBUF_OVERHEAD)) >> 20) + SPARE_MIB
    }

    /// EAL's command line. Virtual devices are added later, one by one, so that a failure has a name.
    pub(super) fn eal_arguments(&self, config: &Config, cpu: i32) -> Vec<String> {
        let user_sets =
            |flags: &[&str]| config.eal.iter().any(|own| flags.iter().any(|f| own.starts_with(f)));
        let mut arguments = vec!["tandem".to_owned()];
        let mut add = |words: &[&str]| arguments.extend(words.iter().map(|&word| word.to_owned()));
        add(&["--log-level=error"]);
        if !user_sets(&["--telemetry"]) {
            add(&["--no-telemetry"]);
        }
        if !user_sets(&["-l", "-c", "--lcores"]) {
            add(&[&format!("--lcores=0@{}", cpu.max(0))]);
        }
        for (port, _) in config.ports.iter().zip(&self.names).filter(|(_, name)| name.is_pci) {
            add(&["-a", &port.device]);
        }
        if !self.has_pci() {
            add(&["--no-pci"]);
        }
        let chooses_hugepages = user_sets(&["--in-memory", "--huge-", "--socket-mem", "--legacy-mem"]);
        if user_sets(&["--no-huge"]) || !(self.has_pci() || chooses_hugepages) {
            // The user's own arguments come last, and win.
            add(&["--no-huge", "--no-shconf", "--iova-mode=va", "-m", &self.mebibytes().to_string()]);
        } else if !chooses_hugepages {
            add(&["--in-memory"]);
        }
        arguments.extend(config.eal.iter().cloned());
        arguments
    }
}

/// What a run asks of the host.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Needs {
    /// The most memory that DPDK takes. Each NIC's share comes from its own NUMA node.
    pub mebibytes: u64,
    /// Whether that memory is hugepages.
    pub hugepages: bool,
    /// The NICs: each one's place in [`Config::ports`] and its full PCI address.
    pub nics: Vec<(usize, String)>,
}

/// What a run of `config` asks of the host. It starts nothing, and works in a build without DPDK.
pub fn needs(config: &Config) -> Result<Needs, Error> {
    let plan = Plan::new(config)?;
    let nics = plan.names.iter().enumerate().filter(|(_, name)| name.is_pci);
    Ok(Needs {
        mebibytes: plan.mebibytes(),
        hugepages: !plan.eal_arguments(config, 0).iter().any(|word| word == "--no-huge"),
        nics: nics.map(|(index, name)| (index, name.name.clone())).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::config;

    fn arguments(devices: [&str; 2]) -> String {
        let mut config = config(&[(0, &[1]), (1, &[0])]);
        config.ports.iter_mut().zip(devices).for_each(|(port, device)| port.device = device.into());
        Plan::new(&config).unwrap().eal_arguments(&config, 1).join(" ")
    }

    #[test]
    fn virtual_devices_need_no_hugepages_and_probe_no_nic() {
        let arguments = arguments(["net_null0", "net_tap0,iface=t0"]);
        assert!(arguments.contains("--no-pci") && arguments.contains("--no-huge"), "{arguments}");
    }

    #[test]
    fn only_the_named_nic_is_allowed() {
        let arguments = arguments(["3B:00.1,mprq_en=1", "net_null0"]);
        assert!(arguments.ends_with("-a 3B:00.1,mprq_en=1 --in-memory"), "{arguments}");
        assert_eq!(Name::of("3B:00.1,mprq_en=1").name, "0000:3b:00.1");
    }
}
