//! A live run in the background.

use crate::lab::{Lab, number, skipped};
use serde_json::Value;
use std::fs::File;
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const TIMEOUT: Duration = Duration::from_secs(60);

/// Lets the model catch up after any stall, so that a busy host changes no arrival time.
pub(crate) const LONG_MAX_LAG: &str = "[live]\nmax_lag = '60s'\n";

/// Waits until no other live test runs. `None` if this build has no DPDK.
pub(crate) fn turn() -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    if dataplane::require_dpdk().is_err() {
        skipped("this build has no DPDK");
        return None;
    }
    Some(TURN.lock().unwrap_or_else(PoisonError::into_inner))
}

/// A `[[port]]` entry of four lines. Without `to` it learns addresses.
pub(crate) fn port(id: u16, device: &str, to: Option<u16>) -> String {
    let to = to.map_or(String::new(), |to| format!("to = {to}"));
    format!("[[port]]\nid = {id}\ndevice = '{device}'\n{to}\n")
}

pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < TIMEOUT, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A process that ends with its test.
pub(crate) struct Process(pub(crate) Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub(crate) struct Session<'a> {
    lab: &'a Lab,
    process: Process,
}

impl<'a> Session<'a> {
    /// Runs `lab.toml` with further `flags`, and waits until its devices are up.
    pub(crate) fn start(lab: &'a Lab, flags: &str) -> Self {
        Self::of(lab, lab.command(&format!("run lab.toml --json {flags}")))
    }

    pub(crate) fn of(lab: &'a Lab, mut command: Command) -> Self {
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(lab.path(name)).unwrap());
        let mut session =
            Self { lab, process: Process(command.stdout(stdout).stderr(stderr).spawn().unwrap()) };
        session.wait_for_line("running");
        session
    }

    /// The first line of standard error that has `part`.
    pub(crate) fn wait_for_line(&mut self, part: &str) -> String {
        let find = || self.lab.read("stderr").lines().find(|line| line.contains(part)).map(String::from);
        wait_until(part, || self.process.0.try_wait().unwrap().is_some() || find().is_some());
        find().unwrap_or_else(|| panic!("it ended with no {part:?}: {}", self.lab.read("stderr")))
    }

    pub(crate) fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.process.0.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    /// Has EAL's interrupt thread run on `core`, and where the host allows that, ahead of whatever is there.
    pub(crate) fn move_interrupts_to(&self, core: &str) {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.process.0.id())).unwrap().flatten();
        let name = |thread: &std::fs::DirEntry| std::fs::read_to_string(thread.path().join("comm"));
        let mut named = threads.filter(|thread| name(thread).is_ok_and(|name| name.contains("intr")));
        let id = named.next().expect("EAL has an interrupt thread").file_name();
        assert!(Command::new("taskset").args(["-pc", core]).arg(&id).output().unwrap().status.success());
        Command::new("chrt").args(["-fp", "1"]).arg(&id).output().unwrap();
    }

    pub(crate) fn resident_kib(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        status.split_once("VmRSS:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    pub(crate) fn stop(self) -> Value {
        self.signal("INT");
        self.result()
    }

    /// Waits for the end, and checks what must hold of every run.
    pub(crate) fn result(mut self) -> Value {
        wait_until("the end of the run", || self.process.0.try_wait().unwrap().is_some());
        assert_eq!(self.process.0.wait().unwrap().code(), Some(0), "{}", self.lab.read("stderr"));
        let result: Value = serde_json::from_str(&self.lab.read("stdout")).unwrap();
        let (totals, host) = (&result["totals"], &result["host"]);
        assert_eq!(result["mode"], "run");
        assert_eq!(number(&totals["offered"]), number(&totals["delivered"]) + number(&totals["dropped"]));
        let of_devices = result["traffic"]
            .as_array()
            .unwrap()
            .iter()
            .rev()
            .take(host["devices"].as_array().unwrap().len());
        assert_eq!(
            number(&host["lateness_ns"]["count"]),
            of_devices.map(|entry| number(&entry["delivered"])).sum::<f64>()
        );
        assert!(host["mbufs"]["in_use"] == 0 && number(&host["mbufs"]["pool"]) > 0.0, "{host}");
        result
    }
}
