//! Hugepages, on the NUMA node of each NIC.

use crate::doctor::host::{Host, write};
use crate::doctor::nic::Nic;
use crate::doctor::{Finding, Status};
use std::collections::BTreeMap;

pub(crate) fn check(host: &Host, mebibytes: u64, nics: &[Nic]) -> Vec<Finding> {
    if mebibytes == 0 {
        let free = free_mib(host, &folder_of(None));
        let status = if free > 0 { Status::Ok } else { Status::Note };
        let detail = format!("{free} MiB are free; this scenario needs none, but a NIC does");
        return vec![Finding::new("hugepages", status, detail)];
    }
    let mut users = BTreeMap::new();
    for node in nics.iter().map(Nic::node).chain(nics.is_empty().then_some(None)) {
        *users.entry(node.filter(|&node| host.has(&folder_of(Some(node))))).or_insert(0) += 1;
    }
    let share = |count: u64| (mebibytes * count).div_ceil(nics.len().max(1) as u64);
    users.into_iter().map(|(node, count)| check_node(host, node, share(count))).collect()
}

fn check_node(host: &Host, node: Option<usize>, needed: u64) -> Finding {
    let (folder, place) = (folder_of(node), node.map_or(String::new(), |node| format!(" on node {node}")));
    let free = free_mib(host, &folder);
    let detail = format!("the run needs {needed} MiB{place}, and {free} MiB are free");
    if free >= needed {
        return Finding::new("hugepages", Status::Ok, detail);
    }
    // Pages that others hold stay theirs, so the new total counts from the present one.
    let file = format!("{folder}/hugepages-2048kB/nr_hugepages");
    let pages = u64::from(host.number::<u32>(&file).unwrap_or(0)) + (needed - free).div_ceil(2);
    Finding::new("hugepages", Status::Problem, detail)
        .fix("reserve more:", [write(&pages.to_string(), &file)])
}

fn folder_of(node: Option<usize>) -> String {
    node.map_or("/sys/kernel/mm/hugepages".into(), |node| {
        format!("/sys/devices/system/node/node{node}/hugepages")
    })
}

fn free_mib(host: &Host, folder: &str) -> u64 {
    let of_size = |name: &String| {
        let kib: u32 = name.strip_prefix("hugepages-")?.strip_suffix("kB")?.parse().ok()?;
        let pages: u32 = host.number(&format!("{folder}/{name}/free_hugepages"))?;
        Some(u64::from(kib) * u64::from(pages) / 1024)
    };
    host.list(folder).iter().filter_map(of_size).sum()
}
