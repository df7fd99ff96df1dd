//! What to ask EAL for: device names and memory.

use crate::arguments::{HUGEPAGE_FLAGS, user_sets};
use crate::config::{FCS, MIN_FRAME};
use crate::devices::BURST;
use crate::receive::BATCH_FRAMES;
use crate::transmit::OVERDUE_FRAMES;
use crate::{Attachment, Config, Error};
use dpdk_sys::{Mbuf, Memory};
use primitives::{Time, Wire};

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
/// A null device's default.
const NULL_SIZE: &str = "64";
/// Without hugepages or zero copy, these never show an mbuf to anybody outside the process.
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

    /// Whether it sends what any transmit queue gets. The peer of a virtual device may read only the first.
    pub(crate) fn sends_from_all_queues(&self) -> bool {
        self.is_pci || self.is("net_null")
    }

    pub(crate) fn is_ring(&self) -> bool {
        self.name.contains("_ring")
    }
}

/// How many I/O workers a device can keep busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    /// None: it only sends.
    Silent,
    /// One for each queue that the user asked for.
    Asked,
    /// Any number, as a null device makes frames on every queue.
    Null,
    /// Any number, by RSS.
    Nic,
}

impl Spread {
    /// That of a `device` with its arguments.
    pub fn of(device: &str) -> Self {
        match Name::of(device) {
            name if name.is_pci => Self::Nic,
            name if name.is("net_null") && argument(device, "no-rx") == Some("1") => Self::Silent,
            name if name.is("net_null") => Self::Null,
            _ => Self::Asked,
        }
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
    pub(crate) memory: Memory,
    /// By device: the one size of its frames, if it is a null device.
    null_sizes: Vec<Option<u32>>,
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
        let rings = |(port, name): (&Attachment, &Name)| {
            let (readers, writers) = (port.workers.len() as u16, config.workers as u16);
            let (queues, descriptors) = match Spread::of(&port.device) {
                // As many for each worker, since RSS gives each queue the same share.
                Spread::Nic => ([NIC_QUEUES.next_multiple_of(readers), writers], NIC_RX_DESCRIPTORS),
                _ if name.is("net_null") => ([readers, writers], DESCRIPTORS),
                // A tap insists on as many queues each way.
                _ => ([port.queues.unwrap_or(1); 2], DESCRIPTORS),
            };
            Rings {
                queues: [port.queues.unwrap_or(queues[0]), queues[1]],
                descriptors: [descriptors, DESCRIPTORS],
            }
        };
        refuse_storm(config, &names)?;
        let size = |(index, name): (usize, &Name)| {
            name.is("net_null").then(|| null_size(index, &config.ports[index].device)).transpose()
        };
        let null_sizes: Vec<_> = names.iter().enumerate().map(size).collect::<Result<_, _>>()?;
        let has_pci = names.iter().any(|name| name.is_pci);
        let hugepages = (has_pci || user_sets(config, HUGEPAGE_FLAGS)) && !user_sets(config, &["--no-huge"]);
        let is_self_contained = |(name, port): (&Name, &Attachment)| {
            SELF_CONTAINED.iter().any(|kind| name.is(kind))
                && argument(&port.device, "zero-copy").is_none_or(|choice| choice == "no")
        };
        let memory = if has_pci {
            Memory::ForDma
        } else if hugepages || !names.iter().zip(&config.ports).all(is_self_contained) {
            Memory::OfEal
        } else {
            Memory::Private
        };
        Ok(Self {
            rings: config.ports.iter().zip(&names).map(rings).collect(),
            names,
            frame_room: frame_room(config, &null_sizes),
            null_sizes,
            hugepages,
            memory,
        })
    }

    /// The size of the pool that feeds the devices `fed`. Its mbufs may end up in any device's transmit queues.
    pub(crate) fn mbufs(&self, config: &Config, rings: &[Rings], fed: &[usize]) -> u32 {
        let held = |&device: &usize| self.in_model(config, device);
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

    /// How many frames from `device` can be in the model at once.
    fn in_model(&self, config: &Config, device: usize) -> u64 {
        if Spread::of(&config.ports[device].device) == Spread::Silent {
            return 0;
        }
        let smallest = self.null_sizes[device].map_or(0, |size| size + FCS).max(MIN_FRAME);
        let (port, held) = (&config.ports[device], config.frames_in_model(device, smallest));
        let gap = Wire::new(port.wire_rate, config.overhead).time(smallest).ps().max(1);
        // Its workers hold frames in open packs, in batches on their way to the model, and for the delay.
        let waiting = (config.delay + config.packs.map_or(Time::ZERO, |packs| packs.wait)).ps() / gap;
        let held = held.saturating_add(waiting + (4 * BATCH_FRAMES * port.workers.len()) as u64);
        // A capture that loops keeps all its frames in the pool, however short the run.
        if argument(&port.device, "infinite_rx").is_some() {
            return held;
        }
        held.min((config.duration.ps() / gap).saturating_add(1))
    }

    fn mbuf_bytes(&self) -> u64 {
        u64::from(self.frame_room) + MBUF_OVERHEAD
    }

    fn all_mbufs(&self, config: &Config) -> u64 {
        self.mbufs(config, &self.rings, &Vec::from_iter(0..self.names.len())).into()
    }

    pub(crate) fn mebibytes(&self, config: &Config) -> u64 {
        ((self.all_mbufs(config) * self.mbuf_bytes()) >> 20) + SPARE_MIB
    }

    /// The part of that which EAL manages. Of a private pool it has only the stack of free mbufs.
    pub(crate) fn eal_mebibytes(&self, config: &Config) -> u64 {
        match self.memory {
            Memory::Private => ((self.all_mbufs(config) * size_of::<Mbuf>() as u64) >> 20) + SPARE_MIB,
            _ => self.mebibytes(config),
        }
    }
}

/// The length of every frame from a null device.
fn null_size(index: usize, device: &str) -> Result<u32, Error> {
    // The driver would read a leading zero as octal, and takes any size on trust.
    let text = argument(device, "size").unwrap_or(NULL_SIZE);
    text.parse().ok().filter(|&size| size <= MOST_MTU && (size == 0 || !text.starts_with('0'))).ok_or_else(
        || Error::Device {
            index,
            problem: format!("a null device cannot make frames of `{text}` bytes"),
            mend: format!("give a decimal number up to {MOST_MTU}, as in net_null0,size=64"),
        },
    )
}

fn argument<'a>(device: &'a str, key: &str) -> Option<&'a str> {
    device.split(',').find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
}

/// A ring gives back the very mbuf that it was sent. Between two, floods of one mbuf would outgrow its count of
/// references, which has 16 bits.
fn refuse_storm(config: &Config, names: &[Name]) -> Result<(), Error> {
    let rings = || (0..names.len()).filter(|&index| names[index].is_ring());
    match rings().find(|&index| config.ports[index].to.is_empty()) {
        Some(index) if names.len() > 2 && rings().count() > 1 => Err(Error::Device {
            index,
            problem: "a flooded frame would go round between the ring devices for ever".into(),
            mend: "give each ring device a `to`".into(),
        }),
        _ => Ok(()),
    }
}

/// The bytes of frame that an mbuf must hold.
fn frame_room(config: &Config, null_sizes: &[Option<u32>]) -> u16 {
    let largest_null = null_sizes.iter().flatten().copied().fold(MIN_FRAME, u32::max);
    // Making a pool touches all its pages, so small mbufs make for a quick start.
    if null_sizes.iter().all(Option::is_some) && !config.sends_generated() {
        return largest_null.next_multiple_of(64) as u16;
    }
    (config.mtu + TAGS).max(largest_null).next_multiple_of(1024).max(LEAST_ROOM) as u16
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
