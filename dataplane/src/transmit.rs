//! From the egress to devices: each frame is held until its modelled start.

use crate::Config;
use crate::devices::{BURST, Clock, Devices};
use egress::{Outcomes, Sink};
use primitives::{Delivery, DropReason, Dropped, Time};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A device that pushes back is retried for `max_lag`, kept within these bounds,
const PATIENCE: Range<Time> = Time::from_ns(1_000_000)..Time::from_ns(100_000_000);
/// and while no more than this many frames are overdue at it.
pub(crate) const OVERDUE_FRAMES: usize = 4096;
/// After a stop, frames keep to their modelled times for this long. The rest are sent at once.
const GRACE: Time = Time::from_ns(500_000_000);

/// Learns the fate of every frame, in batches, on the worker.
pub trait Observer {
    /// These frames were handed to their device when the wall clock read `at`.
    fn sent(&mut self, frames: &[Delivery], at: Time);
    /// These frames are lost.
    fn dropped(&mut self, frames: &[Dropped]);
    /// A window is over. Its frames may be sent or dropped later.
    fn window(&mut self, outcomes: &Outcomes);
}

/// What the host did to the departures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmitted {
    /// Frames that their device would not take.
    pub refused: u64,
    /// Frames sent before their time because the run was stopped.
    pub early: u64,
}

impl Transmitted {
    /// The account of two shards together.
    pub fn merged(self, other: Self) -> Self {
        Self { refused: self.refused + other.refused, early: self.early + other.early }
    }
}

/// The output line of one fabric port.
#[derive(Debug)]
struct Line {
    /// A port without a device swallows its frames.
    device: Option<usize>,
    waiting: VecDeque<Delivery>,
    /// Since when the device has been behind, or [`Time::NEVER`].
    pushed_back: Time,
}

#[derive(Debug)]
struct Writer<D, O> {
    devices: D,
    observer: O,
    patience: Time,
    account: Transmitted,
}

/// The live [`Sink`] of one shard.
#[derive(Debug)]
pub struct Transmitter<D, C, O> {
    first_port: usize,
    lines: Vec<Line>,
    /// The lines that have frames waiting.
    busy: Vec<usize>,
    writer: Writer<D, O>,
    clock: C,
    stop: Arc<AtomicBool>,
}

impl<D: Devices, C: Clock, O: Observer> Transmitter<D, C, O> {
    pub(crate) fn new(
        config: &Config,
        shard: &Range<usize>,
        (devices, clock): (D, C),
        observer: O,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        let line = |id| Line {
            device: config.ports.iter().position(|port| usize::from(port.id) == id),
            waiting: VecDeque::new(),
            pushed_back: Time::NEVER,
        };
        let patience = config.max_lag.clamp(PATIENCE.start, PATIENCE.end);
        Self {
            first_port: shard.start,
            lines: shard.clone().map(line).collect(),
            busy: Vec::new(),
            writer: Writer { devices, observer, patience, account: Transmitted::default() },
            clock,
            stop: Arc::clone(stop),
        }
    }

    /// Frees whatever a failed run left waiting.
    pub fn close(mut self) -> (O, Transmitted) {
        for frame in self.lines.iter().flat_map(|line| &line.waiting) {
            self.writer.devices.free(&mut [frame.packet.token]);
        }
        (self.writer.observer, self.writer.account)
    }

    /// Sends the frames that start by `due`.
    fn send(&mut self, due: Time, now: Time) {
        self.busy.retain(|&index| {
            let line = &mut self.lines[index];
            self.writer.send(line, due, now);
            !line.waiting.is_empty()
        });
    }
}

impl<D: Devices, C: Clock, O: Observer> Sink for Transmitter<D, C, O> {
    fn accept(&mut self, outcomes: &Outcomes) {
        self.writer.observer.window(outcomes);
        for run in outcomes.delivered.chunk_by(|a, b| a.packet.to == b.packet.to) {
            let index = usize::from(run[0].packet.to) - self.first_port;
            let waiting = &mut self.lines[index].waiting;
            if waiting.is_empty() {
                // Back to the start of its memory, which is warm.
                waiting.clear();
                self.busy.push(index);
            }
            waiting.extend(run);
        }
        if !self.busy.is_empty() {
            let now = self.clock.now();
            self.send(now, now);
        }
        for frames in outcomes.dropped.chunks(BURST) {
            self.writer.discard(frames);
        }
    }

    fn finish(&mut self) {
        let mut deadline = Time::NEVER;
        while !self.busy.is_empty() {
            let now = self.clock.now();
            if self.stop.load(Relaxed) {
                deadline = deadline.min(now + GRACE);
            }
            self.send(if now < deadline { now } else { Time::NEVER }, now);
            self.writer.observer.window(&Outcomes::default());
        }
    }
}

impl<D: Devices, O: Observer> Writer<D, O> {
    fn send(&mut self, line: &mut Line, due: Time, now: Time) {
        let mut tokens = [0; BURST];
        loop {
            let frames = line.waiting.as_slices().0;
            let mut count = 0;
            for (token, frame) in tokens.iter_mut().zip(frames).take_while(|(_, frame)| frame.start <= due) {
                *token = frame.packet.token;
                count += 1;
            }
            if count == 0 {
                line.pushed_back = Time::NEVER;
                return;
            }
            let taken = match line.device {
                Some(device) => self.devices.transmit(device, &mut tokens[..count]),
                None => {
                    self.devices.free(&mut tokens[..count]);
                    count
                }
            };
            let sent = &frames[..taken];
            self.observer.sent(sent, now);
            if due > now {
                self.account.early += sent.iter().filter(|frame| frame.start > now).count() as u64;
            }
            line.waiting.drain(..taken);
            if taken == 0 && !self.give_up_on_head(line, now) {
                return;
            }
        }
    }

    /// Retries happen in later windows, so that one slow device holds up neither the model nor the others.
    #[cold]
    fn give_up_on_head(&mut self, line: &mut Line, now: Time) -> bool {
        line.pushed_back = line.pushed_back.min(now);
        let crowded = line.waiting.get(OVERDUE_FRAMES).is_some_and(|frame| frame.start <= now);
        let give_up = crowded || now - line.pushed_back >= self.patience;
        if give_up && let Some(frame) = line.waiting.pop_front() {
            self.account.refused += 1;
            self.discard(&[Dropped { packet: frame.packet, reason: DropReason::TxRefused }]);
        }
        give_up
    }

    /// Takes at most a burst.
    fn discard(&mut self, frames: &[Dropped]) {
        let mut tokens = [0; BURST];
        tokens.iter_mut().zip(frames).for_each(|(token, frame)| *token = frame.packet.token);
        self.devices.free(&mut tokens[..frames.len()]);
        self.observer.dropped(frames);
    }
}
