//! Past a limit Tandem refuses at once, in little memory, and traces stream.

use crate::lab::Lab;
use std::io::Write;
use std::process::{Command, Stdio};

/// Far less than any of the refused inputs would take if it were built. The time is that of the processor.
const CAPS: &str = "ulimit -d 131072 && ulimit -t 5";
const TOPOLOGY: &str = "sim lab.toml --set topology.kind=file --set topology.path=file";
const TABLE: &str = "[[traffic]]\nsize = { cdf = 'file' }";

fn assert_refused_under_caps(lab: &Lab, args: &str, cause: &str) {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{CAPS} && exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_tandem")]);
    let output = command.args(args.split_whitespace()).current_dir(lab.path("")).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{args}, for {cause:?}: {}: {stderr}", output.status);
    assert!(stderr.contains(cause), "{args}: no {cause:?} in {stderr}");
}

#[test]
fn a_scenario_past_a_limit_is_refused() {
    let wide = "topology = { kind = 'crossbar', ports = 16384 }\n";
    let many_senders: String =
        (0..200).map(|rule| format!("[[flow]]\nfrom = {}\nweight = 2\n", 3 * rule)).collect();
    for (scenario, cause) in [
        ("topology = { radix = 64, stages = 14 }".into(), "more than 65536 ports"),
        ("topology = { kind = 'crossbar', ports = 4000000000 }".into(), "1 to 65536"),
        ("topology = { kind = 'clos', leaves = 2048, spines = 16384 }".into(), "too many links"),
        ("topology.stages = 8\negress.scheduler = 'drr'".into(), "at most 16384 ports"),
        ("topology.stages = 8\ncredit.scheduler = 'dtable'".into(), "at most 16384 ports"),
        (format!("topology.stages = 8\n{many_senders}"), "at most 127 ranges"),
        (format!("{wide}[[traffic]]\npattern = 'all-to-all'"), "may list 4194304"),
        (format!("{wide}{}", "[[traffic]]\n".repeat(65)), "more than 1048576 generators"),
        (format!("{wide}{}", "[[flow]]\nfrom = '0-16383'\n".repeat(1025)), "more than 16777216 ports"),
        ("[[traffic]]\n".repeat(4097), "at most 4096"),
        ("[[flow]]\n".repeat(65_537), "at most 65536"),
        ("[[flow]]\n".repeat(1_500_000), "more than 1048576 keys and values"),
        (format!("seed = {}", "[".repeat(100_000)), "recurs"),
        (format!("seed = {}", "{ a = ".repeat(100_000)), "recurs"),
        (format!("{}a = 1", "a.".repeat(100_000)), "recurs"),
        (format!("name = '{}'", "a".repeat(2 << 20)), "longer than 1MiB"),
    ] {
        assert_refused_under_caps(&Lab::new(&scenario), "sim lab.toml", cause);
    }
}

/// State for each pair of these ports would take over 100 GiB.
#[test]
fn the_largest_fabric_runs_in_little_memory_and_its_last_port_works() {
    let lab = Lab::new(
        "duration = '200ns'\nflow = [{ from = '7-9', weight = 3, queue = 50 }]\n[topology]\nkind = 'clos'\n\
         leaves = 1024\nports_per_leaf = 64\nspines = 4\n[[failure]]\nswitch = 'spine0'\n\
         [[traffic]]\nload = 0.3\n[[traffic]]\nfrom = 0\nto = 65535\nsize = 64\nload = 1.0",
    );
    for model in ["fifo", "buffered"] {
        let mut command = Command::new("sh");
        command.args(["-c", "ulimit -d 1500000 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_tandem")]);
        command.args(["sim", "lab.toml", "--json", "--set", &format!("switch.model={model}")]);
        let output = command.current_dir(lab.path("")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(result["totals"]["dropped"] == 0 && result["totals"]["delivered"].as_u64() > Some(5000));
        assert!(result["traffic"][1]["delivered"].as_u64() > Some(5), "{}", result["traffic"][1]);
    }
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let cables = format!("switch a\nswitch b\n{}", "link a b count=1024\n".repeat(100_000));
    let next = |port| format!("switch s{port}\nport {port} s{port}\nlink s{port} s{}\n", port - 1);
    let chain = "switch s0\nport 0 s0\n".to_owned() + &(1..9000).map(next).collect::<String>();
    for (scenario, args, file, cause) in [
        ("", TOPOLOGY, "switch a\nport 0-65536 a", "65535"),
        ("", TOPOLOGY, &cables, "too many links"),
        ("", TOPOLOGY, &chain, "routing tables"),
        ("", TOPOLOGY, "Nodes 4000000000", "1 to 65536"),
        ("", TOPOLOGY, "router 0 node 4000000000", "0 to 65535"),
        ("", "sim --trace file", "Nodes 64\nConnections 4000000000", "4194304 flows"),
        ("", "sim --trace file", "Connections 1\nTriggers 4000000000", "as many triggers"),
        ("", "sim --trace file", "Connections 1\n0->1 start 0 size 1e15", "1TiB"),
        (TABLE, "sim lab.toml", "0 0\n1e15 1", "1TiB"),
    ] {
        let lab = Lab::new(scenario);
        lab.write("file", file);
        assert_refused_under_caps(&lab, args, cause);
    }
}

#[test]
fn a_huge_file_is_refused_by_its_length() {
    for (scenario, args, limit) in [
        ("", "sim file", "16MiB"),
        (TABLE, "sim lab.toml", "16MiB"),
        ("", TOPOLOGY, "128MiB"),
        ("", "sim --trace file", "1GiB"),
        ("", "report file --out out", "1GiB"),
    ] {
        let lab = Lab::new(scenario);
        lab.write("file", "Connections 1\n");
        std::fs::File::options().write(true).open(lab.path("file")).unwrap().set_len(2 << 30).unwrap();
        assert_refused_under_caps(&lab, args, &format!("the file is larger than {limit}"));
    }
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Of a file in nanoseconds, of Ethernet frames.
const PCAP_HEADER: [u32; 6] = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 0xffff, 1];

#[test]
fn no_length_in_a_capture_is_allocated() {
    let pcapng = [0x0a0d_0d0a, 0xffff_fff0, 0x1a2b_3c4d, 1];
    for (file, cause) in [
        (words(&[&PCAP_HEADER[..], &[0, 0, u32::MAX, u32::MAX]].concat()), "damaged"),
        (words(&[&PCAP_HEADER[..], &[0, 0, 1 << 27, 1 << 27]].concat()), "middle of a record"),
        (words(&pcapng), "damaged"),
    ] {
        let lab = Lab::new("");
        std::fs::write(lab.path("file"), file).unwrap();
        assert_refused_under_caps(&lab, "sim --trace file", cause);
    }
}

#[test]
fn a_sweep_past_its_limit_is_refused() {
    let lab = Lab::new("[[traffic]]");
    for (flags, cause) in [
        ("--vary mtu=1..1000000000000", "more than 1000000 values"),
        ("--vary mtu=1..9999 --vary credit.unit=1..9999 --vary switch.buffer=1..9999", "1000000 runs"),
        ("--vary mtu=2000..3000 --seeds 1000", "1000000 runs"),
    ] {
        assert_refused_under_caps(&lab, &format!("sweep lab.toml --out out {flags}"), cause);
    }
}

/// Feeds one run through a pipe, and gives its peak memory in KiB after a tenth of the frames and after all.
fn peaks(header: &[u8], frame: fn(u32) -> Vec<u8>) -> [u64; 2] {
    const FRAMES: u32 = 500_000;
    let lab = Lab::new("");
    let mut command = lab.command("sim lab.toml --json --trace /dev/stdin");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(header).unwrap();
    let peaks = [0..FRAMES / 10, FRAMES / 10..FRAMES].map(|frames| {
        pipe.write_all(&frames.flat_map(frame).collect::<Vec<_>>()).unwrap();
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        peak.trim_end_matches("kB").trim().parse().unwrap()
    });
    drop(pipe);
    let result: serde_json::Value =
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(result["totals"]["delivered"], FRAMES);
    peaks
}

#[test]
fn ten_times_the_frames_of_a_trace_take_the_same_memory() {
    let row = |n: u32| format!("{},{},{},64\n", n * 10, n % 8, 8 + n % 5).into_bytes();
    let record = |n: u32| words(&[0, n * 10, 16, 64, n % 5, 0, 8 + n % 8, 0xb588]);
    for [early, late] in [peaks(b"arrival_ns,from,to,bytes\n", row), peaks(&words(&PCAP_HEADER), record)] {
        // Keeping three bytes of each frame would take more.
        assert!(late < early + 1024, "the peak rose from {early} KiB to {late} KiB");
    }
}
