//! `tandem` on the real PCI path: vfio-pci, an IOMMU, hugepages and two NUMA nodes, with NICs that QEMU emulates.

#[path = "../lab/mod.rs"]
pub mod lab;

mod guest;

use guest::{Ended, Guest, NICS};
use lab::number;

/// Generated frames go both ways over the cable. An emulated host takes a few thousand a second.
fn loopback() -> String {
    let port =
        |id, to, nic| format!("[[port]]\nid = {id}\nto = {to}\ndevice = '{nic}'\nsend_generated = true\n");
    let traffic =
        "[[traffic]]\nfrom = [0, 63]\nto = [0, 63]\nload = 0.5\narrivals = 'constant'\nsize = 1518\n";
    let keys = "duration = '1s'\nmtu = 9000\ntopology.port_rate = '1M'\ningress.buffer = '64KiB'\nlive.max_lag = '60s'\n";
    format!("{keys}{traffic}{}{}", port(0, 63, NICS[0]), port(63, 0, NICS[1]))
}

#[track_caller]
fn assert_all_came_back(run: &Ended) {
    assert_eq!(run.status, 0, "{run:#?}");
    let result = run.json();
    let (host, offered) = (&result["host"], number(&result["totals"]["offered"]));
    assert!(
        offered > 0.0 && host["verdict"] == "ok" && host["mbufs"]["in_use"] == 0,
        "{host:#}\n{}",
        run.stderr
    );
    assert_eq!(host["stamp_error_ns"]["count"], 0, "no frame from a device has entered the fabric");
    for device in host["devices"].as_array().unwrap() {
        assert_eq!(
            ["sent", "returned"].map(|field| number(&device["generated"][field])),
            [offered / 2.0; 2],
            "{host:#}"
        );
    }
}

fn carries_every_size(model: &str, queues: u32) -> Guest {
    let mut guest = Guest::boot(model, &loopback());
    guest.reserve([0, 400]);
    guest.bind_nics();
    // About a thousand frames each way, which is once round the rings.
    for (size, rate) in [(64, "1500k"), (1518, "26M"), (9000, "150M")] {
        for cores in ["1", "0,1"] {
            let keys = format!("--set traffic.0.size={size} --set topology.port_rate={rate}");
            let run = guest.run(&format!("tandem run lab.toml --json --cores {cores} {keys}"));
            assert_all_came_back(&run);
            assert_eq!(run.json()["host"]["devices"][0]["queues"], queues);
        }
    }
    guest
}

#[test]
fn e1000e_carries_every_size_and_passes_the_acceptance_test() {
    let mut guest = carries_every_size("e1000e", 1);
    let search = guest.must("tandem rfc2544 lab.toml --json --sizes 64,1518 --trial 500ms").json();
    assert!(search["sizes"].as_array().unwrap().iter().all(|size| number(&size["load"]) > 0.0), "{search}");
}

#[test]
fn vmxnet3_carries_every_size_on_several_queues() {
    let mut guest = carries_every_size("vmxnet3", 4);
    let run = guest.run("tandem run lab.toml --json --set \"port.0.rule=[{ vlan = '1-8', class = 1 }]\"");
    assert_all_came_back(&run);
    assert!(run.stderr.contains("would not steer by the port's rules"), "{}", run.stderr);
}

/// Has `doctor` and `run` both find the problem `check`, and applies the fix that they print.
fn fix(guest: &mut Guest, check: &str, start: &str) {
    let (doctor, run) =
        (guest.run("tandem doctor lab.toml --json"), guest.run(&format!("{start} run lab.toml")));
    assert_eq!((doctor.status, run.status), (1, 2), "{doctor:#?}\n{run:#?}");
    let findings = doctor.json()["findings"].as_array().unwrap().clone();
    let found = findings.iter().filter(|finding| finding["check"] == check && finding["status"] == "problem");
    let commands: Vec<_> = found
        .flat_map(|finding| finding["commands"].as_array().unwrap())
        .map(|command| command.as_str().unwrap())
        .collect();
    assert!(!commands.is_empty(), "{findings:#?}");
    for command in commands {
        assert!(run.stderr.contains(command), "no {command:?} in {}", run.stderr);
        guest.must(command);
    }
}

#[test]
fn what_a_host_lacks_is_named_and_the_fix_works() {
    let mut guest = Guest::boot("e1000e", &loopback());
    guest.reserve([0, 400]);
    fix(&mut guest, "binding", "tandem");
    assert_all_came_back(&guest.run("tandem run lab.toml --json"));

    // With no hugepages, and then with all of them on the node that has the process but not the NICs.
    for (pages, start) in
        [([0, 0], "tandem"), ([400, 0], "taskset -c 0 tandem"), ([400, 0], "taskset -c 1 tandem")]
    {
        guest.reserve(pages);
        fix(&mut guest, "hugepages", start);
        assert_all_came_back(&guest.run(&format!("{start} run lab.toml --json")));
    }
    guest.reserve([0, 400]);
    assert_all_came_back(&guest.run("taskset -c 0 tandem run lab.toml --json"));

    let wrong = "lab.toml --set port.1.device=0000:99:00.0";
    let (doctor, run) =
        (guest.run(&format!("tandem doctor {wrong}")), guest.run(&format!("tandem run {wrong}")));
    let advice = format!("name one of {}, {}", NICS[0], NICS[1]);
    assert!(doctor.status == 1 && doctor.stdout.contains(&advice), "{doctor:#?}");
    assert!(run.status == 2 && run.stderr.contains(&advice), "{run:#?}");
}

#[test]
fn a_link_that_is_pulled_and_restored_is_reported_and_survived() {
    let mut guest = Guest::boot("e1000e", &loopback());
    guest.reserve([0, 400]);
    guest.bind_nics();
    guest.start("tandem run lab.toml --json --set duration=8s");
    guest.wait_until_it_says("   1 s ");
    guest.plug(false);
    guest.wait_until_it_says("the link of port 63 is down");
    guest.plug(true);
    guest.wait_until_it_says("the link of port 63 is up");
    let run = guest.finish();
    let host = &run.json()["host"];
    assert!(
        run.status == 0 && host["devices"][1]["link_downs"] == 1 && host["mbufs"]["in_use"] == 0,
        "{host:#}"
    );
    assert!(host["limits"].as_array().unwrap().iter().any(|limit| limit["cause"] == "link"), "{host:#}");
    // The cable was pulled within the first quarter, so more than half came back only if traffic went on.
    for generated in host["devices"].as_array().unwrap().iter().map(|device| &device["generated"]) {
        assert!(2.0 * number(&generated["returned"]) > number(&generated["sent"]), "{host:#}");
    }
}
