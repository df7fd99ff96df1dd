//! What to ask of each device, and what to do when it refuses.

use crate::devices::Queue;
use crate::driver::{Driver, PoolPlan};
use crate::plan::{CACHE, Name, Plan, Rings};
use crate::{Config, Error, Warning};
use dpdk_sys::{PortInfo, PortSetup};
use std::io;

/// What a frame has beyond DPDK's MTU: header and FCS,
const FRAMING: u32 = 18;
/// and maybe a VLAN tag.
const TAG: u32 = 4;
const STANDARD_MTU: u32 = 1500;

/// The devices of a run, as far as they have been brought up.
#[derive(Debug, Default)]
pub(crate) struct Setup {
    /// Of each device that is open.
    pub(crate) infos: Vec<PortInfo>,
    /// Of each that is configured.
    pub(crate) rings: Vec<Rings>,
    /// How many are started.
    pub(crate) started: usize,
    pub(crate) mbufs: u32,
    pub(crate) warnings: Vec<Warning>,
}

impl Setup {
    pub(crate) fn bring_up(
        &mut self,
        driver: &mut impl Driver,
        config: &Config,
        plan: &Plan,
    ) -> Result<(), Error> {
        let devices = || plan.names.iter().enumerate();
        for (index, name) in devices() {
            let arguments = &config.ports[index].device;
            let problem = format!("DPDK could not open `{arguments}`");
            let failure = |_| Error::Device { index, problem, mend: mend(name).into() };
            self.infos.push(driver.probe(name, arguments).map_err(failure)?);
        }
        // A virtual device has no node of its own, and shares the pool of the first NIC.
        let first_nic =
            devices().find(|(_, name)| name.is_pci).map_or(-1, |(index, _)| self.infos[index].socket);
        let nodes: Vec<_> = devices()
            .map(|(index, name)| if name.is_pci { self.infos[index].socket } else { first_nic })
            .collect();
        let mut pools = nodes.clone();
        pools.sort_unstable();
        pools.dedup();
        // A flood sends one mbuf to several devices.
        let floods = config.ports.len() > 2 && config.ports.iter().any(|port| port.to.is_empty());

        let mut mtus = Vec::new();
        for (index, name) in devices() {
            let wanted = self.wanted(index, config, plan, pools.len() == 1 && !floods)?;
            let rings = self.configure(driver, index, wanted, plan.rings[index].descriptors);
            self.rings.push(rings.map_err(|cause| refusal(index, name, &cause))?);
            mtus.push(wanted.mtu);
        }
        for &socket in &pools {
            let fed: Vec<_> = (0..nodes.len()).filter(|&device| nodes[device] == socket).collect();
            self.create_pool(driver, config, plan, socket, &fed)?;
        }
        for (index, name) in devices() {
            let pool = pools.partition_point(|&node| node < nodes[index]);
            self.start(driver, index, name, pool, mtus[index])
                .map_err(|cause| refusal(index, name, &cause))?;
        }
        Ok(())
    }

    /// The most that the run can use of what the device offers.
    fn wanted(
        &mut self,
        index: usize,
        config: &Config,
        plan: &Plan,
        may_free_fast: bool,
    ) -> Result<PortSetup, Error> {
        let (info, name) = (self.infos[index], &plan.names[index]);
        // Virtual devices understate what they carry, and a frame that one refuses is counted.
        if name.is_pci && info.largest_frame < config.mtu {
            return Err(Error::Device {
                index,
                problem: format!("`{}` takes frames of up to {} bytes", name.name, info.largest_frame),
                mend: format!("set mtu = \"{}B\"", info.largest_frame),
            });
        }
        let frame = config.mtu.min(info.largest_frame);
        let is_jumbo_nic = name.is_pci && frame > STANDARD_MTU + FRAMING + TAG;
        let mtu = frame.saturating_sub(if is_jumbo_nic { FRAMING } else { FRAMING + TAG });
        let [rx, tx] = plan.rings[index].queues;
        // Without RSS, all that a NIC receives lands on its first queue.
        let most = if name.is_pci && info.rss_types == 0 { 1 } else { info.rx_queues.max(1) };
        if config.ports[index].queues.is_some() && rx > most {
            let problem = format!("`{}` can spread frames over {most} queues, not {rx}", name.name);
            self.warn(index, problem, "lower `queues`");
        }
        let rx_queues = rx.min(most);
        Ok(PortSetup {
            rss_types: if rx_queues > 1 { info.rss_types } else { 0 },
            mtu: mtu.min(info.largest_mtu.into()).max(STANDARD_MTU),
            rx_queues,
            tx_queues: if name.sends_from_all_queues() { tx } else { rx_queues }.min(info.tx_queues).max(1),
            fast_free: name.is_pci && info.fast_free && may_free_fast,
        })
    }

    fn configure(
        &mut self,
        driver: &mut impl Driver,
        index: usize,
        mut setup: PortSetup,
        descriptors: [u16; 2],
    ) -> io::Result<Rings> {
        if let Err(cause) = driver.configure(index, &setup) {
            let plain = PortSetup { mtu: setup.mtu, rx_queues: 1, tx_queues: 1, ..PortSetup::default() };
            if std::mem::replace(&mut setup, plain) == plain {
                return Err(cause);
            }
            driver.configure(index, &plain)?;
            let problem =
                format!("the device refused what it offers ({cause}), and runs with one plain queue");
            self.warn(index, problem, "update its firmware, or set queues = 1");
        }
        // A limit need not be a power of two, but vector paths need one.
        let within_limits = driver.adjust_descriptors(index, descriptors)?;
        let descriptors =
            driver.adjust_descriptors(index, within_limits.map(|count| 1 << count.max(1).ilog2()))?;
        Ok(Rings { queues: [setup.rx_queues, setup.tx_queues], descriptors })
    }

    fn create_pool(
        &mut self,
        driver: &mut impl Driver,
        config: &Config,
        plan: &Plan,
        socket: i32,
        fed: &[usize],
    ) -> Result<(), Error> {
        let least_room = fed.iter().filter_map(|&device| self.infos[device].least_buffer.try_into().ok());
        let (mbufs, frame_room) =
            (plan.mbufs(config, &self.rings, fed), least_room.fold(plan.frame_room, u16::max));
        if driver.create_pool(&PoolPlan { mbufs, cache: CACHE, frame_room, socket, memory: plan.memory }) {
            self.mbufs += mbufs;
            return Ok(());
        }
        let kind = if plan.hugepages { " of hugepages" } else { "" };
        let node = if socket < 0 { String::new() } else { format!(" on NUMA node {socket}") };
        Err(Error::Eal {
            problem: format!("DPDK has no memory for {mbufs} mbufs"),
            mend: format!("give it {} MiB{kind}{node}, or lower ingress.buffer", plan.mebibytes(config)),
        })
    }

    fn start(
        &mut self,
        driver: &mut impl Driver,
        device: usize,
        name: &Name,
        pool: usize,
        mtu: u32,
    ) -> io::Result<()> {
        let (Rings { queues, descriptors }, socket) = (self.rings[device], self.infos[device].socket);
        (0..queues[0])
            .try_for_each(|index| driver.set_up_rx(Queue { device, index }, descriptors[0], socket, pool))?;
        (0..queues[1])
            .try_for_each(|index| driver.set_up_tx(Queue { device, index }, descriptors[1], socket))?;
        let jumbo = if mtu > STANDARD_MTU { driver.set_mtu(device, mtu as u16) } else { Ok(()) };
        let pause = driver.turn_pause_off(device);
        driver.start(device)?;
        self.started += 1;
        let wishes = [
            (jumbo, "set its MTU", "check that jumbo frames arrive"),
            (pause, "turn pause frames off", "turn them off at its peer, or they hide overload"),
            (driver.turn_promiscuous_on(device), "turn promiscuous mode on", "send only to its own address"),
        ];
        // Most virtual devices have none of these, and need none.
        for (outcome, what, mend) in wishes.into_iter().filter(|_| name.is_pci) {
            if let Err(cause) = outcome {
                self.warn(device, format!("`{}` could not {what}: {cause}", name.name), mend);
            }
        }
        Ok(())
    }

    fn warn(&mut self, device: usize, problem: String, mend: &str) {
        self.warnings.push(Warning { device, problem, mend: mend.into() });
    }

    /// Stops and closes whatever was brought up.
    pub(crate) fn take_down(&mut self, driver: &mut impl Driver) {
        (0..std::mem::take(&mut self.started)).for_each(|device| driver.stop(device));
        (0..std::mem::take(&mut self.infos).len()).for_each(|device| driver.close(device));
    }
}

fn refusal(index: usize, name: &Name, cause: &io::Error) -> Error {
    Error::Device {
        index,
        problem: format!("`{}` would not start: {cause}", name.name),
        mend: mend(name).into(),
    }
}

fn mend(device: &Name) -> &'static str {
    if device.is_pci {
        "check the address and its driver with dpdk-devbind.py --status: mlx5 keeps its kernel driver, and most \
         others need vfio-pci; ice also needs its DDP package"
    } else if device.is("net_tap") {
        "a tap needs root (or CAP_NET_ADMIN), /dev/net/tun and an unused name, as in net_tap0,iface=t0"
    } else if device.is("net_af_packet") {
        "af_packet needs root (or CAP_NET_RAW) and an interface that exists, as in net_af_packet0,iface=veth0"
    } else if device.is("net_pcap") {
        "name a capture that can be read and one that can be written, relative to the scenario file, as in \
         net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"
    } else if device.is("net_memif") {
        "check its arguments, and that no other server has the socket, as in net_memif0,role=server,socket=/run/m.sock"
    } else if device.is("net_null") || device.is("net_ring") {
        "check its arguments, as in net_null0,size=64 or net_ring0; DPDK usually allows 32 devices"
    } else {
        "use a PCI address such as 0000:3b:00.0, or a virtual device: net_null0, net_ring0, net_pcap0, net_tap0, \
         net_af_packet0 or net_memif0"
    }
}
