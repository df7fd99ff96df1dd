//! From devices to the ingress.
//!
//! A shard whose devices only forward, from one queue each, offers their bursts where they lie: `direct`. Rules,
//! MAC learning, several queues and generated traffic go through the `mixer`. Both read by a `pace`.

mod direct;
mod forward;
mod intake;
mod mac_table;
mod mixer;
mod pace;

pub(crate) use intake::{Intakes, Shape};
pub use pace::{Input, Lag};

use crate::devices::{Clock, Devices};
use crate::sampler::Sampler;
use direct::Line;
use ingress::{Ingress, Progress, Source};
use mixer::Mixer;
use pace::{Pace, Reader};
use primitives::Time;
use report::Distribution;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A shard's traffic that has no device and no mbufs.
pub trait Generated: Source + Send {
    /// How far toward `horizon` it can go now.
    fn reach(&mut self, horizon: Time, ingress: &mut Ingress) -> Time;
    /// Leaves out what it can of the arrivals before `time`, because the run has fallen behind.
    fn skip_to(&mut self, time: Time);
}

/// What the host did to the arrivals of one shard.
#[derive(Clone, Debug, Default)]
pub struct Received {
    /// When frames were last taken in: the end of the duration, or the moment of the stop.
    pub end: Time,
    /// An estimate of the time spent in reading, generating and admitting frames.
    pub busy: Time,
    /// Of each device that the shard reads.
    pub inputs: Vec<Input>,
    /// Of its generated traffic.
    pub generated: Lag,
    /// The round trips of generated frames that came back, by the device that sent them.
    pub returns: Vec<(usize, Distribution)>,
}

/// The live [`Source`] of one shard. Aligned so that no two shards share a cache line.
#[repr(align(128))]
pub struct Receiver<'a, D, C> {
    /// Empty if there is a mixer.
    lines: Vec<Line>,
    mixer: Option<Box<Mixer<'a>>>,
    reader: Reader<D, C>,
    sampler: Sampler,
    stop: Arc<AtomicBool>,
}

impl<'a, D: Devices, C: Clock> Receiver<'a, D, C> {
    pub(crate) fn new(
        intakes: &Intakes,
        shard: usize,
        (devices, clock): (D, C),
        generated: Option<&'a mut dyn Generated>,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        let config = intakes.config;
        let own: Vec<_> = (0..config.ports.len()).filter(|&device| intakes.feeds(device, shard)).collect();
        let end = if own.is_empty() && generated.is_none() { Time::ZERO } else { config.duration };
        let (lines, mixer) = if generated.is_none() && own.iter().all(|&device| intakes.is_direct(device)) {
            (own.iter().map(|&device| Line::new(config, device, intakes.shapes[device])).collect(), None)
        } else {
            (Vec::new(), Some(Box::new(Mixer::new(intakes, &own, shard, generated))))
        };
        let reader = Reader::new(config, devices, clock, end);
        Self { lines, mixer, reader, sampler: Sampler::default(), stop: Arc::clone(stop) }
    }

    /// Frees the frames that would have arrived after the end, like those still in the device. Call it once all
    /// workers have ended.
    pub fn close(mut self) -> Received {
        self.each_pace(Pace::end);
        let mut received = Received { end: self.reader.end, busy: self.sampler.busy, ..Received::default() };
        received.inputs.extend(self.lines.into_iter().map(|line| line.close(&mut self.reader.devices)));
        if let Some(mixer) = self.mixer {
            mixer.close(&mut self.reader, &mut received);
        }
        received
    }

    #[cold]
    fn each_pace(&mut self, visit: fn(&mut Pace, &mut D)) {
        let mixed = self.mixer.iter_mut().flat_map(|mixer| mixer.paces());
        for pace in self.lines.iter_mut().map(|line| &mut line.pace).chain(mixed) {
            visit(pace, &mut self.reader.devices);
        }
    }

    /// Times a window, and does the chores that need not be done in each.
    #[cold]
    fn offer_sampled(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        self.each_pace(Pace::tend);
        let began = self.reader.clock.now();
        let progress = self.offer_window(horizon, ingress);
        self.sampler.record(self.reader.clock.now() - began);
        progress
    }

    #[inline(always)]
    fn offer_window(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        let reader = &mut self.reader;
        reader.begin_window();
        if self.stop.load(Relaxed) {
            reader.end = reader.end.min(reader.now());
        }
        if let Some(mixer) = &mut self.mixer {
            return mixer.offer(reader, horizon, ingress);
        }
        let limit = horizon.min(reader.end);
        let mut next = Time::NEVER;
        for line in &mut self.lines {
            next = next.min(line.offer(reader, limit, ingress));
        }
        if next < reader.end {
            return Progress { complete: next.min(horizon), next };
        }
        self.each_pace(Pace::end);
        Progress::DONE
    }
}

impl<D: Devices, C: Clock> Source for Receiver<'_, D, C> {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        if self.sampler.is_due() {
            self.offer_sampled(horizon, ingress)
        } else {
            self.offer_window(horizon, ingress)
        }
    }
}
