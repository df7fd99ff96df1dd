//! One (egress, class): its flows and its credits.

use crate::Config;
use crate::credits::{Credits, Shared};
use crate::flow_queues::{FlowQueue, Pending};
use crate::ledger::{Ledger, Return};
use crate::line::LineConfig;
use credit_sched::{Refund, Setup};
use primitives::{Delivery, Fifo, FlowTable, Landing, Packet, Port, Slab, Slot, Time};

/// One (egress, class). It takes memory only once it has had a request.
#[derive(Default)]
pub(crate) struct Lane {
    /// By ingress port.
    pub(crate) flows: FlowTable<FlowQueue>,
    pub(crate) is_open: bool,
    pub(crate) credits: Option<Credits>,
    /// Requests whose fate hangs on frames that have yet to land, in order.
    pub(crate) undecided: Fifo<Slot>,
    /// Whether a flow may have several of those at one instant.
    pub(crate) has_repeats: bool,
    /// Whether it is listed as having such requests, or a stalled turn.
    pub(crate) is_waiting: bool,
}

impl Lane {
    #[cold]
    pub(crate) fn open(&mut self, to: Port, class: u8, config: &Config, shared: &Shared) {
        let LineConfig { ingresses, ref flows, .. } = config.line;
        (self.flows, self.is_open) = (FlowTable::new(ingresses, config.sparse.is_some()), true);
        self.credits = config.credit.as_ref().map(|credit| {
            let settings = |from| flows.settings(from as Port, to, class);
            let setup = Setup::new(ingresses, shared.units.debit(credit.max_grant))
                .with_runs(config.sparse.as_deref());
            Credits::new(credit, &if flows.is_empty() { setup } else { setup.with_settings(&settings) })
        });
    }
}

/// Frames that have landed, and the lane of the first.
pub(crate) struct Landed<'a, 'b> {
    pub(crate) frames: &'a [Landing],
    pub(crate) lane: u32,
    pub(crate) flows: &'b mut FlowTable<FlowQueue>,
    pub(crate) store: &'b mut Slab<Pending>,
    pub(crate) shared: &'b mut Shared,
}

impl<'a> Landed<'a, '_> {
    /// [`Self::reorder`] for a long run of frames that land in order and go straight to their line, with a loop for
    /// each step. It stops at the first that does not.
    #[inline(never)]
    pub(crate) fn pass_run(
        &mut self,
        ledger: &mut Ledger,
        line_free: &mut Time,
        line_time: impl Fn(&Packet) -> Time,
        delivered: &mut Vec<Delivery>,
    ) {
        let (store, freed) = self.store.records_and_free_list();
        let (store, lane, flows, units) = (&*store, self.lane, &mut *self.flows, self.shared.units);
        let mut count = 0;
        while let Some(first) =
            self.frames.get(count).map(|frame| &store[frame.slot as usize]).filter(|first| first.lane == lane)
            && let more @ 1.. =
                flows[usize::from(first.packet.from)].land_in_order(&self.frames[count..], store)
        {
            count += more;
        }
        let run;
        (run, self.frames) = self.frames.split_at(count);
        let (first, mut free_at) = (delivered.len(), *line_free);
        delivered.extend(run.iter().map(|&Landing { time, slot }| {
            let Pending { packet, time: granted, .. } = &store[slot as usize];
            let start = time.or_later(free_at);
            free_at = start + line_time(packet);
            Delivery {
                packet: *packet,
                granted: *granted,
                landed: time,
                ordered: time,
                start,
                departure: free_at,
                channel: 0,
            }
        }));
        let (sent, mut refunded) = (&delivered[first..], 0);
        *line_free = free_at;
        let known = ledger.returns.count();
        ledger.returns.extend(
            sent.iter().map(|frame| Return { time: frame.departure, units: units.of(frame.packet.bytes) }),
        );
        ledger.log.refunds.extend(sent.iter().zip(&ledger.returns.as_slice()[known..]).map(
            |(frame, back)| {
                let subunits = units.unused(back.units, frame.packet.bytes);
                refunded += subunits;
                Refund { time: frame.landed, flow: frame.packet.from, subunits: subunits as u32 }
            },
        ));
        freed.extend(run.iter().map(|frame| frame.slot));
        self.shared.messages.refunded_subunits += refunded;
    }

    /// Refunds what each frame at the front that is for the lane left unused, and passes on the frames that
    /// are then in order, with their units. Returns the frames that are left.
    #[inline(always)]
    pub(crate) fn reorder(
        self,
        mut ledger: Option<&mut Ledger>,
        mut ready: impl FnMut(Delivery, u32, Option<&mut Ledger>),
    ) -> &'a [Landing] {
        let Self { mut frames, flows, shared, .. } = self;
        let (store, freed) = self.store.records_and_free_list();
        while let [frame, later @ ..] = frames
            && let Pending { packet: Packet { from, bytes, .. }, lane, units, .. } =
                store[frame.slot as usize]
            && lane == self.lane
        {
            if let Some(ledger) = &mut ledger {
                let subunits = shared.units.unused(units.into(), bytes);
                ledger.log.refunds.push(Refund { time: frame.time, flow: from, subunits: subunits as u32 });
                shared.messages.refunded_subunits += subunits;
            }
            flows[usize::from(from)].land(frame, store, |slot, pending, landed| {
                let (packet, granted, ordered) = (pending.packet, pending.time, frame.time);
                let delivery = Delivery { packet, granted, landed, ordered, ..Delivery::default() };
                ready(delivery, pending.units, ledger.as_deref_mut());
                freed.push(slot);
            });
            frames = later;
        }
        frames
    }
}
