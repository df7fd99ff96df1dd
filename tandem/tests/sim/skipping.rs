//! What becomes of a test that cannot run.

use crate::lab::{Lab, skipped};
use std::process::Command;

/// It runs itself again, as the test that cannot run.
#[test]
fn a_skipped_test_is_listed_with_its_reason_and_fails_in_ci() {
    if let Ok(why) = std::env::var("TANDEM_LACKS") {
        return skipped(&why);
    }
    let (lab, thread) = (Lab::new(""), std::thread::current());
    let name = thread.name().unwrap();
    let run = |why: &str, ci: &str| {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--exact", name]).env("TANDEM_SKIPPED", lab.path("skipped"));
        test.envs([("TANDEM_LACKS", why), ("TANDEM_CI", ci)]).output().unwrap()
    };
    let lines = ["no root", "no tool"].map(|why| {
        let (output, line) = (run(why, ""), format!("SKIPPED {name}: {why}\n"));
        assert!(output.status.success() && output.stderr == line.as_bytes(), "{output:?}");
        line
    });
    assert_eq!(lab.read("skipped"), lines.concat());
    let in_ci = run("no core", "1");
    let said = String::from_utf8_lossy(&[in_ci.stdout, in_ci.stderr].concat()).into_owned();
    assert!(!in_ci.status.success() && said.contains("TANDEM_CI: no core"), "{said}");
}
