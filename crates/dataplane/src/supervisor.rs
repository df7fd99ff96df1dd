//! All that is slow to ask of a device during a run: its link, its counters and its clock. A thread of its own does
//! that, while the workers go on polling.

use crate::counters::Losses;
use crate::device_clock::{Reading, Tracker};
use crate::driver::{Driver, LinkState};
use crate::records::{Phase, Signals};

/// What is known of one device.
#[derive(Debug, Default)]
pub(crate) struct Watched {
    pub(crate) is_nic: bool,
    pub(crate) is_down: bool,
    pub(crate) link_downs: u64,
    pub(crate) losses: Losses,
    /// If its clock is used.
    pub(crate) tracker: Option<Tracker>,
}

/// Watches the NICs of a run, and tells the workers when it begins and ends for them.
#[derive(Debug)]
pub(crate) struct Supervisor<C> {
    pub(crate) devices: Vec<Watched>,
    /// Those of the run, once it is attached.
    pub(crate) run: Option<(Signals, C)>,
}

impl<C: crate::Clock> Supervisor<C> {
    /// Looks at every NIC, and tells `changed` of each whose link has gone down or up, and whether it is up.
    pub(crate) fn look(&mut self, driver: &impl Driver, changed: &impl Fn(usize, bool)) {
        let Some((signals, clock)) = &self.run else { return };
        // Read first, so that the counters of a run that has ended are from after its end.
        let (phase, is_awaited) = (signals.phase(), signals.is_awaited());
        if phase == Phase::Starting && !is_awaited {
            return;
        }
        for (device, watched) in self.devices.iter_mut().enumerate().filter(|(_, watched)| watched.is_nic) {
            watched.losses.add(driver.counters(device), phase == Phase::Running);
            let is_down = driver.link(device) == LinkState::Down;
            if std::mem::replace(&mut watched.is_down, is_down) != is_down {
                watched.link_downs += u64::from(is_down);
                changed(device, !is_down);
            }
        }
        // Last, since the first reading starts the run's clock.
        for (device, watched) in self.devices.iter_mut().enumerate() {
            let Some(tracker) = &mut watched.tracker else { continue };
            Reading::take(clock, || driver.device_clock(device))
                .into_iter()
                .for_each(|reading| tracker.add(reading));
        }
        if is_awaited {
            signals.advance();
        }
    }
}
