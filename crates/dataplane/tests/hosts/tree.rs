use dataplane::doctor::{Finding, Needs, Status};
use std::fs;
use std::path::PathBuf;

pub(crate) const MLX5: &str = "sys/bus/pci/devices/0000:3b:00.0";
pub(crate) const ICE: &str = "sys/bus/pci/devices/0000:5e:00.0";
pub(crate) const CPUS: &str = "sys/devices/system/cpu";
pub(crate) const PAGES: &str = "sys/devices/system/node/node1/hugepages/hugepages-2048kB";
pub(crate) const DRIVERS: &str = "usr/lib/dpdk/pmds-23.0";

/// A made-up host, and a run on it.
pub(crate) struct Tree {
    root: tempfile::TempDir,
    pub(crate) needs: Needs,
}

impl Tree {
    /// Two nodes of four threads. A ConnectX-5, an E810 and the workers are on the second.
    pub(crate) fn good() -> Self {
        let needs = Needs {
            built_with_dpdk: true,
            hugepage_mib: 1000,
            nics: vec!["0000:3b:00.0".into(), "0000:5e:00.0".into()],
            devices: vec!["net_null0,size=64".into()],
            cores: vec![4, 5],
            wire_gbps: vec![100.0; 2],
            port_gbps: 3.0,
        };
        let tree = Self { root: tempfile::tempdir().unwrap(), needs };
        tree.nic(MLX5, ["0x15b3", "0x1017"], "mlx5_core");
        tree.nic(ICE, ["0x8086", "0x1592"], "vfio-pci");
        for (path, text) in [
            ("proc/self/maps", "7f00-7f01 r--p 00000000 08:01 42   /usr/lib/librte_eal.so.23.0"),
            ("proc/self/status", "Uid:\t1000\t0\t0\t0"),
            ("proc/cpuinfo", "vendor_id\t: GenuineIntel\nflags\t\t: fpu constant_tsc nonstop_tsc"),
            ("proc/net/route", "Iface\tDestination\neno1\t00000000\nens2\t0000A8C0"),
            ("sys/class/iommu/dmar0", ""),
            ("lib/firmware/intel/ice/ddp/ice.pkg", ""),
            ("sys/devices/system/clocksource/clocksource0/available_clocksource", "tsc hpet"),
            ("sys/devices/system/node/node0/cpulist", "0-3"),
            ("sys/devices/system/node/node1/cpulist", "4-7"),
            ("sys/devices/system/node/node0/hugepages/hugepages-1048576kB/free_hugepages", "8"),
        ] {
            tree.set(path, text);
        }
        tree.set_in(MLX5, &[("infiniband_verbs/uverbs0", "")]);
        tree.set_in(PAGES, &[("nr_hugepages", "600"), ("free_hugepages", "500")]);
        tree.set_in(
            DRIVERS,
            &[("librte_net_mlx5.so", ""), ("librte_net_ice.so.23", ""), ("librte_net_null.so", "")],
        );
        tree.set_in(CPUS, &[("online", "0-7"), ("isolated", "4-7")]);
        for core in 0..8 {
            let threads = format!("{},{}", core & !2, core | 2);
            let files = [
                ("topology/thread_siblings_list", threads.as_str()),
                ("cpufreq/scaling_governor", "performance"),
            ];
            tree.set_in(&format!("{CPUS}/cpu{core}"), &files);
        }
        tree
    }

    pub(crate) fn nic(&self, folder: &str, [vendor, device]: [&str; 2], driver: &str) {
        self.set_in(
            folder,
            &[("vendor", vendor), ("device", device), ("class", "0x020000"), ("numa_node", "1")],
        );
        for kind in ["current", "max"] {
            self.set(&format!("{folder}/{kind}_link_speed"), "8.0 GT/s PCIe");
            self.set(&format!("{folder}/{kind}_link_width"), "16");
        }
        self.bind(folder, driver);
    }

    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.root.path().join(path)
    }

    pub(crate) fn set(&self, path: &str, text: &str) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), format!("{text}\n")).unwrap();
    }

    pub(crate) fn set_in(&self, folder: &str, files: &[(&str, &str)]) {
        files.iter().for_each(|(name, text)| self.set(&format!("{folder}/{name}"), text));
    }

    pub(crate) fn remove(&self, path: &str) {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
    }

    pub(crate) fn bind(&self, folder: &str, driver: &str) {
        let link = self.path(folder).join("driver");
        fs::remove_file(&link).ok();
        std::os::unix::fs::symlink(format!("../../drivers/{driver}"), link).unwrap();
    }

    pub(crate) fn examine(&self) -> Vec<Finding> {
        dataplane::doctor::examine(self.root.path(), &self.needs)
    }

    /// The only finding that is not ok, which must be of this `check` and `status`.
    #[track_caller]
    pub(crate) fn fault(&self, check: &str, status: Status) -> Finding {
        let mut faults = self.examine();
        faults.retain(|finding| finding.status > Status::Ok);
        let kinds: Vec<_> = faults.iter().map(|fault| (fault.check, fault.status)).collect();
        assert_eq!(kinds, [(check, status)], "{faults:#?}");
        faults.remove(0)
    }
}
