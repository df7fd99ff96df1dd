//! `[topology]`.

use super::Settings;
use crate::check::{Checked, Checker};
use crate::values::{BitRate, Bytes, Span};
use primitives::Rate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;
use topologies::Tree;

const MOST_PORTS: usize = 16_384;
pub(super) const MOST_QUEUES: usize = 65_536;
const RATES: RangeInclusive<BitRate> = BitRate(Rate::from_bps(1_000))..=BitRate(Rate::from_gbps(100_000));
pub(super) const DELAYS: RangeInclusive<Span> = Span::ns(0)..=Span::ms(10_000);

/// The shape of the fabric, and its links.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Topology {
    /// The family of the fabric.
    kind: Kind,
    /// Ports per switch, an even number. A BMIN has (radix/2)^stages ports.
    radix: u32,
    /// Stages of switches.
    stages: u32,
    /// The line rate of every port.
    pub(super) port_rate: BitRate,
    /// The rate of every link inside the fabric, divided by the port rate.
    speedup: f64,
    /// Preamble and gap per frame, on every link.
    pub(super) overhead: Bytes,
    /// The propagation delay of every link.
    pub(super) link_delay: Span,
    /// How a frame's path is chosen.
    routing: Routing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    /// A bidirectional multistage network.
    Bmin,
    /// One egress port alone, behind numbered queues, with no fabric, credits or delays.
    Link,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Routing {
    /// Frames are spread over all paths.
    Spray,
}

impl Default for Topology {
    fn default() -> Self {
        Self {
            kind: Kind::Bmin,
            radix: 8,
            stages: 3,
            port_rate: BitRate(Rate::from_gbps(100)),
            speedup: 1.5,
            overhead: Bytes(20),
            link_delay: Span::ns(10),
            routing: Routing::Spray,
        }
    }
}

impl Topology {
    pub(crate) fn is_link(&self) -> bool {
        self.kind == Kind::Link
    }

    /// How many ports the fabric has; `None` for a link.
    pub(super) fn ports(&self) -> Option<usize> {
        match self.kind {
            Kind::Bmin => Some((self.radix as usize / 2).saturating_pow(self.stages)),
            Kind::Link => None,
        }
    }

    fn link_rate(&self) -> BitRate {
        BitRate(self.port_rate.0.scaled(self.speedup))
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        checker.within("port_rate", self.port_rate, RATES)?;
        checker.within("overhead", self.overhead, Bytes(0)..=Bytes(64 << 10))?;
        match self.kind {
            Kind::Link => {
                checker.unused(&["radix", "stages", "speedup", "link_delay", "routing"], "on a link");
                Ok(())
            }
            Kind::Bmin => self.check_bmin(checker).and_then(|()| self.check_links(checker)),
        }
    }

    fn check_bmin(&self, checker: &Checker) -> Checked {
        let Self { radix, stages, .. } = *self;
        checker.within("radix", radix, 2..=2 * MOST_PORTS as u32)?;
        checker.within("stages", stages, 1..=MOST_PORTS.ilog2())?;
        if !radix.is_multiple_of(2) {
            let problem = format!("{radix} is odd, and a switch has as many links up as down");
            return checker.fail(&["radix"], problem, format!("use {} or {}", radix - 1, radix + 1));
        }
        if self.ports() > Some(MOST_PORTS) {
            let problem = format!("radix {radix} in {stages} stages gives more than {MOST_PORTS} ports");
            return checker.fail(
                &["stages", "radix"],
                problem,
                "lower either: there are (radix/2)^stages ports",
            );
        }
        Ok(())
    }

    fn check_links(&self, checker: &Checker) -> Checked {
        checker.within("link_delay", self.link_delay, DELAYS)?;
        checker.within("speedup", self.speedup, 0.001..=1000.0)?;
        if !RATES.contains(&self.link_rate()) {
            let problem = format!("links inside the fabric would run at {}", self.link_rate());
            let mend = format!("keep speedup × port_rate from {} to {}", RATES.start(), RATES.end());
            return checker.fail(&["speedup", "port_rate"], problem, mend);
        }
        Ok(())
    }

    pub(super) fn model(&self, settings: &Settings) -> fabric::Topology {
        let tree = match self.kind {
            Kind::Link => return fabric::Topology::Link { queues: settings.ingresses() },
            Kind::Bmin => Tree::bmin(self.radix as usize, self.stages as usize),
        };
        fabric::Topology::Network(fabric::Network {
            tree,
            link_rate: self.link_rate().0,
            link_delay: self.link_delay.0,
            switch_delay: settings.switch.delay.0,
            credit: settings.credit.model(settings),
            seed: settings.seed,
            demand: settings.demand(),
        })
    }
}
