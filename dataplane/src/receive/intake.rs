//! Reads all queues of a device, and posts each frame to the shard of its ingress port.

use super::forward::{Forwarding, Route};
use super::mac_table::MacTable;
use super::pace::{Pace, Reader, frame_bytes};
use crate::Config;
use crate::devices::{BURST, Burst, Clock, Devices, Queue};
use crate::probe::Probes;
use primitives::{DropReason, Packet, Time};
use report::Distribution;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The receive side of a started device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) queues: u16,
    /// Descriptors in each.
    pub(crate) depth: u16,
    pub(crate) is_nic: bool,
}

/// A frame with its stamp and its ports.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    pub(super) packet: Packet,
    pub(super) refusal: Option<DropReason>,
}

#[derive(Debug, Default)]
pub(super) struct Mail {
    /// In order of time.
    pub(super) arrivals: Vec<Arrival>,
    /// No later mail has an arrival before this.
    pub(super) known: Time,
}

/// From one device to one shard. Each side takes the lock at most once in a window.
#[derive(Clone, Debug, Default)]
pub(super) struct Mailbox(Arc<Mutex<Mail>>);

impl Mailbox {
    pub(super) fn open(&self) -> MutexGuard<'_, Mail> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the receivers of all shards are made from.
pub(crate) struct Intakes<'a> {
    pub(super) config: &'a Config,
    pub(super) shapes: Vec<Shape>,
    /// By device: a mailbox for each shard that has a port on its wire.
    mailboxes: Vec<Vec<(usize, Mailbox)>>,
    table: Arc<MacTable>,
}

impl<'a> Intakes<'a> {
    pub(crate) fn new(config: &'a Config, shapes: Vec<Shape>) -> Self {
        let of_device =
            |device| config.shards_of(device).into_iter().map(|shard| (shard, Mailbox::default())).collect();
        Self {
            config,
            mailboxes: (0..shapes.len()).map(of_device).collect(),
            shapes,
            table: Arc::new(MacTable::new()),
        }
    }

    pub(super) fn mailbox(&self, device: usize, shard: usize) -> Option<&Mailbox> {
        self.mailboxes[device].iter().find(|(own, _)| *own == shard).map(|(_, mailbox)| mailbox)
    }

    pub(super) fn feeds(&self, device: usize, shard: usize) -> bool {
        self.mailbox(device, shard).is_some()
    }

    pub(super) fn is_direct(&self, device: usize) -> bool {
        let port = &self.config.ports[device];
        let only_forwards = port.rules.is_empty() && !port.to.is_empty() && !self.config.sends_generated();
        only_forwards && self.shapes[device].queues == 1 && self.mailboxes[device].len() == 1
    }
}

/// Times the generated frames that come back.
#[derive(Debug)]
pub(super) struct Returns {
    probes: Probes,
    /// By the device that sent them; `None` for one that sends none.
    pub(super) round_trips: Vec<Option<Distribution>>,
    /// When the last came.
    pub(super) latest: Time,
}

impl Returns {
    pub(super) fn new(config: &Config) -> Self {
        let round_trips =
            config.ports.iter().map(|port| port.send_generated.then(Distribution::default)).collect();
        Self { probes: Probes::new(), round_trips, latest: Time::ZERO }
    }

    /// Whether `frame` is one of them.
    #[inline]
    fn time(&mut self, frame: &[u8], now: Time) -> bool {
        let Some((device, sent)) = self.probes.read(frame) else { return false };
        let Some(Some(round_trips)) = self.round_trips.get_mut(device) else { return false };
        round_trips.record(now - sent);
        self.latest = now;
        true
    }
}

struct Outbox {
    /// Its shard's ports are below this.
    end: usize,
    arrivals: Vec<Arrival>,
    mailbox: Mailbox,
}

/// The reader of one device.
pub(super) struct Intake {
    pub(super) pace: Pace,
    /// Every arrival before this has been posted.
    known: Time,
    queues: u16,
    last_queue: u16,
    blank: Packet,
    forwarding: Forwarding,
    outboxes: Vec<Outbox>,
}

impl Intake {
    pub(super) fn new(intakes: &Intakes, device: usize) -> Self {
        let (config, shape) = (intakes.config, intakes.shapes[device]);
        let (port, entry) = (&config.ports[device], config.first_entry + device as u16);
        let outbox = |(shard, mailbox): &(usize, Mailbox)| Outbox {
            end: config.shards[*shard].end,
            arrivals: Vec::new(),
            mailbox: mailbox.clone(),
        };
        Self {
            pace: Pace::new(config, device, shape),
            known: Time::ZERO,
            queues: shape.queues,
            last_queue: 0,
            blank: Packet {
                from: port.id,
                to: *port.to.first().unwrap_or(&port.id),
                entry,
                ..Packet::default()
            },
            forwarding: Forwarding::new(config, device, &intakes.table),
            outboxes: intakes.mailboxes[device].iter().map(outbox).collect(),
        }
    }

    /// Reads and posts at least what arrives before `limit`, as far as the wall clock has come.
    pub(super) fn advance<D: Devices, C: Clock>(
        &mut self,
        reader: &mut Reader<D, C>,
        limit: Time,
        returns: &mut Option<Returns>,
    ) {
        if self.known < limit {
            self.known = loop {
                if let Err(earliest) = self.read(reader, limit) {
                    break earliest;
                }
                self.sort_out(reader, returns);
            };
        } else if self.known < reader.end || self.known == Time::NEVER {
            return;
        }
        // After a stop, another shard's end may be a little later than this one's.
        if self.known >= reader.end {
            self.known = Time::NEVER;
        }
        for outbox in &mut self.outboxes {
            let mut mail = outbox.mailbox.open();
            mail.arrivals.append(&mut outbox.arrivals);
            mail.known = self.known;
        }
    }

    /// The queues take turns, and the wire is idle only if all are empty.
    fn read<D: Devices, C: Clock>(&mut self, reader: &mut Reader<D, C>, limit: Time) -> Result<(), Time> {
        let device = self.pace.input.device;
        self.pace.read(reader, limit, |devices, burst| {
            for _ in 0..self.queues {
                self.last_queue = if self.last_queue + 1 == self.queues { 0 } else { self.last_queue + 1 };
                devices.receive(Queue { device, index: self.last_queue }, burst);
                if burst.count > 0 {
                    return;
                }
            }
        })
    }

    fn sort_out<D: Devices, C: Clock>(&mut self, reader: &mut Reader<D, C>, returns: &mut Option<Returns>) {
        let Pace { burst, stamps, .. } = &self.pace;
        let faults = burst.lengths.map(|length| reader.fault(length));
        // Read after the burst, so that it is later than the sending of any frame in it.
        let now = returns.as_ref().map_or(Time::ZERO, |_| reader.clock.now());
        let is_read = self.forwarding.reads_frames() || returns.is_some();
        let frames = if is_read { reader.devices.contents(burst) } else { [&[][..]; BURST] };
        let (mut returned, mut flooded) = (Burst::EMPTY, Burst::EMPTY);
        for (index, &token) in burst.tokens[..burst.count].iter().enumerate() {
            if returns.as_mut().is_some_and(|returns| returns.time(frames[index], now)) {
                returned.push(token);
                continue;
            }
            let mut packet = Packet {
                arrival: stamps[index],
                token,
                bytes: frame_bytes(burst.lengths[index]),
                ..self.blank
            };
            let route = faults[index]
                .map_or_else(|| self.forwarding.route(frames[index], &mut packet), Route::Refuse);
            let shard = self.outboxes.partition_point(|outbox| outbox.end <= packet.from.into());
            let arrivals = &mut self.outboxes[shard].arrivals;
            match route {
                Route::Unicast => arrivals.push(Arrival { packet, refusal: None }),
                Route::Refuse(reason) => arrivals.push(Arrival { packet, refusal: Some(reason) }),
                Route::Flood => {
                    flooded.push(token);
                    let copy = |&to| Arrival { packet: Packet { to, ..packet }, refusal: None };
                    arrivals.extend(self.forwarding.others.iter().map(copy));
                }
            }
        }
        for &token in &flooded.tokens[..flooded.count] {
            reader.devices.share(token, self.forwarding.others.len() - 1);
        }
        if returned.count > 0 {
            reader.devices.free(&mut returned.tokens[..returned.count]);
        }
    }

    /// After the end: times the generated frames that are still coming back, and throws all else away.
    pub(super) fn listen<D: Devices, C: Clock>(&self, reader: &mut Reader<D, C>, returns: &mut Returns) {
        self.pace.drain(&mut reader.devices, |devices, burst| {
            let now = reader.clock.now();
            for frame in &devices.contents(burst)[..burst.count] {
                returns.time(frame, now);
            }
        });
    }
}
