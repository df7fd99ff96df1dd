//! Handing frames to a device, and what to do when it does not take them.

use super::Observer;
use super::wire::{Meter, SharedWire};
use crate::Config;
use crate::devices::{Devices, Queue};
use crate::probe::Probes;
use primitives::{Delivery, DropReason, Dropped, Packet, Time};
use std::collections::VecDeque;
use std::ops::Range;

/// The most frames in one call.
pub(super) const BATCH: usize = 64;
/// A device that pushes back is retried for `max_lag`, kept within these bounds,
const PATIENCE: Range<Time> = Time::from_ns(1_000_000)..Time::from_ns(100_000_000);
/// and while no more than this many frames of a port are overdue at it.
pub(crate) const OVERDUE_FRAMES: usize = 4096;

/// The transmit side of a started device.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) queues: u16,
    pub(crate) wire: SharedWire,
}

/// What became of one shard's output to one device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Output {
    /// Its place in [`Config::ports`].
    pub device: usize,
    /// Frames that it would not take.
    pub refused: u64,
    /// Those of them that were given up because too many others were overdue.
    pub crowded_out: u64,
    /// Generated frames that it took.
    pub generated: u64,
}

/// The output line of one fabric port.
#[derive(Clone, Debug)]
pub(super) struct Line {
    pub(super) outlet: usize,
    pub(super) waiting: VecDeque<Delivery>,
    /// Since when the device has been behind, or [`Time::NEVER`].
    pushed_back: Time,
}

impl Line {
    pub(super) fn new(outlet: usize) -> Self {
        Self { outlet, waiting: VecDeque::new(), pushed_back: Time::NEVER }
    }
}

#[derive(Debug)]
enum Way {
    Nowhere,
    Own(Queue),
    /// The device has fewer queues than there are shards that send to it.
    InTurn(Queue, SharedWire),
}

/// One shard's way out to one device.
#[derive(Debug)]
pub(super) struct Outlet {
    way: Way,
    loaded: usize,
    /// How many frames the device took of the last load.
    pub(super) taken: usize,
    tokens: [u64; BATCH],
    pub(super) sends_generated: bool,
    pub(super) meter: Option<Meter>,
    output: Output,
}

impl Outlet {
    pub(super) fn nowhere() -> Self {
        let (way, output) = (Way::Nowhere, Output::default());
        Self { way, loaded: 0, taken: 0, tokens: [0; BATCH], sends_generated: false, meter: None, output }
    }

    /// `None` if `shard` has no port on the wire of `device`.
    pub(super) fn new(config: &Config, device: usize, shape: &Shape, shard: usize) -> Option<Self> {
        let writers = config.shards_of(device);
        let writer = writers.iter().position(|&own| own == shard)?;
        let queue = Queue { device, index: writer as u16 % shape.queues };
        let is_shared = writers.len() > shape.queues.into();
        Some(Self {
            way: if is_shared { Way::InTurn(queue, shape.wire.clone()) } else { Way::Own(queue) },
            sends_generated: config.ports[device].send_generated,
            meter: shape.wire.meter(writer),
            output: Output { device, ..Output::default() },
            ..Self::nowhere()
        })
    }

    pub(super) fn output(&self) -> Option<Output> {
        (!matches!(self.way, Way::Nowhere)).then_some(self.output)
    }

    /// Adds one of at most [`BATCH`] frames to the next load, and says whether it is the first.
    #[inline]
    pub(super) fn load(&mut self, token: u64) -> bool {
        self.tokens[self.loaded % BATCH] = token;
        self.loaded += 1;
        self.loaded == 1
    }

    /// Says how many of the load the device took.
    #[inline]
    pub(super) fn send_loaded(&mut self, devices: &mut impl Devices) -> usize {
        let tokens = &mut self.tokens[..std::mem::take(&mut self.loaded)];
        self.taken = match &self.way {
            Way::Own(queue) => devices.transmit(*queue, tokens),
            Way::InTurn(queue, wire) => wire.alone(|| devices.transmit(*queue, tokens)),
            Way::Nowhere => {
                devices.free(tokens);
                tokens.len()
            }
        };
        self.taken
    }
}

/// Sends the frames that have had to wait.
#[derive(Debug)]
pub(super) struct Writer<D, O> {
    pub(super) devices: D,
    pub(super) observer: O,
    /// Frames sent before their time.
    pub(super) early: u64,
    first_entry: u16,
    patience: Time,
    probes: Probes,
}

impl<D: Devices, O: Observer> Writer<D, O> {
    pub(super) fn new(config: &Config, devices: D, observer: O) -> Self {
        let patience = config.max_lag.clamp(PATIENCE.start, PATIENCE.end);
        Self { devices, observer, early: 0, first_entry: config.first_entry, patience, probes: Probes::new() }
    }

    /// Whether it has no mbuf.
    #[inline]
    pub(super) fn is_generated(&self, packet: &Packet) -> bool {
        packet.entry < self.first_entry
    }

    /// Sends the frames of `line` that start by `due`.
    pub(super) fn send(&mut self, line: &mut Line, outlets: &mut [Outlet], due: Time, now: Time) {
        let outlet = &mut outlets[line.outlet];
        while line.waiting.front().is_some_and(|first| first.start <= due) {
            let frames = line.waiting.as_slices().0;
            let ready = frames.iter().take(BATCH).take_while(|frame| frame.start <= due);
            let taken = if outlet.sends_generated {
                self.make_and_send(&frames[..ready.count()], outlet, now)
            } else {
                ready.for_each(|frame| _ = outlet.load(frame.packet.token));
                outlet.send_loaded(&mut self.devices)
            };
            let sent = &frames[..taken];
            self.observer.sent(sent, now);
            if due > now {
                self.early += sent.iter().filter(|frame| frame.start > now).count() as u64;
            }
            line.waiting.drain(..taken);
            if taken == 0 && !self.give_up_on_head(line, &mut outlet.output, now) {
                return;
            }
        }
        line.pushed_back = Time::NEVER;
    }

    /// A generated frame gets its mbuf only for the attempt, so that it bears the time at which it left.
    fn make_and_send(&mut self, frames: &[Delivery], outlet: &mut Outlet, now: Time) -> usize {
        let device = outlet.output.device;
        for Delivery { packet, .. } in frames {
            let token = if self.is_generated(packet) {
                self.devices.make(device, Probes::length(packet), |frame| {
                    self.probes.write(frame, packet, device, now)
                })
            } else {
                Some(packet.token)
            };
            let Some(token) = token else { break };
            outlet.load(token);
        }
        let (loaded, taken) = (outlet.loaded, outlet.send_loaded(&mut self.devices));
        for (index, frame) in frames[..loaded].iter().enumerate() {
            match self.is_generated(&frame.packet) {
                true if index < taken => outlet.output.generated += 1,
                true => self.devices.free(&mut outlet.tokens[index..=index]),
                false => {}
            }
        }
        taken
    }

    /// Retries happen in later windows, so that one slow device holds up neither the model nor the others. Gives
    /// up at most a batch, so that the device is asked again in between.
    #[cold]
    fn give_up_on_head(&mut self, line: &mut Line, output: &mut Output, now: Time) -> bool {
        line.pushed_back = line.pushed_back.min(now);
        let overdue = line.waiting.partition_point(|frame| frame.start <= now);
        let crowded_out = overdue.saturating_sub(OVERDUE_FRAMES).min(BATCH);
        let count =
            if now - line.pushed_back >= self.patience { overdue.clamp(1, BATCH) } else { crowded_out };
        output.refused += count as u64;
        output.crowded_out += crowded_out as u64;
        for frame in line.waiting.drain(..count) {
            self.discard(&[Dropped { packet: frame.packet, reason: DropReason::TxRefused }]);
        }
        count > 0
    }

    pub(super) fn discard(&mut self, frames: &[Dropped]) {
        self.free(frames.iter().map(|frame| &frame.packet));
        self.observer.dropped(frames);
    }

    /// Frees the mbufs of those that have one.
    pub(super) fn free<'a>(&mut self, packets: impl Iterator<Item = &'a Packet>) {
        let (mut tokens, mut count) = ([0; BATCH], 0);
        for packet in packets {
            tokens[count] = packet.token;
            count += usize::from(!self.is_generated(packet));
            if count == BATCH {
                self.devices.free(&mut tokens[..std::mem::take(&mut count)]);
            }
        }
        self.devices.free(&mut tokens[..count]);
    }
}
