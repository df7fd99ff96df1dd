//! The started devices of a run: their links, their sources and sinks, and their end.

use crate::devices::{BURST, Devices, Queue, drain};
use crate::driver::{Driver, Link};
use crate::plan::Plan;
use crate::setup::Setup;
use crate::transmit::{self, SharedWire};
use crate::{Attached, Config, Error, Generated, Observer, WireLoad, receive};
use primitives::Rate;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A 100G link may take 9 s to come up.
const LINK_WAIT: Duration = Duration::from_secs(10);
const LINK_POLL: Duration = Duration::from_millis(100);

/// Something about a device that does not stop the run.
#[derive(Clone, Debug)]
pub struct Warning {
    /// Its place in [`Config::ports`].
    pub device: usize,
    /// What is amiss.
    pub problem: String,
    /// What to do about it.
    pub mend: String,
}

/// What is known of a device at shutdown.
#[derive(Clone, Debug, Default)]
pub struct Device {
    /// Whether it is hardware.
    pub is_nic: bool,
    /// Its receive queues.
    pub queues: u16,
    /// Frames that it took and then failed to send.
    pub tx_errors: u64,
    /// How often its link was found down, having been up or not yet seen.
    pub link_downs: u64,
    /// If its fabric ports can send more than its wire carries: what they did send.
    pub wire: Option<WireLoad>,
}

/// What was found at shutdown.
#[derive(Clone, Debug, Default)]
pub struct Closed {
    /// The size of the pools.
    pub mbufs: u32,
    /// Mbufs that were not back in them once the devices were closed.
    pub leaked: u32,
    /// In the order of [`Config::ports`].
    pub devices: Vec<Device>,
}

/// The pools and the started devices. Dropping it closes the devices, and then the driver.
#[derive(Debug)]
pub struct Testbed<D: Driver> {
    config: Config,
    plan: Plan,
    setup: Setup,
    wires: Vec<SharedWire>,
    /// By device: whether its link was down at the last look, and how often it has gone down.
    links: Mutex<Vec<(bool, u64)>>,
    attached: AtomicBool,
    driver: D,
}

impl<D: Driver> Testbed<D> {
    pub(crate) fn on(driver: D, config: Config, plan: Plan) -> Result<Self, Error> {
        let devices = 0..config.ports.len();
        let wires = devices.clone().map(|device| SharedWire::new(&config, device)).collect();
        let (links, attached) = (Mutex::new(vec![(false, 0); devices.len()]), AtomicBool::new(false));
        let mut this = Self { config, plan, setup: Setup::default(), wires, links, attached, driver };
        this.setup.bring_up(&mut this.driver, &this.config, &this.plan)?;
        Ok(this)
    }

    fn nics(&self) -> impl Iterator<Item = usize> {
        (0..self.plan.names.len()).filter(|&device| self.plan.names[device].is_pci)
    }

    /// The NUMA node of `device`, if it is a NIC and has one.
    pub fn node(&self, device: usize) -> Option<u32> {
        self.setup.infos[device].socket.try_into().ok().filter(|_| self.plan.names[device].is_pci)
    }

    /// Waits a while for the links of NICs, or until `stop` is set. Returns all that is amiss with the devices.
    pub fn wait_for_links(&self, stop: &AtomicBool) -> Vec<Warning> {
        let began = Instant::now();
        let any_down = || self.nics().any(|device| self.driver.link(device) == Link::Down);
        while any_down() && !stop.load(Relaxed) && began.elapsed() < LINK_WAIT {
            std::thread::sleep(LINK_POLL);
        }
        let of_link = |device: usize| {
            let (problem, mend) = match self.driver.link(device) {
                Link::Down => ("its link is down".into(), "check the cable, its peer and their FEC".into()),
                Link::Up(Some(speed)) if !is_near(speed, self.config.ports[device].wire_rate) => {
                    let megabits = speed.bps() / 1_000_000;
                    let problem =
                        format!("its link runs at {megabits} Mbit/s, and the scenario expects another rate");
                    (problem, format!("set wire_rate = \"{megabits}M\""))
                }
                Link::Up(_) => return None,
            };
            Some(Warning { device, problem, mend })
        };
        self.setup.warnings.iter().cloned().chain(self.nics().filter_map(of_link)).collect()
    }

    /// While `run` lasts, tells `changed` of each NIC whose link goes down or up, and whether it is up.
    pub fn watch_links<T>(&self, changed: impl Fn(usize, bool) + Send, run: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            if self.nics().next().is_some() {
                scope.spawn(move || {
                    self.look_at_links(&changed);
                    while ended.recv_timeout(LINK_POLL) == Err(RecvTimeoutError::Timeout) {
                        self.look_at_links(&changed);
                    }
                    self.look_at_links(&changed);
                });
            }
            run()
        })
    }

    pub(crate) fn look_at_links(&self, changed: &impl Fn(usize, bool)) {
        let mut links = self.links.lock().unwrap_or_else(PoisonError::into_inner);
        for device in self.nics() {
            let (is_down, (was_down, downs)) = (self.driver.link(device) == Link::Down, &mut links[device]);
            if std::mem::replace(was_down, is_down) != is_down {
                *downs += u64::from(is_down);
                changed(device, !is_down);
            }
        }
    }

    /// A source and a sink for each shard, from its generated traffic and its observer; and an I/O worker for each of
    /// `observers`. Setting `stop` ends the run. The clock starts once every shard runs. Panics if called twice.
    pub fn attach<'a, O: Observer>(
        &self,
        shards: impl IntoIterator<Item = (Option<&'a mut dyn Generated>, O)>,
        observers: impl IntoIterator<Item = O>,
        stop: &Arc<AtomicBool>,
    ) -> Attached<'a, D::Devices<'_>, D::Clock, O> {
        assert!(!self.attached.swap(true, Relaxed), "a queue has one reader");
        let devices = || self.setup.rings.iter().zip(&self.plan.names);
        let inputs = devices().map(|(rings, name)| receive::Shape {
            queues: rings.queues[0],
            depth: rings.descriptors[0],
            is_nic: name.is_pci,
            last_arrival: Default::default(),
        });
        let outputs = devices().zip(&self.wires).map(|((rings, name), wire)| transmit::Shape {
            queues: if name.sends_from_all_queues() { rings.queues[1] } else { 1 },
            wire: wire.clone(),
        });
        let (inputs, outputs): (Vec<_>, Vec<_>) = (inputs.collect(), outputs.collect());
        let workers = observers.into_iter().map(|observer| (self.driver.devices(), observer));
        Attached::new(&self.config, (&inputs, &outputs), shards, workers, (stop, self.driver.clock()))
    }

    /// Closes the devices, counts the mbufs, and stops the driver.
    pub fn close(mut self) -> Closed {
        let devices = (0..self.config.ports.len()).map(|device| self.last_look(device)).collect();
        self.setup.take_down(&mut self.driver);
        Closed { mbufs: self.setup.mbufs, leaked: self.driver.mbufs_in_use(), devices }
    }

    fn last_look(&self, device: usize) -> Device {
        let (name, rings, mut handle) =
            (&self.plan.names[device], self.setup.rings[device], self.driver.devices());
        // A ring device forgets the mbufs in it when it is closed.
        if name.is_ring() {
            drain(
                &mut handle,
                Queue { device, index: 0 },
                usize::from(rings.descriptors[0]) / BURST,
                |_, _| {},
            );
        }
        Device {
            is_nic: name.is_pci,
            queues: rings.queues[0],
            tx_errors: handle.counters(device).tx_errors,
            link_downs: self.links.lock().map_or(0, |links| links[device].1),
            wire: self.wires[device].load(),
        }
    }
}

/// A wire may be read a little faster than its rate, to allow for the drift between two clocks.
fn is_near(one: Rate, other: Rate) -> bool {
    one.bps().abs_diff(other.bps()) <= one.bps() / 1000
}

impl<D: Driver> Drop for Testbed<D> {
    fn drop(&mut self) {
        self.setup.take_down(&mut self.driver);
    }
}
