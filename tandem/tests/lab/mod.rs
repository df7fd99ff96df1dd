//! A scratch folder in which to run the binary.

use serde_json::Value;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::Duration;

/// The start of a scenario for a lone link.
pub const LINK: &str = "[topology]\nkind = 'link'\n";

/// A row of the packet file.
#[derive(Debug, serde::Deserialize)]
pub struct Row {
    /// Its place among the arrivals.
    pub id: usize,
    /// The ingress port.
    pub from: u32,
    /// Its size.
    pub bytes: u32,
    /// When its last bit came in.
    pub arrival_ns: f64,
    /// When its first bit left.
    pub start_ns: Option<f64>,
    /// When its last bit left.
    pub departure_ns: Option<f64>,
    /// Empty, or the reason.
    pub drop: String,
}

/// The folder, which is removed with this.
pub struct Lab(tempfile::TempDir);

impl Lab {
    /// With `scenario` in `lab.toml`.
    pub fn new(scenario: &str) -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.write("lab.toml", scenario);
        lab
    }

    /// Where its file `name` is.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Makes or replaces one of its files.
    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    /// The text of one of its files.
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `tandem`, with `args` split at spaces.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tandem"));
        command.current_dir(&self.0).args(args.split_whitespace());
        command
    }

    /// Its standard output and error, after it has ended with `status`.
    pub fn expect(&self, status: i32, args: &str) -> (String, String) {
        let mut command = assert_cmd::Command::from_std(self.command(args));
        let Output { status: ended, stdout, stderr } =
            command.timeout(Duration::from_secs(120)).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(ended.code(), Some(status), "tandem {args}: {stderr}");
        (stdout, stderr)
    }

    /// The result of the scenario, with further `flags`.
    pub fn result(&self, flags: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("sim lab.toml --json {flags}")).0).unwrap()
    }

    /// The result, and the rows that it leaves in `packets.csv`.
    pub fn packets(&self, flags: &str) -> (Value, Vec<Row>) {
        let result = self.result(&format!("--packets packets.csv {flags}"));
        let file = csv::Reader::from_path(self.path("packets.csv")).unwrap();
        (result, file.into_deserialize().map(Result::unwrap).collect())
    }
}

/// A field of a result that must be a number.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Reports that the calling test, or a part of it, cannot run here. In CI that is a failure.
///
/// The harness has no such outcome and will count a pass, so `make test` lists what is in the file `TANDEM_SKIPPED`.
pub fn skipped(why: &str) {
    let is_ci = std::env::var_os("TANDEM_CI").is_some_and(|value| !value.is_empty());
    assert!(!is_ci, "no test may be skipped under TANDEM_CI: {why}");
    let thread = std::thread::current();
    let line = format!("SKIPPED {}: {}\n", thread.name().unwrap_or("a test"), why.trim().replace('\n', " "));
    // Not `eprint!`: the harness hides what a passing test prints.
    std::io::stderr().write_all(line.as_bytes()).unwrap();
    if let Some(list) = std::env::var_os("TANDEM_SKIPPED") {
        // One appending write, so that the lines of concurrent tests do not mix.
        File::options().append(true).create(true).open(list).unwrap().write_all(line.as_bytes()).unwrap();
    }
}

/// `count` workers for `--cores`, spread over the cores that this machine has.
pub fn cores(count: usize) -> String {
    let cores = core_affinity::get_core_ids().unwrap();
    if count > 1 && cores.len() == 1 {
        skipped("in part: with one core, its workers share a thread");
    }
    cores.iter().cycle().take(count).map(|core| core.id.to_string()).collect::<Vec<_>>().join(",")
}

/// It exits 2, prints no result, and its error has each of `parts`.
pub fn assert_refused(lab: &Lab, args: &str, parts: &[&str]) {
    let (stdout, stderr) = lab.expect(2, args);
    assert_eq!(stdout, "");
    for part in parts {
        assert!(stderr.contains(part), "tandem {args}: no {part:?} in {stderr}");
    }
}
