//! A scenario's `[[traffic]]` at both ends of each shard, for either verb: an [`Offer`] as its source, and a
//! [`Receipt`] that its sink passes every outcome to.

mod merge;
mod offer;

pub(crate) use offer::Offer;

use crate::{InputError, Report};
use egress::{Outcomes, Sink};
use engine::Placement;
use primitives::{Delivery, Dropped, PortSet, Time};
use scenario::Scenario;
use stats::flows::{Counter, Entry, Setup};
use std::sync::Arc;
use traffic::{Board, Setting, Traffic};

/// Counts a shard's outcomes by flow, and tells the flows that wait for them.
pub(crate) struct Receipt {
    counter: Counter,
    board: Option<Arc<Board>>,
    shard: usize,
}

impl Receipt {
    /// A blank one for an I/O worker, which counts the frames of devices. No flow waits for those.
    pub(crate) fn for_devices(&self) -> Self {
        Self { counter: self.counter.blank(), board: None, shard: self.shard }
    }

    #[inline]
    pub(crate) fn count(&mut self, delivered: &[Delivery], dropped: &[Dropped]) {
        self.counter.count(delivered, dropped);
    }
}

impl Sink for Receipt {
    #[inline]
    fn accept(&mut self, Outcomes { delivered, dropped, now, .. }: &Outcomes) {
        self.counter.count(delivered, dropped);
        if let Some(board) = self.board.as_ref().filter(|board| board.has_triggers()) {
            board.post(self.shard, delivered, dropped, *now);
        }
    }
}

/// One offer and one receipt for each shard. Entries are numbered as in [`Scenario::entry_names`]. With `table`,
/// the result carries the rows of `flows.csv`.
pub(crate) fn open(
    scenario: &Scenario,
    config: &engine::Config,
    placement: &Placement,
    table: bool,
) -> Result<(Vec<Offer>, Vec<Receipt>), InputError> {
    let setting = Setting {
        port_rate: config.port_rate,
        overhead: config.overhead,
        mtu: config.mtu,
        input_lines: matches!(config.topology, engine::Topology::Network(_)),
        seed: scenario.seed(),
        duration: scenario.duration().unwrap_or(Time::NEVER),
    };
    let (generators, scripts) = (scenario.generators(), scenario.scripts());
    let shards: Vec<_> = crate::placement::shards(placement).collect();
    let setup = Arc::new(Setup {
        entries: entries(scenario, config),
        config: config.clone(),
        warmup: scenario.warmup(),
        duration: setting.duration,
        table,
    });
    let board = (!scripts.is_empty())
        .then(|| Arc::new(Board::new(scripts, &setting, &config.egress_line.channels, &shards)));
    let ends = shards.into_iter().enumerate().map(|(shard, ports)| {
        let traffic = (!generators.is_empty() || board.is_some()).then(|| {
            Traffic::with_board(
                &generators,
                &setting,
                ports.clone(),
                board.clone().map(|board| (board, shard)),
            )
        });
        let offer = Offer::new(traffic, &scenario.traces(), ports, config.ports())?;
        Ok((offer, Receipt { counter: Counter::new(Arc::clone(&setup)), board: board.clone(), shard }))
    });
    ends.collect()
}

/// After the run: adds fairness, saturation and the finite flows to `report`.
pub(crate) fn conclude(
    offers: impl IntoIterator<Item = Offer>,
    receipts: impl IntoIterator<Item = Receipt>,
    report: &mut Report,
) {
    let mut receipts = receipts.into_iter();
    let Some(Receipt { counter, board, .. }) = receipts.next() else { return };
    let counter = receipts.fold(counter, |all, receipt| all.merged(receipt.counter));
    let mut flows = board.map_or_else(Vec::new, |board| board.flows());
    let mut unrecorded = vec![0; report.traffic.len()];
    for traffic in offers.into_iter().filter_map(Offer::into_traffic) {
        traffic.into_drawn_flows(&mut flows, &mut unrecorded);
    }
    counter.conclude(flows, &unrecorded, report);
}

fn entries(scenario: &Scenario, config: &engine::Config) -> Vec<Entry> {
    let around = |ports: &PortSet| {
        let ends = ports.as_slice().first().zip(ports.as_slice().last());
        ends.map_or(0..0, |(&first, &last)| first.into()..usize::from(last) + 1)
    };
    let of_any =
        Entry { senders: 0..config.ports(), mean_flow_bytes: None, burst_bytes: Some(config.mtu.into()) };
    let mut entries = vec![of_any; scenario.entry_names().len()];
    for generator in scenario.generators() {
        entries[usize::from(generator.entry)] = Entry {
            senders: around(&generator.from),
            mean_flow_bytes: generator.flows.as_ref().map(traffic::FlowSizes::mean),
            burst_bytes: generator.burst_bytes(),
        };
    }
    for script in scenario.scripts() {
        let entry = &mut entries[usize::from(script.entry)];
        (entry.mean_flow_bytes, entry.burst_bytes) = (Some(script.plan.mean_bytes()), None);
    }
    entries
}
