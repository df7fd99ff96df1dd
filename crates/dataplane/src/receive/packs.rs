//! Packs the frames of one device. A pack has frames of one receive queue, so no two workers ever share one.

use crate::records::order;
use crate::{Attachment, Config};
use ingress::Packer;
use primitives::{PackLimits, Packet, Packs, Part, PortSet, Time};

/// One worker's open packs of one device.
#[derive(Debug)]
pub(super) struct DevicePacks {
    limits: PackLimits,
    egresses: usize,
    classes: usize,
    ingresses: PortSet,
    /// By queue and ingress: its place in `packers`, if it has had a frame.
    places: Vec<Option<u32>>,
    /// Each with its queue, and the packs that it has closed.
    packers: Vec<(u16, Packer, Vec<Packet>)>,
    closed: Vec<Packet>,
}

impl DevicePacks {
    pub(super) fn new(config: &Config, port: &Attachment, queues: u16) -> Option<Self> {
        Some(Self {
            limits: config.packs?,
            egresses: config.shards.last().map_or(0, |last| last.end),
            classes: port.classes(),
            ingresses: port.ports.clone(),
            places: vec![None; usize::from(queues) * port.ports.as_slice().len()],
            packers: Vec::new(),
            closed: Vec::new(),
        })
    }

    /// Adds `frames`, which may be of several queues.
    #[inline]
    pub(super) fn add(&mut self, frames: &[Packet], is_one_flow: bool, store: &mut Packs) {
        for run in frames.chunk_by(|one, next| one.part == next.part) {
            self.add_of_queue(run[0].part.queue().unwrap_or_default().into(), run, is_one_flow, store);
        }
    }

    /// `is_one_flow` spares it a look at the VOQ of each frame.
    #[inline]
    pub(super) fn add_of_queue(
        &mut self,
        queue: u16,
        frames: &[Packet],
        is_one_flow: bool,
        store: &mut Packs,
    ) {
        if let Some(first) = frames.first().filter(|_| is_one_flow) {
            let place = self.place(queue, first);
            let (_, packer, closed) = &mut self.packers[place];
            return packer.add_all(frames, store, closed);
        }
        for run in frames.chunk_by(|one, next| one.from == next.from) {
            let place = self.place(queue, &run[0]);
            let (_, packer, closed) = &mut self.packers[place];
            run.iter().for_each(|frame| packer.add(frame, store, closed));
        }
    }

    /// The records of all packs that close before `time`, in order. Every frame before that must have been added.
    #[inline]
    pub(super) fn close_before(
        &mut self,
        time: Time,
        tag: u64,
        store: &mut Packs,
    ) -> std::vec::Drain<'_, Packet> {
        for (queue, packer, closed) in &mut self.packers {
            if packer.next_timeout() < time {
                packer.close_before(time, store, closed);
            }
            let record = |pack: Packet| Packet {
                token: pack.token | tag,
                serial: (*queue).into(),
                part: Part::DEVICE_PACK,
                ..pack
            };
            self.closed.extend(closed.drain(..).map(record));
        }
        if self.packers.len() > 1 {
            self.closed.sort_by_key(order);
        }
        self.closed.drain(..)
    }

    #[inline]
    fn place(&mut self, queue: u16, frame: &Packet) -> usize {
        let ingresses = self.ingresses.as_slice();
        let index =
            usize::from(queue) * ingresses.len() + ingresses.partition_point(|&port| port < frame.from);
        *self.places[index].get_or_insert_with(|| {
            self.packers.push((queue, Packer::new(self.limits, self.egresses, self.classes), Vec::new()));
            self.packers.len() as u32 - 1
        }) as usize
    }
}
