//! Puts outcomes back in the order of arrival.

use super::row::Row;
use primitives::{Port, Time};
use std::collections::VecDeque;

/// An arrival's place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) arrival: Time,
    /// Its row in a trace, or else 0.
    pub(super) rank: u64,
    pub(super) from: Port,
}

/// What one shard has seen since its last batch.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) shard: usize,
    pub(super) arrivals: Vec<Place>,
    /// The shard has now told of every arrival before this.
    pub(super) complete: Time,
    pub(super) outcomes: Vec<Row>,
}

/// The outcomes of one ingress port by serial, from the first that is not yet written.
#[derive(Debug, Default)]
struct PortRows {
    first_serial: u32,
    rows: VecDeque<Option<Row>>,
}

/// Holds only the packets that arrived since the oldest one still in the fabric.
#[derive(Debug)]
pub(super) struct Collator {
    complete: Vec<Time>,
    /// Every arrival before this has its turn.
    settled: Time,
    /// Arrivals that another shard may yet precede.
    unsettled: Vec<Place>,
    /// Whose row comes next. A port's own rows go by serial.
    turns: VecDeque<Port>,
    ports: Vec<PortRows>,
}

impl Collator {
    pub(super) fn new(shards: usize) -> Self {
        Self {
            complete: vec![Time::ZERO; shards],
            settled: Time::ZERO,
            unsettled: Vec::new(),
            turns: VecDeque::new(),
            ports: Vec::new(),
        }
    }

    /// Empties `batch`.
    pub(super) fn take(&mut self, batch: &mut Batch) {
        batch.outcomes.drain(..).for_each(|row| self.keep(row));
        self.unsettled.append(&mut batch.arrivals);
        self.complete[batch.shard] = batch.complete;
        let settled = self.complete.iter().copied().fold(Time::NEVER, Time::min);
        if settled > self.settled {
            self.settled = settled;
            // The stable sort merges runs that are in order already.
            self.unsettled.sort();
            let count = self.unsettled.partition_point(|place| place.arrival < settled);
            self.turns.extend(self.unsettled.drain(..count).map(|place| place.from));
        }
    }

    /// The next row of the file, if it is known yet.
    pub(super) fn next_row(&mut self) -> Option<Row> {
        let port = self.ports.get_mut(usize::from(*self.turns.front()?))?;
        let row = (*port.rows.front()?)?;
        port.rows.pop_front();
        port.first_serial = port.first_serial.wrapping_add(1);
        self.turns.pop_front();
        Some(row)
    }

    /// Whether every shard has ended, and every arrival and outcome has come out as a row.
    pub(super) fn is_finished(&self) -> bool {
        self.settled == Time::NEVER
            && self.turns.is_empty()
            && self.ports.iter().all(|port| port.rows.is_empty())
    }

    fn keep(&mut self, row: Row) {
        let from = usize::from(row.from);
        if from >= self.ports.len() {
            self.ports.resize_with(from + 1, PortRows::default);
        }
        let port = &mut self.ports[from];
        let index = row.serial.wrapping_sub(port.first_serial) as usize;
        if index >= port.rows.len() {
            port.rows.resize(index, None);
            port.rows.push_back(Some(row));
        } else {
            port.rows[index] = Some(row);
        }
    }
}
