//! Joins the frames of devices and of generators, in order of time and in step with the wall clock.

use super::intake::{Arrival, Intake, Intakes, Mailbox, Returns};
use super::pace::{Pace, Reader};
use super::{Generated, Lag, Received};
use crate::devices::{Clock, Devices};
use ingress::{Ingress, Progress};
use primitives::Time;
use std::collections::VecDeque;

/// After the end, devices are read until no generated frame has come back for this long.
const LINGER: Time = Time::from_ns(100_000_000);

/// The frames of one device for the ports of this shard.
struct Inlet {
    mailbox: Mailbox,
    waiting: VecDeque<Arrival>,
    /// Every arrival before this has been taken from the mailbox.
    known: Time,
}

impl Inlet {
    fn collect(&mut self) {
        let mut mail = self.mailbox.open();
        self.waiting.extend(mail.arrivals.drain(..));
        self.known = mail.known;
    }

    fn next(&self) -> Time {
        self.waiting.front().map_or(self.known, |first| first.packet.arrival)
    }
}

/// Generated traffic, which loses nothing by being late. So it skips time only if it fails to catch up.
struct Background<'a> {
    source: &'a mut dyn Generated,
    progress: Progress,
    /// It offers nothing more before this.
    reached: Time,
    /// When it was last found more than `max_lag` behind, and by how much.
    behind: Option<(Time, Time)>,
    lag: Lag,
}

impl Background<'_> {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) {
        self.progress = self.source.offer(horizon, ingress);
        self.reached = self.reached.max(horizon);
    }

    fn keep_up(&mut self, now: Time, max_lag: Time, end: Time) {
        let lag = now - self.reached;
        match self.behind {
            _ if lag <= max_lag || self.reached >= end || self.progress == Progress::DONE => {
                self.behind = None
            }
            Some((since, _)) if now - since < max_lag => {}
            Some((_, before)) if lag >= before => {
                self.source.skip_to(now);
                self.lag.overloads += 1;
                self.lag.skipped += now.min(end) - self.reached;
                self.lag.too_slow = self.lag.skipped;
                (self.reached, self.behind) = (now, None);
            }
            _ => self.behind = Some((now, lag)),
        }
    }
}

/// The general source of a shard.
pub(super) struct Mixer<'a> {
    intakes: Vec<Intake>,
    inlets: Vec<Inlet>,
    background: Option<Background<'a>>,
    returns: Option<Returns>,
    due: Vec<Arrival>,
    /// Every arrival before this has been offered.
    complete: Time,
    /// When that came to be the end.
    ended: Option<Time>,
}

impl<'a> Mixer<'a> {
    /// `devices` have ports in `shard`.
    pub(super) fn new(
        all: &Intakes,
        devices: &[usize],
        shard: usize,
        generated: Option<&'a mut dyn Generated>,
    ) -> Self {
        let config = all.config;
        let read_here = devices.iter().filter(|&&device| config.shard_of(config.ports[device].id) == shard);
        let intakes: Vec<_> = read_here.map(|&device| Intake::new(all, device)).collect();
        let inlet = |mailbox: &Mailbox| Inlet {
            mailbox: mailbox.clone(),
            waiting: VecDeque::new(),
            known: Time::ZERO,
        };
        Self {
            returns: (config.sends_generated() && !intakes.is_empty()).then(|| Returns::new(config)),
            intakes,
            inlets: devices.iter().filter_map(|&device| all.mailbox(device, shard)).map(inlet).collect(),
            background: generated.map(|source| Background {
                source,
                progress: Progress { complete: Time::ZERO, next: Time::ZERO },
                reached: Time::ZERO,
                behind: None,
                lag: Lag::default(),
            }),
            due: Vec::new(),
            complete: Time::ZERO,
            ended: None,
        }
    }

    pub(super) fn paces(&mut self) -> impl Iterator<Item = &mut Pace> {
        self.intakes.iter_mut().map(|intake| &mut intake.pace)
    }

    #[inline(never)]
    pub(super) fn offer<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        horizon: Time,
        ingress: &mut Ingress,
    ) -> Progress {
        if let Some(ended) = self.ended {
            return self.linger(reader, ended, horizon);
        }
        let limit = horizon.min(reader.end);
        self.intakes.iter_mut().for_each(|intake| intake.advance(reader, limit, &mut self.returns));
        self.inlets.iter_mut().filter(|inlet| inlet.known < limit).for_each(Inlet::collect);
        let reach =
            self.background.as_mut().map_or(limit, |background| background.source.reach(limit, ingress));
        let complete = self.inlets.iter().map(|inlet| inlet.known).fold(reach, Time::min).max(self.complete);
        for Inlet { waiting, .. } in &mut self.inlets {
            let count = waiting.iter().take_while(|first| first.packet.arrival < complete).count();
            self.due.extend(waiting.drain(..count));
        }
        if let Some(background) = &mut self.background {
            // A release may have woken it since it last said when it is next due.
            if !self.due.is_empty() {
                background.offer(self.complete, ingress);
            }
            self.due.sort_by_key(|due| due.packet.arrival);
        }
        for Arrival { packet, refusal } in self.due.drain(..) {
            if let Some(background) =
                self.background.as_mut().filter(|own| own.progress.next < packet.arrival)
            {
                background.offer(packet.arrival, ingress);
            }
            match refusal {
                None => ingress.offer(packet),
                Some(reason) => ingress.refuse(packet, reason),
            }
        }
        self.complete = complete;
        let mut next = self.inlets.iter().map(Inlet::next).fold(reader.end, Time::min);
        if let Some(background) = &mut self.background {
            background.offer(complete, ingress);
            background.keep_up(reader.now(), reader.max_lag, reader.end);
            next = next.min(background.progress.next);
        }
        if complete < reader.end {
            return Progress { complete, next: next.max(complete) };
        }
        let ended = *self.ended.insert(reader.now());
        self.linger(reader, ended, horizon)
    }

    /// Keeps the workers going for as long as generated frames may be on their way back.
    fn linger<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        ended: Time,
        horizon: Time,
    ) -> Progress {
        if let Some(returns) = &mut self.returns
            && reader.now() - ended.max(reader.end).max(returns.latest) < LINGER
        {
            self.intakes.iter().for_each(|intake| intake.listen(reader, returns));
            let next = reader.now().max(self.complete);
            return Progress { complete: next.min(horizon), next };
        }
        self.paces().for_each(|pace| pace.end(&mut reader.devices));
        Progress::DONE
    }

    pub(super) fn close<D: Devices, C: Clock>(mut self, reader: &mut Reader<D, C>, received: &mut Received) {
        for inlet in &mut self.inlets {
            inlet.collect();
            inlet.waiting.iter().for_each(|late| reader.devices.free(&mut [late.packet.token]));
        }
        if let Some(mut returns) = self.returns {
            self.intakes.iter().for_each(|intake| intake.listen(reader, &mut returns));
            let by_device = returns.round_trips.into_iter().enumerate();
            received.returns.extend(by_device.filter_map(|(device, times)| Some((device, times?))));
        }
        received.inputs.extend(self.intakes.iter().map(|intake| intake.pace.input));
        received.generated = self.background.map(|background| background.lag).unwrap_or_default();
    }
}
