//! Each NIC's binding, firmware, NUMA node and PCIe link, and the IOMMU.

use crate::doctor::host::{Host, write};
use crate::doctor::{Finding, Needs, Status};
use scenario::input::ranges;

const DEVICES: &str = "/sys/bus/pci/devices";
const ETHERNET_CLASS: &str = "0x0200";
const VFIO: &str = "vfio-pci";
const UIO: [&str; 2] = ["igb_uio", "uio_pci_generic"];
/// Drivers that may share an IOMMU group with a device that VFIO holds.
const HARMLESS: [&str; 3] = [VFIO, "pcieport", "pci-stub"];
const DDP_PACKAGES: [&str; 2] =
    ["/lib/firmware/updates/intel/ice/ddp/ice.pkg", "/lib/firmware/intel/ice/ddp/ice.pkg"];

pub(crate) struct Nic<'a> {
    host: &'a Host,
    address: &'a str,
}

impl<'a> Nic<'a> {
    pub(crate) fn new(host: &'a Host, address: &'a str) -> Self {
        Self { host, address }
    }

    fn file(&self, name: &str) -> String {
        format!("{DEVICES}/{}/{name}", self.address)
    }

    fn finding(&self, check: &'static str, status: Status, detail: &str) -> Finding {
        Finding::new(check, status, format!("{} {detail}", self.address))
    }

    fn is_ethernet(&self) -> bool {
        self.host.text(&self.file("class")).is_some_and(|class| class.starts_with(ETHERNET_CLASS))
    }

    fn kernel_driver(&self) -> Option<String> {
        self.host.target(&self.file("driver"))
    }

    /// `None` on a host with one node, where the kernel says −1.
    pub(crate) fn node(&self) -> Option<usize> {
        self.host.number(&self.file("numa_node"))
    }

    /// For the families of 100G NICs that Tandem knows.
    pub(crate) fn dpdk_driver(&self) -> Option<&str> {
        let id = |name| u16::from_str_radix(self.host.text(&self.file(name))?.strip_prefix("0x")?, 16).ok();
        match (id("vendor")?, id("device")?) {
            (0x15b3, 0x1013..) => Some("mlx5"),
            // E810, E822 and E823; then E825, E830 and E835.
            (0x8086, 0x124c..=0x124f | 0x151d | 0x1591..=0x159b | 0x1888..=0x189a)
            | (0x8086, 0x579c..=0x579f | 0x12d1..=0x12de | 0x1248..=0x124a | 0x1261..=0x1267) => Some("ice"),
            (0x14e4, 0x1604..=0x1614 | 0x16c0..=0x16f1 | 0x1750..=0x1809) => Some("bnxt"),
            _ => None,
        }
    }

    /// mlx5 shares its device with the kernel; every other driver needs it for itself.
    fn needs_vfio(&self) -> bool {
        let on_uio = self.kernel_driver().is_some_and(|driver| UIO.contains(&driver.as_str()));
        self.is_ethernet() && self.dpdk_driver() != Some("mlx5") && !on_uio
    }

    /// Its interface, if the host's default route goes through it.
    fn lifeline(&self) -> Option<String> {
        let routes = self.host.text("/proc/net/route")?;
        let is_default =
            |name: &String| routes.lines().any(|line| line.split_whitespace().take(2).eq([name, "00000000"]));
        let below = self.host.list(&self.file("")).into_iter().filter(|name| name.starts_with("virtio"));
        let folders = below.map(|name| format!("{name}/net")).chain(["net".into()]);
        folders.flat_map(|folder| self.host.list(&self.file(&folder))).find(is_default)
    }

    pub(crate) fn check(&self, needs: &Needs) -> Vec<Finding> {
        if !self.is_ethernet() {
            let what =
                if self.host.has(&self.file("")) { "is not an Ethernet device" } else { "does not exist" };
            let mut spare = ethernet_devices(self.host);
            spare.retain(|address| Nic::new(self.host, address).lifeline().is_none());
            let fix = match &spare[..] {
                [] => "this host has no NIC to spare; use a virtual device, such as net_null0".into(),
                others => format!("name one of {}", others.join(", ")),
            };
            return vec![self.finding("binding", Status::Problem, what).fix(fix, [])];
        }
        let others = [self.group(), self.firmware(), self.numa(&needs.cores), self.link(needs)];
        [self.binding()].into_iter().chain(others.into_iter().flatten()).collect()
    }

    fn binding(&self) -> Finding {
        let driver = self.kernel_driver();
        let bound = driver.as_ref().map_or("has no driver".into(), |driver| format!("is bound to {driver}"));
        let is_mlx5 = self.dpdk_driver() == Some("mlx5");
        let wanted = if is_mlx5 { "mlx5_core" } else { VFIO };
        if driver.as_deref() != Some(wanted) && (is_mlx5 || self.needs_vfio()) {
            let finding =
                self.finding("binding", Status::Problem, &format!("{bound}, and DPDK needs {wanted}"));
            return match self.lifeline() {
                Some(name) => {
                    finding.fix(format!("use another NIC: as {name}, this one carries the default route"), [])
                }
                None => finding.fix("bind it:", self.bind(wanted)),
            };
        }
        if is_mlx5 && !self.host.has(&self.file("infiniband_verbs")) {
            let finding =
                self.finding("binding", Status::Problem, "has no verbs device, through which DPDK drives it");
            return finding.fix("load the modules:", ["sudo modprobe -a ib_uverbs mlx5_ib".into()]);
        }
        self.finding("binding", Status::Ok, &bound)
    }

    /// Through sysfs, since DPDK's own script may not be installed.
    fn bind(&self, driver: &str) -> Vec<String> {
        let mut commands =
            vec![format!("sudo modprobe {driver}"), write(driver, &self.file("driver_override"))];
        commands.extend(self.kernel_driver().map(|_| write(self.address, &self.file("driver/unbind"))));
        commands.push(write(self.address, "/sys/bus/pci/drivers_probe"));
        commands
    }

    fn group(&self) -> Option<Finding> {
        let members = self.host.list(&self.file("iommu_group/devices"));
        let others =
            members.iter().filter(|&other| other != self.address).map(|other| Nic::new(self.host, other));
        let in_the_way: Vec<_> = others
            .filter(|other| other.kernel_driver().is_some_and(|driver| !HARMLESS.contains(&driver.as_str())))
            .collect();
        if in_the_way.is_empty() || !self.needs_vfio() {
            return None;
        }
        let names = in_the_way.iter().map(|other| other.address).collect::<Vec<_>>().join(", ");
        let finding = self.finding(
            "iommu",
            Status::Problem,
            &format!("shares its IOMMU group with {names}, which the kernel uses"),
        );
        // To take a disk or the way in from the kernel would bring the host down.
        Some(if in_the_way.iter().all(|other| other.is_ethernet() && other.lifeline().is_none()) {
            finding.fix("give VFIO the whole group:", in_the_way.iter().flat_map(|other| other.bind(VFIO)))
        } else {
            finding.fix("move the card to a slot with a group of its own", [])
        })
    }

    fn firmware(&self) -> Option<Finding> {
        let has = |ending| DDP_PACKAGES.iter().find(|path| self.host.has(&format!("{path}{ending}")));
        if self.dpdk_driver() != Some("ice") || has("").is_some() {
            return None;
        }
        let unpack = |(ending, tool)| {
            has(ending).map(|path| format!("{tool} {path}{ending} | sudo tee {path} >/dev/null"))
        };
        let packed = [(".zst", "zstdcat"), (".xz", "xzcat")].into_iter().find_map(unpack);
        let is_ubuntu = self.host.text("/etc/os-release").is_some_and(|text| text.contains("ubuntu"));
        let package = if is_ubuntu { "linux-firmware" } else { "firmware-misc-nonfree" };
        Some(match packed {
            Some(command) => (self.finding(
                "firmware",
                Status::Warning,
                "has its DDP package only compressed, which not every DPDK reads",
            ))
            .fix("unpack it:", [command]),
            None => (self.finding("firmware", Status::Problem, "lacks its DDP package, ice.pkg"))
                .fix("install it:", [self.host.install(package, "linux-firmware")]),
        })
    }

    fn numa(&self, cores: &[usize]) -> Option<Finding> {
        let node = self.node()?;
        let near = self.host.cpus(&format!("/sys/devices/system/node/node{node}/cpulist"))?;
        let far: Vec<_> = cores.iter().copied().filter(|core| !near.contains(core)).collect();
        if far.is_empty() || near.is_empty() {
            return Some(self.finding("numa", Status::Ok, &format!("is on node {node}")));
        }
        let choice = ranges(&near[near.len().saturating_sub(cores.len())..]);
        let finding = self.finding(
            "numa",
            Status::Warning,
            &format!("is on node {node}, and core {} is not", ranges(&far)),
        );
        Some(finding.fix(format!("use cores of that node, as with --cores {choice}"), []))
    }

    fn link(&self, needs: &Needs) -> Option<Finding> {
        let read = |kind| {
            let number = |name| {
                self.host.number::<f64>(&self.file(&format!("{kind}_link_{name}"))).filter(|&n| n > 0.0)
            };
            number("speed").zip(number("width"))
        };
        let (speed, width) = read("current")?;
        // The first two generations send ten bits for eight, and later ones 130 for 128.
        let gbps = speed * width * if speed < 8.0 { 0.8 } else { 128.0 / 130.0 };
        let card = |address: &str| address.rsplit_once('.').map(|(card, _)| card.to_owned());
        let wires =
            needs.nics.iter().zip(&needs.wire_gbps).filter(|(other, _)| card(other) == card(self.address));
        let asked = wires.map(|(_, &gbps)| gbps).reduce(|sum, gbps| sum + gbps).unwrap_or(needs.port_gbps);
        let mut detail =
            format!("has {speed} GT/s ×{width}, or {gbps:.0} Gbit/s, for {asked} Gbit/s of ports");
        let best = read("max").filter(|&best| best != (speed, width));
        detail.extend(best.map(|(speed, width)| format!("; the card can do {speed} GT/s ×{width}")));
        let fix = if best.is_some() {
            "move the card to a slot that matches it"
        } else {
            "use one port of each card, or a lower wire_rate"
        };
        Some(if gbps < asked {
            self.finding("pcie", Status::Warning, &detail).fix(fix, [])
        } else {
            self.finding("pcie", Status::Ok, &detail)
        })
    }
}

fn ethernet_devices(host: &Host) -> Vec<String> {
    host.list(DEVICES).into_iter().filter(|address| Nic::new(host, address).is_ethernet()).collect()
}

/// For a scenario that names no NIC: what each of the host's would need.
pub(crate) fn survey(host: &Host, needs: &Needs) -> Vec<Finding> {
    let addresses = ethernet_devices(host);
    if addresses.is_empty() {
        return vec![Finding::new("binding", Status::Note, "this host has no NIC on its PCI bus")];
    }
    let findings = addresses.iter().flat_map(|address| Nic::new(host, address).check(needs));
    findings.map(|finding| finding.at_most(Status::Note)).collect()
}

pub(crate) fn iommu(host: &Host, nics: &[Nic]) -> Finding {
    let is_bypassed =
        host.text("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode").as_deref() == Some("Y");
    if !host.list("/sys/class/iommu").is_empty() {
        return Finding::new("iommu", Status::Ok, "is on");
    }
    if !nics.iter().any(Nic::needs_vfio) {
        return Finding::new(
            "iommu",
            Status::Note,
            "is off; this scenario does not need it, but a NIC on vfio-pci does",
        );
    }
    let is_intel = host.field("/proc/cpuinfo", "vendor_id").as_deref() == Some("GenuineIntel");
    let commands = host.boot_with("iommu", if is_intel { "intel_iommu=on iommu=pt" } else { "iommu=pt" });
    let finding = if is_bypassed {
        Finding::new(
            "iommu",
            Status::Warning,
            "is off and VFIO does without, so a NIC can write to any memory",
        )
    } else {
        Finding::new("iommu", Status::Problem, "is off, and vfio-pci needs it")
    };
    finding.fix("turn on VT-d or AMD-Vi in the firmware's set-up, and:", commands)
}
