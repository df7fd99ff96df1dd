//! Handing frames to a device, and what to do when it does not take them.

use super::Observer;
use super::wire::SharedWire;
use crate::Config;
use crate::devices::{Devices, Queue};
use crate::probe::Probes;
use crate::records::mbuf_of;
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

/// What became of one worker's output to one device.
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
    /// The device has fewer queues than there are workers.
    InTurn(Queue, SharedWire),
}

/// One worker's way out to one device.
#[derive(Debug)]
pub(super) struct Outlet {
    way: Way,
    loaded: usize,
    /// How many frames the device took of the last load.
    pub(super) taken: usize,
    tokens: [u64; BATCH],
    sends_generated: bool,
    output: Output,
}

impl Outlet {
    pub(super) fn nowhere() -> Self {
        let (way, output) = (Way::Nowhere, Output::default());
        Self { way, loaded: 0, taken: 0, tokens: [0; BATCH], sends_generated: false, output }
    }

    pub(super) fn new(config: &Config, device: usize, shape: &Shape, worker: usize) -> Self {
        let queue = Queue { device, index: worker as u16 % shape.queues };
        let is_shared = config.workers > shape.queues.into();
        Self {
            way: if is_shared { Way::InTurn(queue, shape.wire.clone()) } else { Way::Own(queue) },
            sends_generated: config.ports[device].send_generated,
            output: Output { device, ..Output::default() },
            ..Self::nowhere()
        }
    }

    pub(super) fn output(&self) -> Option<Output> {
        (!matches!(self.way, Way::Nowhere)).then_some(self.output)
    }

    #[inline]
    pub(super) fn is_unloaded(&self) -> bool {
        self.loaded == 0
    }

    /// Adds `mbufs` to the next load, up to [`BATCH`] in all, and says how many.
    #[inline]
    pub(super) fn load(&mut self, mbufs: impl Iterator<Item = u64>) -> usize {
        let count =
            self.tokens[self.loaded..].iter_mut().zip(mbufs).map(|(place, mbuf)| *place = mbuf).count();
        self.loaded += count;
        count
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
    pub(super) delay: Time,
    first_entry: u16,
    patience: Time,
    probes: Probes,
}

impl<D: Devices, O: Observer> Writer<D, O> {
    pub(super) fn new(config: &Config, devices: D, observer: O) -> Self {
        let patience = config.max_lag.clamp(PATIENCE.start, PATIENCE.end);
        Self {
            devices,
            observer,
            early: 0,
            delay: config.delay,
            first_entry: config.first_entry,
            patience,
            probes: Probes::new(),
        }
    }

    /// Whether it has no mbuf.
    #[inline]
    pub(super) fn is_generated(&self, packet: &Packet) -> bool {
        packet.entry < self.first_entry
    }

    /// Sends the frames of `line` that start by `due`.
    pub(super) fn send(&mut self, line: &mut Line, outlets: &mut [Outlet], due: Time, now: Time) {
        let (outlet, at) = (&mut outlets[line.outlet], now - self.delay);
        while line.waiting.front().is_some_and(|first| first.start <= due) {
            let frames = line.waiting.as_slices().0;
            let ready = frames.iter().take(BATCH).take_while(|frame| frame.start <= due);
            let taken = if outlet.sends_generated {
                self.make_and_send(&frames[..ready.count()], outlet, now)
            } else {
                outlet.load(ready.map(|frame| mbuf_of(&frame.packet)));
                outlet.send_loaded(&mut self.devices)
            };
            let sent = &frames[..taken];
            self.observer.sent(sent, at);
            if due > at {
                self.early += sent.iter().filter(|frame| frame.start > at).count() as u64;
            }
            line.waiting.drain(..taken);
            if taken == 0 && !self.give_up_on_head(line, &mut outlet.output, at) {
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
                Some(mbuf_of(packet))
            };
            let Some(token) = token else { break };
            outlet.load(std::iter::once(token));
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

    /// Retries happen in later polls, so that one slow device holds up neither the model nor the others. Gives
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
        self.free(frames.iter().map(|frame| frame.packet));
        self.observer.dropped(frames);
    }

    /// Frees the mbufs of those that have one.
    pub(super) fn free(&mut self, packets: impl Iterator<Item = Packet>) {
        let (mut tokens, mut count) = ([0; BATCH], 0);
        for packet in packets {
            tokens[count] = mbuf_of(&packet);
            count += usize::from(!self.is_generated(&packet));
            if count == BATCH {
                self.devices.free(&mut tokens[..std::mem::take(&mut count)]);
            }
        }
        self.devices.free(&mut tokens[..count]);
    }
}
