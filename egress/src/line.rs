//! The output line of one port.

use crate::channels::Channels;
use credit_sched::{Deviation, Discipline};
use primitives::{Delivery, FlowRules, Port, Rate, Time, Wire};
use std::collections::BTreeMap;

/// The settings of every output line.
#[derive(Clone, Debug)]
pub struct LineConfig {
    /// The line's rate.
    pub rate: Rate,
    /// Bytes of preamble and gap per frame.
    pub overhead: u32,
    /// The largest frame or pack.
    pub mtu: u32,
    /// How flows take turns; `None` is first come, first served.
    pub discipline: Option<Discipline>,
    /// Its channels, and what is measured on it.
    pub options: LineOptions,
    /// How many ingress ports there are.
    pub ingresses: usize,
    /// Classes in use are below this.
    pub classes: usize,
    /// The flows' weights.
    pub flows: FlowRules,
}

/// What a plain line does without.
#[derive(Clone, Debug, Default)]
pub struct LineOptions {
    /// The rate of each channel. With none, the line is one channel at the port's rate.
    pub channels: Vec<Rate>,
    /// Whether to measure each flow against a fluid server.
    pub audit: bool,
}

/// What lines count.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LineCounts {
    /// Frames that departed before an earlier one of their flow.
    pub reordered: u64,
    /// With [`LineOptions::audit`]: the worst that each (from, to, class) has seen.
    pub deviations: BTreeMap<(Port, Port, u8), Deviation>,
}

impl LineCounts {
    /// Adds the counts of other lines.
    pub fn merge(&mut self, other: &Self) {
        self.reordered += other.reordered;
        self.deviations.extend(&other.deviations);
    }
}

impl LineConfig {
    /// The rate of each channel.
    pub fn channels(&self) -> &[Rate] {
        if self.options.channels.is_empty() {
            std::slice::from_ref(&self.rate)
        } else {
            &self.options.channels
        }
    }

    /// Whether a frame's departure is certain as soon as it is ready.
    pub(crate) fn is_in_order(&self) -> bool {
        self.discipline.is_none() && self.options.channels.is_empty() && !self.options.audit
    }
}

/// Fills in the start and departure of each [`Delivery`] as soon as they are certain, which on one channel under
/// first come, first served is at once.
pub struct Line(Kind);

enum Kind {
    InOrder { wire: Wire, free_at: Time },
    Scheduled(Box<Channels>),
}

impl Line {
    /// The idle line of `port`.
    pub fn new(config: &LineConfig, port: Port) -> Self {
        Self(if config.is_in_order() {
            Kind::InOrder { wire: Wire::new(config.rate, config.overhead), free_at: Time::ZERO }
        } else {
            Kind::Scheduled(Box::new(Channels::new(config, port)))
        })
    }

    /// Queues a frame that is ready at `frame.ordered`, which is no earlier than the frame before it.
    #[inline]
    pub fn enqueue(&mut self, frame: Delivery, sent: &mut Vec<Delivery>) {
        match &mut self.0 {
            Kind::InOrder { wire, free_at } => {
                let start = frame.ordered.max(*free_at);
                *free_at = start + wire.time(frame.packet.bytes);
                sent.push(Delivery { start, departure: *free_at, ..frame });
            }
            Kind::Scheduled(channels) => channels.enqueue(frame, sent),
        }
    }

    /// Starts the frames whose turn comes before `horizon`. All that are ready before it must be queued.
    #[inline]
    pub fn advance(&mut self, horizon: Time, sent: &mut Vec<Delivery>) {
        if let Kind::Scheduled(channels) = &mut self.0 {
            channels.advance(horizon, sent);
        }
    }

    /// When the next frame may be chosen; [`Time::NEVER`] if none is waiting.
    #[inline]
    pub fn next_choice(&self) -> Time {
        match &self.0 {
            Kind::InOrder { .. } => Time::NEVER,
            Kind::Scheduled(channels) => channels.next_choice,
        }
    }

    /// At the end of a run: whether every frame has left, and before the clock ran out.
    pub fn is_settled(&self) -> bool {
        match &self.0 {
            Kind::InOrder { free_at, .. } => *free_at != Time::NEVER,
            Kind::Scheduled(channels) => channels.is_settled(),
        }
    }

    /// Its counts, at the end of a run.
    pub fn counts(&mut self) -> LineCounts {
        match &mut self.0 {
            Kind::InOrder { .. } => LineCounts::default(),
            Kind::Scheduled(channels) => channels.counts(),
        }
    }
}
