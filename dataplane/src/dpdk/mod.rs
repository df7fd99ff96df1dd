//! The life of DPDK in this process, from EAL's start to its clean-up. All `unsafe` code is under this module.
#![allow(unsafe_code)]

mod clock;
mod plan;
mod ports;

use crate::devices::{BURST, Burst, Devices};
use crate::mac_table::MacTable;
use crate::{Config, Error, Observer, Receiver, Transmitter};
pub use clock::Tsc;
use dpdk_sys as sys;
pub use dpdk_sys::PortCounters;
use plan::{CACHE, DESCRIPTORS, Name, Plan};
pub use plan::{Needs, needs};
pub use ports::Ports;
use std::ffi::{CString, c_char};
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A 100G link may take 9 s to come up.
const LINK_WAIT: Duration = Duration::from_secs(10);
/// What a frame's size has beyond DPDK's MTU: header, one VLAN tag and FCS.
const FRAMING: u32 = 22;

/// EAL cannot be started twice in a process.
static STARTED: AtomicBool = AtomicBool::new(false);

/// What was found at shutdown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Closed {
    /// The size of the pool.
    pub mbufs: u32,
    /// Mbufs that were not back in it once the ports were closed.
    pub leaked: u32,
    /// The losses of each device.
    pub ports: Vec<PortCounters>,
}

/// EAL, the pool and the started ports.
#[derive(Debug)]
pub struct Dpdk {
    config: Config,
    plan: Plan,
    pool: *mut sys::Pool,
    ids: Vec<u16>,
    /// How many of `ids` have been started.
    started: usize,
    clock: Option<Tsc>,
}

/// The sources and the sinks of a run, by shard.
type Attached<'a, O> = (Vec<Receiver<Ports<'a>, Tsc>>, Vec<Transmitter<Ports<'a>, Tsc, O>>);

impl Dpdk {
    /// Starts EAL and the devices. Until the result is closed or dropped, standard output goes to standard error.
    pub fn open(config: Config) -> Result<Self, Error> {
        crate::require_dpdk()?;
        let plan = Plan::new(&config)?;
        let first_reading = clock::Reading::take();
        start_eal(&plan, &config)?;
        let mut dpdk =
            Self { config, plan, pool: std::ptr::null_mut(), ids: Vec::new(), started: 0, clock: None };
        for index in 0..dpdk.config.ports.len() {
            let id = dpdk.find(index)?;
            dpdk.ids.push(id);
        }
        dpdk.create_pool()?;
        for index in 0..dpdk.ids.len() {
            dpdk.start(index)?;
            dpdk.started += 1;
        }
        dpdk.clock = Some(Tsc::calibrated(&first_reading));
        Ok(dpdk)
    }

    fn find(&self, index: usize) -> Result<u16, Error> {
        let Name { name, is_pci } = &self.plan.names[index];
        let failure = || Error::Device {
            index,
            problem: format!("DPDK could not open `{}`", self.config.ports[index].device),
            mend: device_mend(&self.plan.names[index]).into(),
        };
        let arguments = CString::new(self.config.ports[index].device.as_str()).map_err(|_| failure())?;
        let name = CString::new(name.as_str()).map_err(|_| failure())?;
        // SAFETY: EAL is running, and the strings outlive the calls.
        let id = unsafe {
            let probed = if *is_pci { 0 } else { sys::tandem_device_probe(arguments.as_ptr()) };
            if probed < 0 { probed } else { sys::tandem_port_find(name.as_ptr()) }
        };
        u16::try_from(id).map_err(|_| failure())
    }

    fn create_pool(&mut self) -> Result<(), Error> {
        let plan = &self.plan;
        let first_nic = plan.names.iter().position(|name| name.is_pci);
        // SAFETY: EAL is running, and the port exists.
        self.pool = unsafe {
            let socket = first_nic.map_or(-1, |index| sys::tandem_port_socket(self.ids[index]));
            sys::tandem_pool_create(plan.mbufs, CACHE, plan.frame_room, socket, first_nic.is_some())
        };
        if self.pool.is_null() {
            return Err(Error::Eal {
                problem: format!("DPDK has no memory for {} mbufs", plan.mbufs),
                mend: format!(
                    "give it {} MiB (of hugepages on the NIC's node, for a NIC), or lower ingress.buffer",
                    plan.mebibytes()
                ),
            });
        }
        Ok(())
    }

    fn start(&self, index: usize) -> Result<(), Error> {
        let (id, name) = (self.ids[index], &self.plan.names[index]);
        // SAFETY: the port exists.
        let largest = unsafe { sys::tandem_port_largest_frame(id) };
        // Virtual devices understate what they carry, and a frame that one refuses is counted.
        if name.is_pci && largest < self.config.mtu {
            return Err(Error::Device {
                index,
                problem: format!("`{}` takes frames of up to {largest} bytes", name.name),
                mend: format!("set mtu = \"{largest}B\""),
            });
        }
        let frame = if name.is_pci { self.config.mtu } else { self.config.mtu.min(largest) };
        let mtu = frame.saturating_sub(FRAMING).max(1500);
        // SAFETY: the port exists, and the pool outlives it.
        let status = unsafe { sys::tandem_port_start(id, self.pool, DESCRIPTORS, mtu) };
        if status < 0 {
            return Err(Error::Device {
                index,
                problem: format!(
                    "`{}` would not start: {}",
                    name.name,
                    io::Error::from_raw_os_error(-status)
                ),
                mend: device_mend(name).into(),
            });
        }
        Ok(())
    }

    /// Waits a while for the links of NICs, or until `stop` is set, and returns the devices still without one.
    pub fn wait_for_links(&self, stop: &AtomicBool) -> Vec<usize> {
        let began = Instant::now();
        // SAFETY: the ports are started.
        let is_up = |index: usize| unsafe { sys::tandem_port_link_is_up(self.ids[index]) };
        loop {
            let down: Vec<_> =
                (0..self.ids.len()).filter(|&i| self.plan.names[i].is_pci && !is_up(i)).collect();
            if down.is_empty() || stop.load(Relaxed) || began.elapsed() > LINK_WAIT {
                return down;
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// A source and a sink for each range of fabric ports. Setting `stop` ends the run. The clock starts with
    /// the first poll. Panics if the ranges overlap.
    pub fn attach<O: Observer>(
        &mut self,
        shards: impl IntoIterator<Item = (Range<usize>, O)>,
        stop: &Arc<AtomicBool>,
    ) -> Attached<'_, O> {
        let this = &*self;
        let table = Arc::new(MacTable::new());
        let handles = || (Ports::new(this), this.clock.clone().expect("an open DPDK has a clock"));
        let mut covered = 0;
        let pair = |(ports, observer): (Range<usize>, O)| {
            assert!(std::mem::replace(&mut covered, ports.end) <= ports.start, "shards share a queue");
            let source = Receiver::new(&this.config, &ports, handles(), &table, stop);
            (source, Transmitter::new(&this.config, &ports, handles(), observer, stop))
        };
        shards.into_iter().map(pair).unzip()
    }

    /// Closes the ports, counts the mbufs, and stops EAL.
    pub fn close(mut self) -> Closed {
        let mut ports = vec![PortCounters::default(); self.ids.len()];
        for (&id, counters) in self.ids.iter().zip(&mut ports) {
            // SAFETY: the port is started.
            unsafe { sys::tandem_port_counters(id, counters) };
        }
        self.empty_rings();
        self.close_ports();
        // SAFETY: the pool lives until `self` is dropped.
        let leaked = unsafe { sys::tandem_pool_in_use(self.pool) };
        Closed { mbufs: self.plan.mbufs, leaked, ports }
    }

    /// A ring device forgets the mbufs in it when it is closed.
    fn empty_rings(&self) {
        let (mut ports, mut burst) = (Ports::new(self), Burst::EMPTY);
        for device in (0..self.ids.len()).filter(|&device| self.plan.names[device].name.contains("_ring")) {
            for _ in 0..usize::from(DESCRIPTORS) / BURST {
                ports.receive(device, &mut burst, false);
                ports.free(&mut burst.tokens[..burst.count]);
            }
        }
    }

    fn close_ports(&mut self) {
        for (index, id) in self.ids.drain(..).enumerate() {
            // SAFETY: no `Ports` is left, as each borrows `self`.
            unsafe { sys::tandem_port_close(id, index < self.started) };
        }
    }
}

impl Drop for Dpdk {
    fn drop(&mut self) {
        self.close_ports();
        // SAFETY: nothing that could call DPDK outlives `self`.
        unsafe {
            sys::tandem_pool_free(self.pool);
            sys::tandem_eal_stop();
        }
    }
}

fn start_eal(plan: &Plan, config: &Config) -> Result<(), Error> {
    let failure = |problem: String, mend: &str| Error::Eal { problem, mend: mend.into() };
    // SAFETY: needs no EAL.
    let arguments = plan.eal_arguments(config, unsafe { sys::tandem_current_cpu() });
    let strings: Result<Vec<_>, _> = arguments.iter().map(|word| CString::new(word.as_str())).collect();
    let strings = strings.map_err(|_| failure("an EAL argument has a NUL in it".into(), "remove it"))?;
    if STARTED.swap(true, Relaxed) {
        return Err(failure("DPDK has already run in this process".into(), "start a new one"));
    }
    // EAL may keep pointers into its arguments, so they are never freed.
    let argv: Vec<*mut c_char> =
        strings.into_iter().map(CString::into_raw).chain([std::ptr::null_mut()]).collect();
    // SAFETY: this is the first start, and `argv` holds that many strings.
    let status = unsafe { sys::tandem_eal_start(arguments.len() as i32, argv.leak().as_mut_ptr()) };
    if status == 0 {
        return Ok(());
    }
    let mend = if plan.has_pci() {
        &format!(
            "a NIC needs root and {} MiB of hugepages (dpdk-hugepages.py --setup reserves them); check live.eal too",
            plan.mebibytes()
        )
    } else {
        "check live.eal against EAL's message above"
    };
    Err(failure(format!("DPDK would not start with `{}`", arguments[1..].join(" ")), mend))
}

fn device_mend(device: &Name) -> &'static str {
    let is = |driver| device.name.starts_with(driver);
    if device.is_pci {
        "check the address and its driver with dpdk-devbind.py --status: mlx5 keeps its kernel driver, and most \
         others need vfio-pci"
    } else if is("net_tap") {
        "a tap needs root (or CAP_NET_ADMIN), /dev/net/tun and an unused name, as in net_tap0,iface=t0"
    } else if is("net_af_packet") {
        "af_packet needs root (or CAP_NET_RAW) and an interface that exists, as in net_af_packet0,iface=veth0"
    } else if is("net_pcap") {
        "name a capture that can be read and one that can be written, relative to the working directory, as in \
         net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"
    } else if is("net_memif") {
        "check its arguments, and that no other server has the socket, as in net_memif0,role=server,socket=/run/m.sock"
    } else if is("net_null") || is("net_ring") {
        "check its arguments, as in net_null0,size=64 or net_ring0; DPDK usually allows 32 devices"
    } else {
        "use a PCI address such as 0000:3b:00.0, or a virtual device: net_null0, net_ring0, net_pcap0, net_tap0, \
         net_af_packet0 or net_memif0"
    }
}
