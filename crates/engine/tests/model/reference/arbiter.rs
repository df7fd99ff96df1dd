//! What the model asks of a discipline that knows nothing of time or channels.

use super::Id;
use super::deficit_table::DeficitTable;
use super::priority::Priority;
use super::schedulers::Scheduler;
use credit_sched::{Discipline, FlowSettings};
use engine::Config;
use primitives::Port;

/// Queues of packets, and the choice among them.
pub(super) trait Arbiter {
    fn push(&mut self, flow: usize, weight: f64, id: Id, cost: u64);

    fn queued(&self, flow: usize) -> Vec<Id>;

    fn choose(&mut self) -> Option<usize>;

    /// The chosen flow's turn took `count` packets.
    fn serve(&mut self, flow: usize, count: usize);

    fn refund(&mut self, flow: usize, subunits: u64);
}

/// `None` is first come, first served. `flows` are in order of number.
pub(super) fn arbiter(
    discipline: Option<&Discipline>,
    max_turn: u64,
    flows: impl Iterator<Item = FlowSettings>,
) -> Box<dyn Arbiter> {
    match discipline {
        Some(Discipline::Priority) => Box::new(Priority::new(max_turn, flows)),
        Some(Discipline::DeficitTable(table)) => Box::new(DeficitTable::new(table, max_turn, flows)),
        _ => Box::new(Scheduler::new(discipline, max_turn)),
    }
}

/// A line numbers its flows by class, and then by ingress.
pub(super) fn flow_on_line(config: &Config, from: Port, class: u8) -> usize {
    usize::from(class) * config.ports() + usize::from(from)
}

/// The settings of the flows of the line of port `to`, in order of number.
pub(super) fn flows_of_line(config: &Config, to: Port) -> impl Iterator<Item = FlowSettings> {
    let ports = config.ports();
    (0..config.classes * ports)
        .map(move |flow| config.flows.settings((flow % ports) as Port, to, (flow / ports) as u8))
}
