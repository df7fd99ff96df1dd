//! Sweeps through a real Slurm. `make test-slurm` runs this inside `scripts/slurm-cluster.sh`.

#[path = "lab/mod.rs"]
pub mod lab;

use lab::Lab;
use std::process::Command;
use std::time::{Duration, Instant};

const OUT: &str = "<b>\"x\";$(y)%j";

fn slurm(program: &str, args: &[&str]) -> String {
    let output = Command::new(program).args(args).output().unwrap();
    assert!(output.status.success(), "{program}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn wait_for_the_queue() {
    let began = Instant::now();
    while !slurm("squeue", &["--noheader"]).is_empty() {
        assert!(began.elapsed() < Duration::from_secs(120), "{}", slurm("squeue", &[]));
        std::thread::sleep(Duration::from_millis(200));
    }
}

#[test]
fn a_sweep_through_slurm_gives_the_file_of_one_sweep_and_resubmits_only_what_is_missing() {
    let config = std::env::var_os("SLURM_CONF").and_then(|path| std::fs::read_to_string(path).ok());
    assert!(config.is_some_and(|config| config.starts_with("ClusterName=tandem\n")), "run `make test-slurm`");
    let lab = Lab::new("name = '<b>\"x\"; $(y)'\nduration = '50us'\n[[traffic]]");
    let sweep = "sweep lab.toml --vary traffic.0.load=0.2..0.8:0.3 --seeds 3";
    let submit = format!("{sweep} --out {OUT} --slurm --shards 9");
    let ids = || lab.read(&format!("{OUT}/slurm/jobs")).lines().map(String::from).collect::<Vec<_>>();
    lab.expect(0, &format!("{sweep} --out whole"));

    let (_, stderr) = lab.expect(1, &format!("{submit} --partition nowhere"));
    assert!(stderr.contains("sbatch failed") && stderr.contains("nowhere"), "{stderr}");

    // Nothing starts in this partition. The cluster's arrays hold four tasks.
    let (stdout, _) = lab.expect(0, &format!("{submit} --partition closed --time 7 --sbatch=--comment=kept"));
    assert!(stdout.contains("9 runs in 4 of 4 shards"), "{stdout}");
    let (array, merge) = (&ids()[0], &ids()[1]);
    for (job, part) in [(array, "ArrayTaskId=0-3".into()), (merge, format!("Dependency=afterany:{array}"))] {
        let job = slurm("scontrol", &["show", "job", job]);
        assert!(
            [&part, "Partition=closed", "TimeLimit=00:07:00", "Comment=kept"]
                .iter()
                .all(|part| job.contains(part)),
            "{job}"
        );
    }
    lab::assert_refused(&lab, &submit, &["still has jobs in the queue"]);

    slurm("scancel", &[&format!("{array}_2")]);
    for job in [&format!("{array}_[0,1,3]"), merge] {
        slurm("scontrol", &["update", &format!("JobId={job}"), "Partition=main"]);
    }
    wait_for_the_queue();
    let log = lab.read(&format!("{OUT}/slurm/merge-{merge}.log"));
    assert!(log.contains("2 of 9 runs missing:\n  run 2: ") && log.contains("run 6: "), "{log}");

    let (stdout, _) = lab.expect(0, &format!("{submit} --partition short"));
    assert!(stdout.contains("2 runs in 1 of 4 shards"), "{stdout}");
    wait_for_the_queue();
    assert_eq!(lab.read(&format!("{OUT}/runs.csv")), lab.read("whole/runs.csv"));

    let last = ids();
    assert!(lab.expect(0, &submit).0.contains("Complete") && ids() == last);
}
