//! Scheduling the classes of a link that has flow control.

use crate::deficit_table::{DeficitTable, Table};
use crate::drr::Drr;
use crate::priority::Priority;
use crate::scfq::Scfq;
use crate::{FlowSettings, Scheduler, Setup};

/// A scheduler for which a flow with no downstream credit counts as empty.
pub trait CreditAware: Scheduler {
    /// In place of [`select`](Scheduler::select): chooses among the backlogged flows whose head packet is
    /// `covered` by downstream credit. The others lose what they had saved, as if they had emptied, so call it
    /// only when the link is free to send.
    fn select_covered(&mut self, covered: &dyn Fn(usize) -> bool) -> Option<usize>;
}

/// The disciplines that are [`CreditAware`].
#[derive(Clone, Debug)]
pub enum LinkDiscipline {
    /// Deficit round robin.
    Drr,
    /// Self-clocked fair queueing.
    Scfq,
    /// The Deficit Table, whose entries name classes.
    DeficitTable(Table),
    /// Strict priority.
    Priority,
}

impl LinkDiscipline {
    /// A scheduler whose flows are the `classes` and whose costs are bytes, up to `mtu`.
    pub fn build(&self, classes: &[FlowSettings], mtu: u32) -> Box<dyn CreditAware> {
        let settings = |class: usize| classes[class].clone();
        let setup = &Setup::new(classes.len(), mtu.into()).with_settings(&settings);
        match self {
            Self::Drr => Box::new(Drr::new(setup)),
            Self::Scfq => Box::new(Scfq::new(setup)),
            Self::DeficitTable(table) => Box::new(DeficitTable::new(table, setup)),
            Self::Priority => Box::new(Priority::new(setup)),
        }
    }
}
