//! What to ask EAL for: device names, memory and the arguments.

use crate::config::{FCS, MIN_FRAME};
use crate::devices::BURST;
use crate::transmit::OVERDUE_FRAMES;
use crate::{Config, Error};
use dpdk_sys::Memory;

/// Mbufs that each thread keeps to itself: DPDK's maximum. Every pool has many times as many.
pub(crate) const CACHE: u32 = 512;
/// Four queues of 4,096 hold 110 µs of the smallest frames at 100G.
const NIC_QUEUES: u16 = 4;
const NIC_RX_DESCRIPTORS: u16 = 4096;
const DESCRIPTORS: u16 = 2048;
/// What drivers expect an mbuf to hold at least.
const LEAST_ROOM: u32 = 2048;
/// Room for the two VLAN tags that some drivers add to the MTU.
const TAGS: u32 = 8;
const MOST_MTU: u32 = 63 * 1024 - TAGS;
/// An mbuf's headers, headroom and padding, at most.
const MBUF_OVERHEAD: u64 = 640;
/// Buffers full of the smallest frames on many ports could ask for more than a host has. A run that does
/// exhaust a pool is reported as host-limited.
const MOST_MODEL_BYTES: u64 = 2 << 30;
/// For EAL and the drivers, beside the pools.
const SPARE_MIB: u64 = 128;
/// Without hugepages, these never show an mbuf to anybody outside the process.
const SELF_CONTAINED: [&str; 6] =
    ["net_null", "net_ring", "net_pcap", "net_tap", "net_af_packet", "net_memif"];

/// A device as EAL knows it.
#[derive(Debug, PartialEq, Eq)]
pub struct Name {
    pub(crate) name: String,
    pub(crate) is_pci: bool,
}

impl Name {
    pub(crate) fn of(device: &str) -> Self {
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

    /// Whether it is a virtual device of this `kind`, such as `net_tap`.
    pub(crate) fn is(&self, kind: &str) -> bool {
        self.name.starts_with(kind)
    }
}

/// The queues of a device, each count as receive and transmit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rings {
    pub(crate) queues: [u16; 2],
    pub(crate) descriptors: [u16; 2],
}

impl Rings {
    fn mbufs(&self, direction: usize) -> u64 {
        u64::from(self.queues[direction]) * (u64::from(self.descriptors[direction]) + BURST as u64)
    }
}

/// The resources of a run, as far as they are known before EAL starts.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) names: Vec<Name>,
    /// What each device will be asked for.
    pub(crate) rings: Vec<Rings>,
    pub(crate) frame_room: u16,
    pub(crate) hugepages: bool,
}

impl Plan {
    pub(crate) fn new(config: &Config) -> Result<Self, Error> {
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
        let rings = |(device, name): (usize, &Name)| match config.ports[device].queues {
            asked if name.is_pci => Rings {
                queues: [asked.unwrap_or(NIC_QUEUES), config.shards_of(device).len() as u16],
                descriptors: [NIC_RX_DESCRIPTORS, DESCRIPTORS],
            },
            // A tap insists on as many queues each way.
            asked => Rings { queues: [asked.unwrap_or(1); 2], descriptors: [DESCRIPTORS; 2] },
        };
        let wants_hugepages = names.iter().any(|name| name.is_pci) || user_sets(config, &HUGEPAGE_FLAGS);
        Ok(Self {
            rings: names.iter().enumerate().map(rings).collect(),
            names,
            frame_room: (config.mtu + TAGS).next_multiple_of(1024).max(LEAST_ROOM) as u16,
            hugepages: wants_hugepages && !user_sets(config, &["--no-huge"]),
        })
    }

    fn has_pci(&self) -> bool {
        self.names.iter().any(|name| name.is_pci)
    }

    pub(crate) fn memory(&self) -> Memory {
        let is_self_contained = |name: &Name| SELF_CONTAINED.iter().any(|kind| name.is(kind));
        if self.has_pci() {
            Memory::ForDma
        } else if self.hugepages || !self.names.iter().all(is_self_contained) {
            Memory::OfEal
        } else {
            Memory::Private
        }
    }

    /// The size of the pool that feeds the devices `fed`. Its mbufs may end up in any device's transmit queues.
    pub(crate) fn mbufs(&self, config: &Config, rings: &[Rings], fed: &[usize]) -> u32 {
        let held = |&device: &usize| config.frames_in_model(device, self.smallest_frame(config, device));
        let most = MOST_MODEL_BYTES / self.mbuf_bytes() * fed.len() as u64 / rings.len().max(1) as u64;
        let in_model = fed.iter().map(held).fold(0, u64::saturating_add).min(most);
        let lines: usize = config.ports.iter().map(|port| port.ports.as_slice().len()).sum();
        let overdue = (lines * OVERDUE_FRAMES) as u64;
        let receiving: u64 = fed.iter().map(|&device| rings[device].mbufs(0)).sum();
        let sending: u64 = rings.iter().map(|rings| rings.mbufs(1)).sum();
        // A cache may overshoot by half, and the thread that starts the ports has one too.
        let in_caches = (config.workers as u64 + 1) * 2 * u64::from(CACHE);
        (in_model + overdue.min(most / 4).max(OVERDUE_FRAMES as u64) + receiving + sending + in_caches) as u32
    }

    /// A null device has only one size.
    fn smallest_frame(&self, config: &Config, device: usize) -> u32 {
        let size =
            config.ports[device].device.split(',').find_map(|word| word.strip_prefix("size=")?.parse().ok());
        size.filter(|_| self.names[device].is("net_null"))
            .map_or(0, |size: u16| u32::from(size) + FCS)
            .max(MIN_FRAME)
    }

    fn mbuf_bytes(&self) -> u64 {
        u64::from(self.frame_room) + MBUF_OVERHEAD
    }

    pub(crate) fn mebibytes(&self, config: &Config) -> u64 {
        let all: Vec<_> = (0..self.names.len()).collect();
        ((u64::from(self.mbufs(config, &self.rings, &all)) * self.mbuf_bytes()) >> 20) + SPARE_MIB
    }

    /// EAL's command line. Virtual devices are added later, one by one, so that a failure has a name.
    pub(crate) fn eal_arguments(&self, config: &Config, cpu: i32) -> Vec<String> {
        let mut arguments = vec!["tandem".to_owned()];
        let mut add = |words: &[&str]| arguments.extend(words.iter().map(|&word| word.to_owned()));
        add(&["--log-level=error"]);
        if !user_sets(config, &["--telemetry"]) {
            add(&["--no-telemetry"]);
        }
        if !user_sets(config, &["-l", "-c", "--lcores"]) {
            add(&[&format!("--lcores=0@{}", cpu.max(0))]);
        }
        for (port, _) in config.ports.iter().zip(&self.names).filter(|(_, name)| name.is_pci) {
            add(&["-a", &port.device]);
        }
        if !self.has_pci() {
            add(&["--no-pci"]);
        }
        if !self.hugepages {
            // The user's own arguments come last, and win.
            add(&["--no-huge", "--no-shconf", "--iova-mode=va", "-m", &self.mebibytes(config).to_string()]);
        } else if !user_sets(config, &HUGEPAGE_FLAGS) {
            // With no amount named, EAL takes hugepages only as they are needed.
            add(&["--in-memory"]);
        }
        arguments.extend(config.eal.iter().cloned());
        arguments
    }
}

const HUGEPAGE_FLAGS: [&str; 4] = ["--in-memory", "--huge-", "--socket-mem", "--legacy-mem"];

fn user_sets(config: &Config, flags: &[&str]) -> bool {
    config.eal.iter().any(|own| flags.iter().any(|flag| own.starts_with(flag)))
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
        mebibytes: plan.mebibytes(config),
        hugepages: plan.hugepages,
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
