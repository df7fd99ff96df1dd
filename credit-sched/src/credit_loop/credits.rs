//! The credit scheduler of one (egress, class): its settings, its discipline and its ledger.

use super::grants::{Known, Ledger};
use crate::{Discipline, Instance, Setup, Units};
use ingress::voq::{FlowQueue, Pending};
use primitives::{FlowTable, GrantedFrame, Slot, Time};

/// The settings of every credit scheduler.
#[derive(Clone, Debug)]
pub struct CreditConfig {
    /// How requesting ingresses take turns.
    pub discipline: Discipline,
    /// Bytes in a buffer unit: b.
    pub unit: u32,
    /// Bytes in a subunit: k, which divides b.
    pub subunit: u32,
    /// Bytes of buffer per egress and class, at least one MTU. It is rounded up to whole units.
    pub buffer: u64,
    /// Units in the largest turn, enough for one MTU.
    pub max_grant: u64,
}

/// The buffer credits of one egress port and class at some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CreditLevel {
    /// The egress port.
    pub port: u16,
    /// The class.
    pub class: u8,
    /// Units that could be granted.
    pub free: u64,
    /// Units in the buffer.
    pub all: u64,
}

/// Counts of control messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Messages {
    /// Requests: one per frame admitted, or per pack.
    pub requests: u64,
    /// Grants: one per turn.
    pub grants: u64,
    /// Subunits that went back to their flows.
    pub refunded_subunits: u64,
}

/// What all credit schedulers of a shard work with.
#[derive(Clone, Copy)]
pub(crate) struct Shared {
    pub(crate) units: Units,
    pub(crate) max_grant: u64,
    /// The units that a turn for every flow of a lane would take.
    pub(crate) turn_for_all: u64,
    pub(crate) messages: Messages,
}

/// What one lane's scheduler works on.
pub(crate) struct Requests<'a> {
    /// By ingress port.
    pub(crate) flows: &'a mut FlowTable<FlowQueue>,
    pub(crate) store: &'a mut [Pending],
    pub(crate) shared: &'a mut Shared,
    pub(crate) granted: &'a mut Vec<GrantedFrame>,
    pub(crate) known: Known,
}

/// The credit scheduler of one (egress, class).
pub(crate) struct Credits {
    pub(crate) ledger: Ledger,
    scheduler: Instance,
}

impl Credits {
    pub(crate) fn new(config: &CreditConfig, setup: &Setup) -> Self {
        Self {
            ledger: Ledger::new(config.buffer.div_ceil(config.unit.into())),
            scheduler: config.discipline.build(setup),
        }
    }

    /// Takes the requests at the front of `waiting` that are for this lane, as far as their fate is certain,
    /// and returns the rest. `has_repeats` says that a flow may have several at one instant.
    #[inline]
    pub(crate) fn serve<'a>(
        &mut self,
        waiting: &'a [Slot],
        has_repeats: bool,
        requests: &mut Requests,
    ) -> &'a [Slot] {
        match self.scheduler.as_default() {
            // TQ-Smooth charges a flow the same whoever else asks, so if all can have a turn, no order matters.
            Some(scheduler) => {
                // One turn each may not cover a flow with several requests, and then no number of units is plenty.
                let plenty = if has_repeats { u64::MAX } else { requests.shared.turn_for_all };
                self.ledger.serve(scheduler, plenty, waiting, requests)
            }
            None => self.ledger.serve(&mut self.scheduler, u64::MAX, waiting, requests),
        }
    }

    /// Makes the grants that returning credits allow before `horizon`.
    #[inline]
    pub(crate) fn advance(&mut self, horizon: Time, requests: &mut Requests) {
        match self.scheduler.as_default() {
            Some(scheduler) => self.ledger.advance(scheduler, horizon, requests),
            None => self.ledger.advance(&mut self.scheduler, horizon, requests),
        }
    }

    #[inline]
    pub(crate) fn prefetch(&mut self, flow: usize) {
        if let Some(scheduler) = self.scheduler.as_default() {
            scheduler.prefetch(flow);
        }
    }

    #[inline]
    pub(crate) fn prefetch_refunded(&mut self) {
        if let Some(scheduler) = self.scheduler.as_default() {
            self.ledger.next_refunded().for_each(|flow| scheduler.prefetch(flow));
        }
    }
}
