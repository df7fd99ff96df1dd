//! `[live]`.

use crate::keys::checker::{Checked, Checker};
use crate::values::Span;
use primitives::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Settings of `tandem run`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LiveKeys {
    /// Extra arguments for DPDK's EAL. With only virtual devices it runs without hugepages.
    eal: Vec<String>,
    /// How far the model may fall behind the wall clock before the host counts as overloaded.
    max_lag: Span,
    /// Every frame is sent this long after its modelled start, which gives it time to cross between cores. It is no
    /// part of the latency, and lateness counts from then.
    delay: Span,
}

/// The settings of a live run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Live {
    /// Extra arguments for DPDK's EAL. None holds a NUL.
    pub eal: Vec<String>,
    /// How far the model may fall behind the wall clock before the host counts as overloaded.
    pub max_lag: Time,
    /// How long after its modelled start a frame is sent.
    pub delay: Time,
}

impl Default for LiveKeys {
    fn default() -> Self {
        Self { eal: Vec::new(), max_lag: Span::ms(10), delay: Span::ns(0) }
    }
}

impl LiveKeys {
    pub(super) fn check(&self, checker: &Checker) -> Checked {
        self.eal.iter().try_for_each(|argument| checker.argument("eal", argument))?;
        checker.within("delay", self.delay, Span::ns(0)..=Span::ms(1000))?;
        checker.within("max_lag", self.max_lag, Span::ns(1_000)..=Span::ms(3_600_000))
    }

    pub(crate) fn settings(&self) -> Live {
        Live { eal: self.eal.clone(), max_lag: self.max_lag.0, delay: self.delay.0 }
    }
}
