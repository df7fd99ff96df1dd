//! The arrival times of frames from devices that are filled from outside.

use super::scripted::{Input, LENGTH, World};
use super::{config, us};
use primitives::{Rate, Time};

/// With a wire of 100G, on which a frame takes 10 ns, and a host that reads one in 50 ns.
fn fast_wire(world: &World) -> Input<'_> {
    let mut config = config(&[(0, &[1]), (1, &[0])]);
    config.ports[0].wire_rate = Rate::from_gbps(100);
    config.ingress_buffer = 1 << 30;
    world.read_time.set(Time::from_ns(50));
    Input::of(world, config, false)
}

/// Polls with a pause of 700 ns, until nothing more is to come.
fn stamps_of(world: &World, coming: impl IntoIterator<Item = Time>) -> Vec<Time> {
    let mut input = fast_wire(world);
    world.coming.borrow_mut().extend(coming);
    let count = world.coming.borrow().len();
    // The worker hands on a batch in each window.
    let mut windows_left = count / 100 + 2;
    while windows_left > 0 {
        world.now.set(world.now.get() + Time::from_ns(700));
        input.window();
        windows_left -= usize::from(world.coming.borrow().is_empty());
    }
    let stamps = input.stamps();
    assert_eq!(stamps.len(), count);
    stamps
}

/// The longest that a frame waits for a line that takes so long for each.
fn longest_wait(stamps: &[Time], service: Time) -> Time {
    let mut free = Time::ZERO;
    let wait = |&arrival: &Time| {
        free = free.max(arrival) + service;
        free - service - arrival
    };
    stamps.iter().map(wait).max().unwrap()
}

#[test]
fn a_backlog_is_spread_over_the_time_since_the_last_empty_poll() {
    let world = World::default();
    let mut input = Input::of(&world, config(&[(0, &[1]), (1, &[0])]), false);
    for (at, frames) in [(50, 0), (1050, 100)] {
        world.now.set(us(at));
        world.input.borrow_mut().extend(vec![LENGTH; frames]);
        input.window();
    }
    // Each has a share of 10 µs, of which the wire takes 1.
    assert!(input.stamps().into_iter().eq((0..100).map(|frame| Time::from_ns(54_500 + 10_000 * frame))));
    let errors = input.worker.close().1.stamp_errors.percentiles();
    assert_eq!((errors.count, errors.min, errors.max), (100, 1e6, 1e6));
}

#[test]
fn the_backlogs_of_several_queues_do_not_fall_on_the_same_instants() {
    let world = World::default();
    world.further_queues.set(3);
    let mut input = Input::of(&world, config(&[(0, &[1]), (1, &[0])]), false);
    for (at, frames) in [(50, 0), (1330, 128)] {
        world.now.set(us(at));
        world.input.borrow_mut().extend(vec![LENGTH; frames]);
        input.window();
    }
    // Each has a share of 10 µs, so none waits for a line that takes 9.
    let stamps = input.stamps();
    assert_eq!((stamps.len(), longest_wait(&stamps, us(9))), (128, Time::ZERO));
}

#[test]
fn even_traffic_never_queues_wherever_and_however_long_the_host_stalls() {
    for (begin_ns, length_us) in
        (100_000..103_000).step_by(130).flat_map(|at| [3, 15, 40, 2000].map(|us| (at, us)))
    {
        let world = World::default();
        let even = (0..5000).map(|frame| Time::from_ns(1000 + 500 * frame));
        world.stall.set(Some((Time::from_ns(begin_ns), us(length_us))));
        let wait = longest_wait(&stamps_of(&world, even), Time::from_ns(256));
        assert!(wait <= Time::from_ns(512), "{wait:?} after {length_us} µs at {begin_ns} ns");
    }
}

#[test]
fn a_true_burst_stays_one_although_reading_it_takes_longer() {
    let stamps = stamps_of(&World::default(), [us(10); 200]);
    // On the wire they are 10 ns apart, so each waits 246 ns longer than the one before.
    assert_eq!(longest_wait(&stamps, Time::from_ns(256)), Time::from_ns(199 * 246));
}

#[test]
fn a_backlog_at_every_poll_shows_that_the_host_is_too_slow_and_one_stall_does_not() {
    for (deep_polls, is_behind) in [(1, false), (30, true)] {
        let world = World::default();
        let mut input = fast_wire(&world);
        for poll in 1..=30 {
            world.now.set(us(20_000 + 1000 * poll));
            world.input.borrow_mut().extend(vec![LENGTH; if poll <= deep_polls { 256 } else { 1 }]);
            input.window();
        }
        assert_eq!(input.lag().backlogged > Time::ZERO, is_behind);
    }
}
