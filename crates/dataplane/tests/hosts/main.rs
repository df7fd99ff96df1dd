//! A good host, and that host with one fault after another.

mod tree;

use dataplane::doctor::Diagnosis;
use dataplane::doctor::Status::{self, Note, Problem, Warning};
use tree::{CPUS, DRIVERS, ICE, MLX5, PAGES, Tree};

#[test]
fn a_good_host_passes_every_check() {
    let diagnosis = Diagnosis::from(Tree::good().examine());
    assert!(diagnosis.findings.iter().all(|finding| finding.status == Status::Ok), "{diagnosis}");
    for check in "dpdk hugepages iommu binding numa pcie isolation siblings governor tsc".split(' ') {
        assert!(diagnosis.findings.iter().any(|finding| finding.check == check), "no {check}");
    }
    assert!(diagnosis.fits && diagnosis.to_string().contains("fits this host: 0 problems, 0 warnings"));
}

#[test]
fn dpdk_or_a_driver_may_be_missing() {
    let mut tree = Tree::good();
    tree.remove(&format!("{DRIVERS}/librte_net_mlx5.so"));
    assert_eq!(tree.fault("dpdk", Problem).commands, ["sudo apt-get install librte-net-mlx5-23"]);
    tree.needs.built_with_dpdk = false;
    tree.set("usr/bin/dnf", "");
    assert_eq!(tree.fault("dpdk", Problem).commands[0], "sudo dnf install dpdk-devel");

    let mut tree = Tree::good();
    tree.needs.devices = vec!["net_af_packet0;reboot,iface=a".into()];
    assert_eq!(tree.fault("dpdk", Problem).commands, ["sudo apt-get install librte-net-af-packet23"]);
    tree.needs.devices = vec!["net_nul0".into()];
    assert!(tree.fault("dpdk", Problem).commands.is_empty());
}

#[test]
fn hugepages_count_only_on_the_node_of_the_nics() {
    let tree = Tree::good();
    tree.set_in(PAGES, &[("free_hugepages", "100")]);
    // 800 MiB are missing, which is 400 pages on top of the 600 there are.
    assert_eq!(
        tree.fault("hugepages", Problem).commands,
        [format!("echo 1000 | sudo tee /{PAGES}/nr_hugepages")]
    );
    assert!(!Diagnosis::from(tree.examine()).fits);
}

#[test]
fn each_nic_needs_its_own_kind_of_driver() {
    for (nic, wrong, right) in [(ICE, "ice", "vfio-pci"), (MLX5, "vfio-pci", "mlx5_core")] {
        let (tree, address) = (Tree::good(), nic.rsplit('/').next().unwrap());
        tree.bind(nic, wrong);
        tree.set_in(nic, &[("net/ens2", "")]);
        let expected = [
            format!("sudo modprobe {right}"),
            format!("echo {right} | sudo tee /{nic}/driver_override"),
            format!("echo {address} | sudo tee /{nic}/driver/unbind"),
            format!("echo {address} | sudo tee /sys/bus/pci/drivers_probe"),
        ];
        assert_eq!(tree.fault("binding", Problem).commands, expected);
    }
    let tree = Tree::good();
    tree.remove(&format!("{MLX5}/infiniband_verbs"));
    assert!(tree.fault("binding", Problem).commands[0].contains("mlx5_ib"));
}

#[test]
fn no_command_takes_away_the_default_route() {
    let tree = Tree::good();
    tree.bind(ICE, "ice");
    tree.set_in(ICE, &[("net/eno1", "")]);
    let fault = tree.fault("binding", Problem);
    assert!(fault.commands.is_empty() && fault.fix.unwrap().contains("eno1"));
}

#[test]
fn a_nic_that_is_not_there_gets_a_list_of_those_that_are() {
    let mut tree = Tree::good();
    tree.set("sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "500");
    tree.needs.nics[1] = "0000:5f:00.0".into();
    assert_eq!(tree.fault("binding", Problem).fix.unwrap(), "name one of 0000:3b:00.0, 0000:5e:00.0");
}

#[test]
fn only_vfio_needs_the_iommu() {
    let mut tree = Tree::good();
    tree.remove("sys/class/iommu/dmar0");
    assert!(tree.fault("iommu", Problem).commands[0].contains("$GRUB_CMDLINE_LINUX intel_iommu=on iommu=pt"));
    tree.set("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y");
    tree.fault("iommu", Warning);
    tree.needs.nics.pop();
    tree.fault("iommu", Note);
}

#[test]
fn vfio_needs_the_whole_group_but_is_not_given_a_disk() {
    let (tree, twin) = (Tree::good(), "sys/bus/pci/devices/0000:5e:00.1");
    tree.nic(twin, ["0x8086", "0x1592"], "ice");
    tree.set_in(ICE, &[("iommu_group/devices/0000:5e:00.0", ""), ("iommu_group/devices/0000:5e:00.1", "")]);
    assert!(tree.fault("iommu", Problem).commands[1].contains(twin));
    tree.set_in(twin, &[("class", "0x010802")]);
    assert!(tree.fault("iommu", Problem).commands.is_empty());
}

#[test]
fn ice_needs_its_ddp_package() {
    let tree = Tree::good();
    tree.remove("lib/firmware/intel/ice/ddp/ice.pkg");
    tree.fault("firmware", Problem);
    tree.set("lib/firmware/intel/ice/ddp/ice.pkg.zst", "");
    assert!(tree.fault("firmware", Warning).commands[0].starts_with("zstdcat /lib/firmware"));
}

#[test]
fn a_nic_on_another_node_names_its_cores() {
    let tree = Tree::good();
    tree.set_in(ICE, &[("numa_node", "0")]);
    assert!(tree.fault("numa", Warning).fix.unwrap().ends_with("--cores 2-3"));
}

#[test]
fn the_e825_e830_and_e835_are_known_to_need_ices_package() {
    for device in ["0x579d", "0x12d2", "0x1249"] {
        let tree = Tree::good();
        tree.nic(ICE, ["0x8086", device], "vfio-pci");
        std::fs::remove_file(tree.path("lib/firmware/intel/ice/ddp/ice.pkg")).unwrap();
        assert!(tree.fault("firmware", Problem).detail.contains("ice.pkg"));
    }
}

#[test]
fn pcie_3_by_16_carries_one_100g_port() {
    let mut tree = Tree::good();
    tree.set_in(MLX5, &[("current_link_width", "8")]);
    // 8 lanes of 8 GT/s, at 128 bits in 130.
    assert!(tree.fault("pcie", Warning).detail.contains("63 Gbit/s"));

    tree.nic("sys/bus/pci/devices/0000:5e:00.1", ["0x8086", "0x1592"], "vfio-pci");
    tree.needs.nics[0] = "0000:5e:00.1".into();
    let crowded = tree.examine().into_iter().filter(|found| found.status == Warning);
    assert_eq!(crowded.filter(|found| found.detail.contains("126 Gbit/s, for 200 Gbit/s")).count(), 2);
}

#[test]
fn each_fault_of_a_core_or_its_clock_has_its_fix() {
    let clocks = "../clocksource/clocksource0/available_clocksource";
    for (file, text, check, command) in [
        ("isolated", "4,6-7", "isolation", "isolcpus=4-7 nohz_full=4-7 rcu_nocbs=4-7"),
        ("isolated", "4-6", "siblings", "echo 0 | sudo tee /sys/devices/system/cpu/cpu7/online"),
        ("cpu4/topology/thread_siblings_list", "4-5", "siblings", "lscpu"),
        (
            "cpu5/cpufreq/scaling_governor",
            "powersave",
            "governor",
            "performance | sudo tee /sys/devices/system/cpu/cpu5/",
        ),
        (clocks, "hpet acpi_pm", "tsc", "dmesg"),
    ] {
        let tree = Tree::good();
        tree.set_in(CPUS, &[(file, text)]);
        let fault = tree.fault(check, Warning);
        assert!(fault.commands[0].contains(command), "{fault:?}");
    }
    let tree = Tree::good();
    tree.set("proc/cpuinfo", "flags : constant_tsc");
    assert!(tree.fault("tsc", Warning).detail.contains("nonstop_tsc"));
    let tree = Tree::good();
    tree.set_in(CPUS, &[("online", "0-4,6")]);
    assert_eq!(tree.fault("cores", Problem).fix.unwrap(), "choose among 0-4,6");
}

#[test]
fn a_nic_usually_needs_root() {
    let tree = Tree::good();
    tree.set("proc/self/status", "Uid:\t1000\t1000\t1000\t1000");
    tree.fault("rights", Warning);
}

#[test]
fn nics_that_the_scenario_does_not_name_are_only_noted() {
    let mut tree = Tree::good();
    tree.set("sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "1");
    tree.bind(ICE, "ice");
    (tree.needs.nics, tree.needs.hugepage_mib) = (Vec::new(), 0);
    assert_eq!(tree.fault("binding", Note).commands.len(), 4);
}

#[test]
fn missing_and_damaged_files_are_not_known() {
    let tree = Tree::good();
    for text in ["", "-1", "Unknown", "0-99999999999999", "18446744073709551615"] {
        tree.set_in(ICE, &[("numa_node", text), ("current_link_speed", text), ("vendor", text)]);
        tree.set_in(PAGES, &[("nr_hugepages", text), ("free_hugepages", text)]);
        tree.set_in(CPUS, &[("isolated", text)]);
        assert!(!Diagnosis::from(tree.examine()).fits);
    }
    ["sys", "proc", "usr"].iter().for_each(|folder| tree.remove(folder));
    assert_eq!(tree.examine().iter().filter(|found| found.detail.ends_with("does not exist")).count(), 2);
}
