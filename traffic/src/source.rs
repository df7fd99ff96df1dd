//! The generators of a range of ports, as one source.

use crate::Generator;
use crate::port::{Lines, PortTraffic};
use crate::stream::Stream;
use ingress::{Ingress, Progress, Source};
use primitives::{Due, Event, Port, Rate, Time, Timeline, Wire};
use std::ops::Range;

/// What generators need to know of the run.
#[derive(Clone, Debug)]
pub struct Setting {
    /// The rate of which loads are a share.
    pub port_rate: Rate,
    /// Bytes of preamble and gap per frame.
    pub overhead: u32,
    /// Whether frames wait for their port's line. False for the queues of a lone link.
    pub input_lines: bool,
    /// Varies the random numbers.
    pub seed: u64,
    /// Frames arrive before this.
    pub duration: Time,
}

impl Setting {
    /// The time of one byte at the port's rate.
    pub(crate) fn byte_ps(&self) -> f64 {
        8e12 / self.port_rate.bps() as f64
    }
}

/// Generated arrivals. Only the ports that have something to do in a window are visited.
pub struct Traffic {
    first_port: usize,
    /// With the time of the one alarm that counts; a release may bring it forward.
    ports: Vec<(Time, PortTraffic)>,
    lines: Lines,
    /// When each port next has something to do. Ports are visited in the order of their memory.
    alarms: Timeline,
    due: Due,
}

impl Traffic {
    /// The part of `generators` that runs at `ports`.
    pub fn new(generators: &[Generator], setting: &Setting, ports: Range<usize>) -> Self {
        let wire = setting.input_lines.then(|| Wire::new(setting.port_rate, setting.overhead));
        let mut traffic = Self {
            first_port: ports.start,
            ports: ports.clone().map(|_| (Time::NEVER, PortTraffic::default())).collect(),
            lines: Lines { wire, end: setting.duration },
            alarms: Timeline::grouped(0),
            due: Due::default(),
        };
        for generator in generators {
            for &port in generator.from.as_slice().iter().filter(|&&port| ports.contains(&port.into())) {
                if let Some(stream) = Stream::new(generator, port, setting) {
                    traffic.ports[usize::from(port) - ports.start].1.add(stream);
                    traffic.set_alarm(port, Time::ZERO);
                }
            }
        }
        traffic
    }

    #[inline]
    fn set_alarm(&mut self, port: Port, time: Time) {
        let alarm = &mut self.ports[usize::from(port) - self.first_port].0;
        if time < self.lines.end.min(*alarm) {
            *alarm = time;
            self.alarms.push(Event::new(time, port.into(), port.into()));
        }
    }
}

impl Source for Traffic {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        while let Some(port) = ingress.pop_woken() {
            let release = ingress.await_release(port);
            self.set_alarm(port, release);
        }
        self.alarms.take_due(horizon, &mut self.due);
        for index in 0..self.due.slots().len() {
            let port = self.due.slots()[index] as Port;
            let (alarm, traffic) = &mut self.ports[usize::from(port) - self.first_port];
            if *alarm < horizon {
                *alarm = Time::NEVER;
                let next = traffic.offer(port, horizon, &self.lines, ingress);
                self.set_alarm(port, next);
            }
        }
        if horizon >= self.lines.end {
            Progress::DONE
        } else {
            Progress { complete: horizon, next: self.alarms.earliest() }
        }
    }
}
