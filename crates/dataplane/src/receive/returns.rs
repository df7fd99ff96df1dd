//! Times the generated frames that come back.

use crate::Config;
use crate::devices::{BURST, Devices};
use crate::probe::Probes;
use primitives::Time;
use stats::Distribution;

/// The round trips that one worker has seen.
#[derive(Debug)]
pub(crate) struct Returns {
    probes: Probes,
    /// By the device that sent them; `None` for one that sends none.
    pub(crate) round_trips: Vec<Option<Distribution>>,
    /// When the last came.
    pub(super) latest: Time,
}

impl Returns {
    pub(super) fn new(config: &Config) -> Self {
        let round_trips =
            config.ports.iter().map(|port| port.send_generated.then(Distribution::default)).collect();
        Self { probes: Probes::new(), round_trips, latest: Time::ZERO }
    }

    /// Times those among the frames of `tokens`.
    pub(super) fn time_all(&mut self, devices: &mut impl Devices, tokens: &[u64], now: Time) {
        for tokens in tokens.chunks(BURST) {
            devices.contents(tokens)[..tokens.len()].iter().for_each(|frame| _ = self.time(frame, now));
        }
    }

    /// Whether `frame` is one of them.
    #[inline]
    pub(super) fn time(&mut self, frame: &[u8], now: Time) -> bool {
        let Some((device, sent)) = self.probes.read(frame) else { return false };
        let Some(Some(round_trips)) = self.round_trips.get_mut(device) else { return false };
        round_trips.record(now - sent);
        self.latest = now;
        true
    }
}
