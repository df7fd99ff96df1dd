//! Returns each departure to the I/O worker that has its frame.

use crate::records::{Departures, worker_of};
use crate::transmit::{Meter, SharedWire};
use crate::{Config, Observer};
use egress::{Outcomes, Sink};
use engine::ring::Sender;
use primitives::{Delivery, Packet, Part};

/// What is on the wire of an egress port.
#[derive(Clone, Copy, Default)]
struct Egress {
    /// The worker that sends its generated frames as real ones, if any does.
    sender: Option<usize>,
    /// Its place among the meters, if the wire can be overloaded.
    meter: Option<usize>,
}

/// The live [`Sink`] of one shard. It counts the generated frames that no device gets. Aligned so that no two
/// shards share a cache line.
#[repr(align(128))]
pub struct LiveSink<O> {
    /// By worker: its ring, and what has not gone into that yet.
    outboxes: Vec<(Sender<Departures>, Departures)>,
    /// The worker on its own thread, if there is one.
    local: Option<usize>,
    first_port: usize,
    egresses: Vec<Egress>,
    meters: Vec<Meter>,
    first_entry: u16,
    /// A window's generated frames, and those of them that end here.
    generated: Outcomes,
    modelled: Vec<Delivery>,
    sends_generated: bool,
    observer: O,
}

impl<O: Observer> LiveSink<O> {
    pub(crate) fn new(
        config: &Config,
        shard: usize,
        wires: &[SharedWire],
        rings: Vec<Sender<Departures>>,
        observer: O,
    ) -> Self {
        let ports = &config.shards[shard];
        let (mut egresses, mut meters) = (vec![Egress::default(); ports.len()], Vec::new());
        for (device, (port, wire)) in config.ports.iter().zip(wires).enumerate() {
            let Some(place) = config.shards_of(device).iter().position(|&own| own == shard) else { continue };
            let meter = wire.meter(place).map(|meter| {
                meters.push(meter);
                meters.len() - 1
            });
            for own in
                port.ports.as_slice().iter().map(|&own| usize::from(own)).filter(|own| ports.contains(own))
            {
                egresses[own - ports.start] =
                    Egress { sender: port.send_generated.then_some(port.workers[0]), meter };
            }
        }
        Self {
            outboxes: rings.into_iter().map(|ring| (ring, Departures::default())).collect(),
            local: config.local_workers.get(shard).copied().flatten(),
            first_port: ports.start,
            egresses,
            meters,
            first_entry: config.first_entry,
            generated: Outcomes::default(),
            modelled: Vec::new(),
            sends_generated: config.sends_generated(),
            observer,
        }
    }

    /// Gives its observer back.
    pub fn close(self) -> O {
        self.observer
    }

    /// The worker that has a frame or a pack; none for a generated frame.
    #[inline]
    fn owner(first_entry: u16) -> impl Fn(&Packet) -> Option<usize> + Copy {
        move |packet| {
            (packet.part == Part::DEVICE_PACK || packet.entry >= first_entry).then(|| worker_of(packet))
        }
    }

    fn egress(&self, frame: &Delivery) -> Egress {
        self.egresses[usize::from(frame.packet.to) - self.first_port]
    }

    #[inline(never)]
    fn meter(&mut self, outcomes: &Outcomes) {
        let owner = Self::owner(self.first_entry);
        for run in outcomes.delivered.chunk_by(|one, next| one.packet.to == next.packet.to) {
            let Egress { sender, meter: Some(meter) } = self.egress(&run[0]) else { continue };
            let real = run.iter().filter(|frame| sender.or(owner(&frame.packet)).is_some());
            real.for_each(|frame| self.meters[meter].add(frame));
        }
        self.meters.iter_mut().for_each(|meter| meter.reach(outcomes.now));
    }

    #[inline(never)]
    fn deal(&mut self, delivered: &[Delivery]) {
        let owner = Self::owner(self.first_entry);
        for run in delivered.chunk_by(|one, next| owner(&one.packet) == owner(&next.packet)) {
            if let Some(worker) = owner(&run[0].packet) {
                let batch = &mut self.outboxes[worker].1.delivered;
                if self.local == Some(worker) {
                    batch.extend_from_slice(run)
                } else {
                    super::handover::extend(batch, run)
                }
                continue;
            }
            self.generated.delivered.extend_from_slice(run);
            for frame in run.iter().filter(|_| self.sends_generated) {
                match self.egress(frame).sender {
                    Some(worker) => self.outboxes[worker].1.delivered.push(*frame),
                    None => self.modelled.push(*frame),
                }
            }
        }
    }

    /// Deals with all of `outcomes` but their deliveries, and sends the workers what the rings have room for.
    #[inline]
    fn end_window(&mut self, outcomes: &Outcomes, is_busy: bool) {
        let owner = Self::owner(self.first_entry);
        for dropped in &outcomes.dropped {
            match owner(&dropped.packet) {
                Some(worker) => self.outboxes[worker].1.dropped.push(*dropped),
                None => self.generated.dropped.push(*dropped),
            }
        }
        for (ring, batch) in &mut self.outboxes {
            if !(batch.delivered.is_empty() && batch.dropped.is_empty()) {
                _ = ring.try_send(batch);
            }
        }
        let generated = &mut self.generated;
        generated.arrivals.extend(outcomes.arrivals.iter().filter(|packet| owner(packet).is_none()));
        (generated.arrivals_complete, generated.now) = (outcomes.arrivals_complete, outcomes.now);
        let modelled = if self.sends_generated { &self.modelled } else { &generated.delivered };
        if !(modelled.is_empty() && generated.dropped.is_empty()) {
            self.observer.modelled(modelled);
            self.observer.dropped(&generated.dropped);
        }
        self.observer.window(generated, is_busy || !outcomes.dropped.is_empty());
        generated.clear();
        self.modelled.clear();
    }
}

impl<O: Observer> Sink for LiveSink<O> {
    fn accept(&mut self, outcomes: &Outcomes) {
        if !self.meters.is_empty() {
            self.meter(outcomes);
        }
        self.deal(&outcomes.delivered);
        self.end_window(outcomes, !outcomes.delivered.is_empty());
    }

    fn take(&mut self, outcomes: &mut Outcomes) {
        let (owner, is_busy) = (Self::owner(self.first_entry), !outcomes.delivered.is_empty());
        let Some(local) = self.local.filter(|&local| self.outboxes[local].1.delivered.is_empty()) else {
            return self.accept(outcomes);
        };
        if !self.meters.is_empty() {
            self.meter(outcomes);
        }
        // The leading frames that are of the worker on this thread go to it without a copy.
        let (mut frames, are_all) =
            (outcomes.delivered.iter(), self.first_entry == 0 && self.outboxes.len() == 1);
        let first = if are_all { None } else { frames.position(|frame| owner(&frame.packet) != Some(local)) };
        let all = &mut self.outboxes[local].1.delivered;
        std::mem::swap(all, &mut outcomes.delivered);
        if let Some(first) = first {
            outcomes.delivered.extend(all.drain(first..));
            self.deal(&outcomes.delivered);
        }
        self.end_window(outcomes, is_busy);
    }

    fn finish(&mut self) {
        for (ring, batch) in &mut self.outboxes {
            batch.is_last = true;
            ring.send_last(batch);
        }
        self.observer.finish();
    }
}
