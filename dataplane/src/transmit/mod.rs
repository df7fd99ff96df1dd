//! From the egress to devices: each frame is held until its modelled start.

mod outlet;
mod wire;

pub use outlet::Output;
pub(crate) use outlet::{OVERDUE_FRAMES, Shape};
pub(crate) use wire::SharedWire;
pub use wire::WireLoad;

use crate::Config;
use crate::devices::{Clock, Devices};
use crate::sampler::Sampler;
use egress::{Outcomes, Sink};
use outlet::{BATCH, Line, Outlet, Writer};
use primitives::{Delivery, Dropped, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// After a stop, frames keep to their modelled times for this long. The rest are sent at once.
const GRACE: Time = Time::from_ns(500_000_000);

/// Learns the fate of every frame, in batches, on the worker.
pub trait Observer {
    /// These frames were handed to their device when the wall clock read `at`.
    fn sent(&mut self, frames: &[Delivery], at: Time);
    /// These generated frames have left the model, and no device gets them. So they have no lateness.
    fn modelled(&mut self, frames: &[Delivery]);
    /// These frames are lost.
    fn dropped(&mut self, frames: &[Dropped]);
    /// A window is over. Its frames may be sent or dropped later.
    fn window(&mut self, outcomes: &Outcomes);
}

/// What the host did to the departures of one shard.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transmitted {
    /// An estimate of the time spent in sending and counting frames.
    pub busy: Time,
    /// Frames sent before their time because the run was stopped.
    pub early: u64,
    /// Of each device that the shard sends to.
    pub outputs: Vec<Output>,
}

/// The live [`Sink`] of one shard. Aligned so that no two shards share a cache line.
#[derive(Debug)]
#[repr(align(128))]
pub struct Transmitter<D, C, O> {
    first_port: usize,
    lines: Vec<Line>,
    /// The lines that have frames waiting.
    busy: Vec<usize>,
    /// The first stands for no device, and swallows its frames.
    outlets: Vec<Outlet>,
    /// Whether frames may be generated, or a wire must be metered.
    sorts_frames: bool,
    /// The frames of a window that go to an outlet, and those that do not.
    sorted: [Vec<Delivery>; 2],
    writer: Writer<D, O>,
    clock: C,
    sampler: Sampler,
    stop: Arc<AtomicBool>,
}

impl<D: Devices, C: Clock, O: Observer> Transmitter<D, C, O> {
    pub(crate) fn new(
        config: &Config,
        shapes: &[Shape],
        shard: usize,
        (devices, clock): (D, C),
        observer: O,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        let ports = &config.shards[shard];
        let (mut lines, mut outlets) = (vec![Line::new(0); ports.len()], vec![Outlet::nowhere()]);
        for (device, shape) in shapes.iter().enumerate() {
            let Some(outlet) = Outlet::new(config, device, shape, shard) else { continue };
            let on_wire = config.ports[device].ports.as_slice().iter().map(|&port| usize::from(port));
            for port in on_wire.filter(|port| ports.contains(port)) {
                lines[port - ports.start] = Line::new(outlets.len());
            }
            outlets.push(outlet);
        }
        Self {
            first_port: ports.start,
            lines,
            busy: Vec::new(),
            sorts_frames: config.first_entry > 0 || outlets.iter().any(|outlet| outlet.meter.is_some()),
            outlets,
            sorted: Default::default(),
            writer: Writer::new(config, devices, observer),
            clock,
            sampler: Sampler::default(),
            stop: Arc::clone(stop),
        }
    }

    /// Frees whatever a failed run left waiting.
    pub fn close(mut self) -> (O, Transmitted) {
        self.writer.free(self.lines.iter().flat_map(|line| &line.waiting).map(|frame| &frame.packet));
        let outputs = self.outlets.iter().filter_map(Outlet::output).collect();
        (self.writer.observer, Transmitted { busy: self.sampler.busy, early: self.writer.early, outputs })
    }

    #[cold]
    fn accept_sampled(&mut self, outcomes: &Outcomes) {
        let began = self.clock.now();
        self.accept_window(outcomes);
        self.sampler.record(self.clock.now() - began);
    }

    #[inline(always)]
    fn accept_window(&mut self, outcomes: &Outcomes) {
        self.writer.observer.window(outcomes);
        if self.sorts_frames {
            self.sort_and_take(outcomes);
        } else {
            self.take(&outcomes.delivered, true);
        }
        if !outcomes.dropped.is_empty() {
            self.writer.discard(&outcomes.dropped);
        }
    }

    #[inline(never)]
    fn sort_and_take(&mut self, outcomes: &Outcomes) {
        let [mut real, mut modelled] = std::mem::take(&mut self.sorted);
        let mut have_mbufs = true;
        for frame in &outcomes.delivered {
            let outlet = &mut self.outlets[self.lines[usize::from(frame.packet.to) - self.first_port].outlet];
            let is_generated = self.writer.is_generated(&frame.packet);
            if is_generated && !outlet.sends_generated {
                modelled.push(*frame);
                continue;
            }
            outlet.meter.iter_mut().for_each(|meter| meter.add(frame));
            have_mbufs &= !is_generated;
            real.push(*frame);
        }
        self.outlets
            .iter_mut()
            .flat_map(|outlet| &mut outlet.meter)
            .for_each(|meter| meter.reach(outcomes.now));
        self.take(&real, have_mbufs);
        self.writer.observer.modelled(&modelled);
        real.clear();
        modelled.clear();
        self.sorted = [real, modelled];
    }

    /// Sends what is due of `frames` and of those that wait, and holds the rest.
    #[inline]
    fn take(&mut self, mut frames: &[Delivery], have_mbufs: bool) {
        if frames.is_empty() && self.busy.is_empty() {
            return;
        }
        let now = self.clock.now();
        while have_mbufs && self.busy.is_empty() && !frames.is_empty() {
            let sent = self.send_at_once(&frames[..frames.len().min(BATCH)], now);
            if sent == 0 {
                break;
            }
            frames = &frames[sent..];
        }
        if !(frames.is_empty() && self.busy.is_empty()) {
            self.hold(frames);
            self.send_waiting(now, now);
        }
    }

    /// With nothing waiting, frames that are due need no queue. Deals with `frames` up to the first that is not
    /// due, and says how many those are.
    #[inline]
    fn send_at_once(&mut self, frames: &[Delivery], now: Time) -> usize {
        let (mut touched, mut outlets, mut count) = ([0_u16; BATCH + 1], 0, 0);
        for frame in frames.iter().take_while(|frame| frame.start <= now) {
            let index = self.lines[usize::from(frame.packet.to) - self.first_port].outlet;
            // No branch, since which outlets come up is hard to foresee.
            touched[outlets] = index as u16;
            outlets += usize::from(self.outlets[index].load(frame.packet.token));
            count += 1;
        }
        let mut taken = 0;
        for &index in &touched[..outlets] {
            taken += self.outlets[usize::from(index)].send_loaded(&mut self.writer.devices);
        }
        if taken == count {
            self.writer.observer.sent(&frames[..count], now);
        } else {
            self.hold_untaken(&frames[..count], now);
        }
        count
    }

    #[cold]
    fn hold_untaken(&mut self, frames: &[Delivery], now: Time) {
        for frame in frames.chunks(1) {
            let outlet =
                &mut self.outlets[self.lines[usize::from(frame[0].packet.to) - self.first_port].outlet];
            if outlet.taken > 0 {
                outlet.taken -= 1;
                self.writer.observer.sent(frame, now);
            } else {
                self.hold(frame);
            }
        }
    }

    fn hold(&mut self, frames: &[Delivery]) {
        for frame in frames {
            let index = usize::from(frame.packet.to) - self.first_port;
            let waiting = &mut self.lines[index].waiting;
            if waiting.is_empty() {
                // Back to the start of its memory, which is warm.
                waiting.clear();
                self.busy.push(index);
            }
            waiting.push_back(*frame);
        }
    }

    /// Sends the frames that start by `due`.
    fn send_waiting(&mut self, due: Time, now: Time) {
        self.busy.retain(|&index| {
            let line = &mut self.lines[index];
            self.writer.send(line, &mut self.outlets, due, now);
            !line.waiting.is_empty()
        });
        // Lines that share a full device take turns at what room it makes.
        if self.sorts_frames && self.busy.len() > 1 {
            self.busy.rotate_left(1);
        }
    }
}

impl<D: Devices, C: Clock, O: Observer> Sink for Transmitter<D, C, O> {
    fn accept(&mut self, outcomes: &Outcomes) {
        if self.sampler.is_due() { self.accept_sampled(outcomes) } else { self.accept_window(outcomes) }
    }

    fn finish(&mut self) {
        let mut deadline = Time::NEVER;
        while !self.busy.is_empty() {
            let now = self.clock.now();
            if self.stop.load(Relaxed) {
                deadline = deadline.min(now + GRACE);
            }
            self.send_waiting(if now < deadline { now } else { Time::NEVER }, now);
            self.writer.observer.window(&Outcomes::default());
        }
    }
}
