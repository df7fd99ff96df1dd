//! A faulty sweep is refused before its first run, and the page describes every flag.

use crate::SMALL;
use crate::lab::{Lab, assert_refused};

#[test]
fn a_fault_at_any_point_is_named_before_anything_is_written() {
    let lab = Lab::new(SMALL);
    for (flags, parts) in [
        ("--vary credit.scheduler=tq,dr", &["--vary credit.scheduler=dr", "drr"][..]),
        ("--vary credit.unti=1,2", &["--vary credit.unti=1", "\"unit\""]),
        ("--vary mtu=1522,9000 --vary credit.buffer=64KiB,2KiB", &["at mtu=9000 credit.buffer=2KiB"]),
        ("--vary mtu=1522 --vary MTU=9000", &["twice"]),
        ("--vary seed=1,2", &["--seeds"]),
        ("--vary mtu", &["KEY=VALUES"]),
        ("--vary mtu=2000..3000 --seeds 1000", &["1001000"]),
        ("--seeds 0", &["--seeds"]),
        ("--shard 2/2", &["the last is 1/2"]),
        ("--search mtu=1522,9000", &["--max-p99"]),
        ("--search traffic.0.load=0.9,0.1 --max-loss 0", &["rising"]),
        ("--search traffic.0.load=0.5,1e9 --max-loss 0", &["--search traffic.0.load=1e9"]),
        ("--vary traffic.0.load=0.5 --max-p99 1us", &["twice"]),
        ("--max-loss 5", &["0.1%"]),
        ("--partition short", &["--slurm"]),
        ("--slurm --sbatch=--array=1", &["--shards"]),
    ] {
        assert_refused(&lab, &format!("sweep lab.toml --out out {flags}"), parts);
    }
    let (stdout, _) = lab.expect(0, "sweep lab.toml --out out --vary mtu=2000..2009 --seeds 3 --dry-run");
    assert_eq!(stdout, "10 points, all valid; 30 of 30 runs to make\n");
    assert!(!lab.path("out").exists());
    assert_refused(&lab, "sweep lab.toml --out lab.toml", &["writable folder"]);
    assert_refused(&lab, "report nowhere --out out", &["nowhere", "no run or sweep"]);
    assert_refused(&lab, "report lab.toml --out out", &["not a Tandem result"]);
}

#[test]
fn the_manual_has_every_flag() {
    let (lab, manual) = (Lab::new(SMALL), include_str!("../../../docs/studies.md"));
    let (help, _) = lab.expect(0, "sweep --help");
    let flags =
        help.lines().filter_map(|line| line.split_whitespace().next()).filter(|word| word.starts_with("--"));
    for name in flags {
        assert!(manual.contains(&format!("`{name}")), "{name} is not in the manual");
    }
}
