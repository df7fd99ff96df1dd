//! The machine that `scripts/pci-testbed.sh` boots, and its shell.

use crate::lab::Lab;
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) const NICS: [&str; 2] = ["0000:81:00.0", "0000:82:00.0"];
/// The first boot also fetches the kernel.
const TIMEOUT: Duration = Duration::from_secs(400);

/// How a command ended.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ended {
    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:#?}"))
    }
}

pub(crate) struct Guest {
    qemu: Child,
    console: Receiver<String>,
    lab: Lab,
    _turn: MutexGuard<'static, ()>,
}

impl Guest {
    /// With two NICs of this `model`, and `scenario` in `lab.toml`. One guest runs at a time, as each keeps two cores busy.
    pub(crate) fn boot(model: &str, scenario: &str) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let (turn, lab) = (TURN.lock().unwrap_or_else(PoisonError::into_inner), Lab::new(scenario));
        std::fs::copy(env!("CARGO_BIN_EXE_tandem"), lab.path("tandem")).unwrap();
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/pci-testbed.sh"));
        let mut qemu = command
            .arg(model)
            .arg(lab.path(""))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let ((sender, console), output) = (channel(), BufReader::new(qemu.stdout.take().unwrap()));
        std::thread::spawn(move || {
            output
                .split(b'\n')
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into()))
        });
        let mut guest = Self { qemu, console, lab, _turn: turn };
        guest.wait_for("the testbed is up");
        // Every start would otherwise read it from the host again.
        guest.must("cp tandem /busybox/");
        guest
    }

    /// What follows `mark` on the next line of the console that has it.
    fn wait_for(&self, mark: &str) -> String {
        let mut seen = String::new();
        loop {
            let line = self.console.recv_timeout(TIMEOUT).unwrap_or_else(|_| {
                panic!("no {mark:?} after: {seen}\n{:?}", std::fs::read_to_string(self.lab.path("stderr")))
            });
            match line.split_once(mark) {
                Some((_, rest)) => return rest.trim().into(),
                None => seen += &line,
            }
        }
    }

    /// Starts a script in the guest's shell.
    pub(crate) fn start(&mut self, script: &str) {
        self.lab.write("job", script);
        self.lab.write("stderr", "");
        // The quotes keep an echo of this line from passing for its answer.
        writeln!(self.qemu.stdin.as_ref().unwrap(), "sh job >stdout 2>stderr; echo 'ended' with $?").unwrap();
    }

    pub(crate) fn wait_until_it_says(&self, part: &str) {
        let began = Instant::now();
        while !self.lab.read("stderr").contains(part) {
            assert!(began.elapsed() < TIMEOUT, "no {part:?} in {}", self.lab.read("stderr"));
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    pub(crate) fn finish(&mut self) -> Ended {
        let status = self.wait_for("ended with").parse().unwrap();
        Ended { status, stdout: self.lab.read("stdout"), stderr: self.lab.read("stderr") }
    }

    pub(crate) fn run(&mut self, script: &str) -> Ended {
        self.start(script);
        self.finish()
    }

    #[track_caller]
    pub(crate) fn must(&mut self, script: &str) -> Ended {
        let ended = self.run(script);
        assert_eq!(ended.status, 0, "{script}: {ended:#?}");
        ended
    }

    /// Leaves so many pages of 2 MiB on each node.
    pub(crate) fn reserve(&mut self, pages: [u32; 2]) {
        for (node, pages) in pages.into_iter().enumerate() {
            self.must(&format!(
                "echo {pages} >/sys/devices/system/node/node{node}/hugepages/hugepages-2048kB/nr_hugepages"
            ));
        }
    }

    pub(crate) fn bind_nics(&mut self) {
        for nic in NICS {
            let driver = format!("/sys/bus/pci/devices/{nic}/driver_override");
            self.must(&format!(
                "modprobe vfio-pci && echo vfio-pci >{driver} && echo {nic} >/sys/bus/pci/drivers_probe"
            ));
        }
    }

    /// Pulls the cable out of the second NIC, or puts it back.
    pub(crate) fn plug(&self, is_in: bool) {
        let mut monitor = UnixStream::connect(self.lab.path("monitor")).unwrap();
        writeln!(monitor, "set_link nic1 {}\ninfo status", if is_in { "on" } else { "off" }).unwrap();
        // The answer to the second command shows that the first is done.
        assert!(BufReader::new(monitor).lines().map_while(Result::ok).any(|line| line.contains("VM status")));
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.qemu.kill().ok();
        self.qemu.wait().ok();
    }
}
