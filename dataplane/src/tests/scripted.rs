//! The packet path against scripted devices and a clock that the test turns.

use super::{config, us};
use crate::devices::{BURST, Burst, Queue};
use crate::receive::{self, Intakes};
use crate::transmit::{self, SharedWire};
use crate::{Clock, Devices, Lag, Observer, PortCounters, Receiver, Transmitter};
use egress::{Outcomes, Sink};
use ingress::{Ingress, Progress, Source};
use primitives::{Delivery, DropReason, Dropped, FlowRules, Packet, Time};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

/// With the FCS and the overhead, this takes 1 µs at 1 Gbit/s.
const LENGTH: u32 = 101;

/// Only device 0 ever has input, and all devices share `room` for output.
#[derive(Default)]
struct World {
    now: Cell<Time>,
    input: RefCell<VecDeque<u32>>,
    room: Cell<usize>,
    sent: RefCell<Vec<(u64, Time)>>,
    freed: RefCell<Vec<u64>>,
    dropped: RefCell<Vec<DropReason>>,
}

impl Clock for &World {
    fn now(&self) -> Time {
        self.now.get()
    }
}

impl Devices for &World {
    fn receive(&mut self, queue: Queue, burst: &mut Burst) {
        let mut input = self.input.borrow_mut();
        burst.count = if queue.device == 0 { input.len().min(BURST) } else { 0 };
        burst.lengths.iter_mut().zip(input.drain(..burst.count)).for_each(|(slot, length)| *slot = length);
    }
    fn contents(&mut self, _: &Burst) -> [&[u8]; BURST] {
        panic!("plain forwarding reads no frame")
    }
    fn make(&mut self, _: usize, _: u16, _: impl FnOnce(&mut [u8])) -> Option<u64> {
        None
    }
    fn counters(&mut self, _: usize) -> PortCounters {
        PortCounters::default()
    }
    fn transmit(&mut self, _: Queue, tokens: &mut [u64]) -> usize {
        let taken = tokens.len().min(self.room.get());
        self.room.set(self.room.get() - taken);
        taken
    }
    fn free(&mut self, tokens: &mut [u64]) {
        self.freed.borrow_mut().extend_from_slice(tokens);
    }
    fn share(&mut self, _: u64, _: usize) {}
    fn out_of_buffers(&mut self, _: usize) -> bool {
        false
    }
}

impl Observer for &World {
    fn sent(&mut self, frames: &[Delivery], at: Time) {
        self.sent.borrow_mut().extend(frames.iter().map(|frame| (frame.packet.token, at)));
    }
    fn modelled(&mut self, _: &[Delivery]) {
        panic!("nothing is generated")
    }
    fn dropped(&mut self, frames: &[Dropped]) {
        self.dropped.borrow_mut().extend(frames.iter().map(|frame| frame.reason));
    }
    fn window(&mut self, _: &Outcomes) {}
}

struct Input<'a> {
    world: &'a World,
    receiver: Receiver<'a, &'a World, &'a World>,
    ingress: Ingress,
}

impl<'a> Input<'a> {
    fn new(world: &'a World) -> Self {
        let config = config(&[(0, &[1, 2]), (1, &[0])]);
        let intakes =
            Intakes::new(&config, vec![receive::Shape { queues: 1, depth: 2048, is_nic: false }; 2]);
        let buffers = ingress::Config {
            buffer: config.ingress_buffer,
            dynamic_threshold: true,
            mtu: config.mtu,
            egresses: 3,
            classes: 1,
            backlog: 0,
            flows: FlowRules::default(),
            log_arrivals: false,
        };
        let receiver = Receiver::new(&intakes, 0, (world, world), None, &Arc::default());
        Self { world, receiver, ingress: Ingress::new(buffers, 0..3) }
    }

    /// Queues `frames` more, and runs a window that ends far ahead of the clock.
    fn poll(&mut self, at_us: u64, frames: usize) -> Progress {
        self.world.now.set(us(at_us));
        self.world.input.borrow_mut().extend(vec![LENGTH; frames]);
        self.receiver.offer(us(1_000_000), &mut self.ingress)
    }

    fn lag(self) -> Lag {
        self.receiver.close().inputs[0].lag
    }

    fn stamps(&self) -> Vec<Time> {
        self.ingress.admitted.iter().map(|packet| packet.arrival).collect()
    }
}

#[test]
fn a_burst_is_spread_from_the_last_empty_poll_and_dealt_in_turn() {
    let world = World::default();
    let mut input = Input::new(&world);
    input.poll(50, 0);
    input.poll(150, 3);
    assert_eq!(input.stamps(), [us(50), us(51), us(52)]);
    assert!(input.ingress.admitted.iter().map(|packet| packet.to).eq([1, 2, 1]));
    assert_eq!(input.lag().overloads, 0);
}

#[test]
fn a_backlog_is_read_no_faster_than_the_line() {
    let world = World::default();
    let mut input = Input::new(&world);
    let read = [(0, 1000), (31, 0), (32, 0), (100, 0)].map(|(at, frames)| {
        input.poll(at, frames);
        1000 - world.input.borrow().len()
    });
    assert_eq!(read, [32, 32, 64, 128]);
    assert!(input.stamps().into_iter().eq((1..=128).map(us)));
}

#[test]
fn idle_ports_follow_the_clock_and_a_stall_on_them_is_no_overload() {
    let world = World::default();
    let mut input = Input::new(&world);
    assert_eq!(input.poll(70_000, 0), Progress { complete: us(70_000), next: us(70_000) });
    assert_eq!(input.lag().overloads, 0);
}

#[test]
fn past_max_lag_stamps_move_up_to_the_present() {
    let world = World::default();
    let mut input = Input::new(&world);
    input.poll(50, 0);
    input.poll(10_051, 2);
    assert_eq!(input.stamps(), [us(10_051), us(10_052)]);
    assert_eq!(input.lag(), Lag { overloads: 1, skipped: us(10_001), too_slow: Time::ZERO });
}

#[test]
fn a_stall_costs_nothing_if_the_device_is_then_read_until_it_is_empty() {
    let world = World::default();
    let mut input = Input::new(&world);
    for (at, frames) in [(50, 0), (20_000, 100), (20_200, 0)] {
        input.poll(at, frames);
    }
    assert_eq!((input.stamps().len(), input.lag()), (100, Lag { overloads: 1, ..Lag::default() }));
}

#[test]
fn a_lag_that_builds_up_between_polls_is_no_stall() {
    let world = World::default();
    let mut input = Input::new(&world);
    // The model gets through a burst of 32 µs in every 132 µs.
    for window in 1..150 {
        world.now.set(us(132 * window));
        world.input.borrow_mut().extend([LENGTH; BURST]);
        input.receiver.offer(us(32 * window), &mut input.ingress);
    }
    let lag = input.lag();
    assert!(lag.overloads == 1 && lag.too_slow > us(10_000) && lag.too_slow == lag.skipped, "{lag:?}");
}

#[test]
fn unsound_frames_are_dropped_each_for_its_reason() {
    let world = World::default();
    let mut input = Input::new(&world);
    world.input.borrow_mut().extend([13, 14, 1518, 1519, 100 | dpdk_sys::SEGMENTED]);
    input.poll(0, 0);
    assert!(input.ingress.admitted.iter().map(|packet| packet.bytes).eq([64, 1522]));
    let reasons = input.ingress.dropped.iter().map(|frame| frame.reason);
    assert!(reasons.eq([DropReason::Runt, DropReason::Oversize, DropReason::Malformed]));
}

/// Hands over frames that start at 10, 20 and 30 µs, then runs a window at each (time, room in the device).
fn transmit(windows: &[(u64, usize)]) -> World {
    let world = World::default();
    let config = config(&[(0, &[])]);
    let shapes = [transmit::Shape { queues: 1, wire: SharedWire::new(&config, 0) }];
    let mut sink = Transmitter::new(&config, &shapes, 0, (&world, &world), &world, &Arc::default());
    let mut outcomes = Outcomes::default();
    outcomes.delivered.extend([10, 20, 30].map(|token| Delivery {
        packet: Packet { token, ..Packet::default() },
        start: us(token),
        ..Delivery::default()
    }));
    for &(at, room) in windows {
        world.now.set(us(at));
        world.room.set(room);
        sink.accept(&std::mem::take(&mut outcomes));
    }
    drop(sink);
    world
}

#[test]
fn no_frame_leaves_before_its_start() {
    let world = transmit(&[(9, 9), (10, 9), (29, 9), (31, 9)]);
    assert_eq!(world.sent.take(), [(10, us(10)), (20, us(29)), (30, us(31))]);
}

#[test]
fn what_a_device_leaves_is_retried_in_order_and_at_last_dropped() {
    let world = transmit(&[(40, 1), (50, 0), (10_039, 1), (10_040, 0)]);
    assert_eq!(world.sent.take(), [(10, us(40)), (20, us(10_039))]);
    assert_eq!((world.dropped.take(), world.freed.take()), (vec![DropReason::TxRefused], vec![30]));
}
