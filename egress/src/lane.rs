//! One (egress, class): its flows and its credits.

use crate::Config;
use crate::credits::{Credits, Shared};
use crate::flow_queues::{FlowQueue, Pending};
use crate::ledger::Ledger;
use crate::line::LineConfig;
use credit_sched::Setup;
use primitives::{Delivery, Landing, Packet, Port, Slab};

/// One (egress, class). It takes memory only once it has had a request.
#[derive(Default)]
pub(crate) struct Lane {
    /// By ingress port.
    pub(crate) flows: Vec<FlowQueue>,
    pub(crate) credits: Option<Credits>,
    pub(crate) listed_as_stalled: bool,
}

impl Lane {
    #[cold]
    pub(crate) fn open(&mut self, to: Port, class: u8, config: &Config, shared: &Shared) {
        let LineConfig { ingresses, ref flows, .. } = config.line;
        self.flows = bytemuck::zeroed_vec(ingresses);
        self.credits = config.credit.as_ref().map(|credit| {
            let settings = |from| flows.settings(from as Port, to, class);
            let setup = Setup::new(ingresses, shared.units.debit(credit.max_grant));
            Credits::new(credit, &if flows.is_empty() { setup } else { setup.with_settings(&settings) })
        });
    }
}

/// Frames that have landed, and the lane of the first.
pub(crate) struct Landed<'a, 'b> {
    pub(crate) frames: &'a [Landing],
    pub(crate) lane: u32,
    pub(crate) flows: &'b mut [FlowQueue],
    pub(crate) store: &'b mut Slab<Pending>,
    pub(crate) shared: &'b mut Shared,
}

impl<'a> Landed<'a, '_> {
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
                ledger.refund(frame.time, from, subunits);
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
