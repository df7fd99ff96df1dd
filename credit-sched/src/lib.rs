//! Scheduling disciplines behind one trait, [`Scheduler`], and the [`Units`] in which a credit scheduler counts.
//!
//! A scheduler only chooses among numbered flows. Its owner keeps the packets, and tells it their cost: bytes
//! on a link, subunits at a credit scheduler.

mod bit_set;
mod credit_aware;
pub mod deficit_table;
mod discipline;
mod drr;
mod priority;
mod quanta;
mod round_robin;
mod scfq;
mod tq;
mod tq_smooth;
mod units;

pub use credit_aware::{CreditAware, LinkDiscipline};
pub use discipline::{Discipline, Instance};
pub use primitives::{FlowSettings, Time};
pub use tq_smooth::TqSmooth;
pub use units::Units;

/// Chooses the flow that has the next turn.
///
/// Each [`select`](Self::select) that names a flow is followed by one [`charge`](Self::charge) of that flow
/// before the next. Packets and refunds may come in between.
pub trait Scheduler: Send {
    /// A packet of `cost` joins `flow` at `now`; `first` if the flow had no packet queued.
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, first: bool);

    /// The flow to serve at `now`, or `None` if none has a packet.
    fn select(&mut self, now: Time) -> Option<usize>;

    /// The selected flow's turn cost `cost`. `next` is the cost of its next packet, if it has one.
    fn charge(&mut self, flow: usize, cost: u64, next: Option<u64>);

    /// An earlier turn of `flow`, which may be idle by now, cost `amount` less than was charged.
    fn refund(&mut self, _flow: usize, _amount: u64) {}

    /// One packet is served as it arrives, with no other queued. Override it only to make it faster.
    #[inline]
    fn serve_alone(&mut self, now: Time, flow: usize, cost: u64) {
        self.enqueue(now, flow, cost, true);
        self.select(now);
        self.charge(flow, cost, None);
        self.select(now);
    }
}

/// What a scheduler is built from.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Setup<'a> {
    /// Flows are numbered below this.
    pub flows: usize,
    /// The cost of the largest turn.
    pub max_turn: u64,
    /// Each flow's settings, or `None` if all have the defaults.
    pub settings: Option<&'a dyn Fn(usize) -> FlowSettings>,
}

impl<'a> Setup<'a> {
    /// For `flows` flows with default settings.
    pub fn new(flows: usize, max_turn: u64) -> Self {
        Self { flows, max_turn, settings: None }
    }

    /// With settings for each flow.
    pub fn with_settings(self, settings: &'a dyn Fn(usize) -> FlowSettings) -> Self {
        Self { settings: Some(settings), ..self }
    }

    /// The settings of `flow`.
    pub fn flow(&self, flow: usize) -> FlowSettings {
        self.settings.map_or_else(FlowSettings::default, |settings| settings(flow))
    }
}
