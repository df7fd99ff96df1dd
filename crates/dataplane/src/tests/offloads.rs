//! What a NIC does in the host's place: stamping frames, sending them at their times, and choosing their queues.

use super::fake::{Faults, Nic, ticks_at};
use super::faults::{pair, trunks};
use super::rig::{Run, feed, frame, run};
use super::setup::started;
use super::us;
use crate::Config;
use primitives::Time;

fn with_clock() -> Nic {
    let mut nic = Nic::valid();
    (nic.info.rx_timestamps, nic.info.tx_timestamps) = (true, true);
    nic
}

/// Uneven, so that no spreading could find it: from 500 µs on, 1 to 3.6 µs apart.
fn true_arrival(serial: u16) -> Time {
    us(500) + Time::from_ns(2300 * u64::from(serial) + u64::from(serial).pow(2) * 7919 % 1300)
}

/// The run, and by how much its worst arrival is off.
fn stamped(config: Config, faults: Faults) -> (Run, u64) {
    let mut nic = Nic { faults, ..with_clock() };
    nic.incoming.extend((0..2000).map(|serial| (true_arrival(serial), frame(0, serial))));
    let run = run(config, vec![nic, Nic::valid()], &[], 1);
    assert_eq!(run.outcomes.delivered.len(), 2000);
    let errors = run
        .outcomes
        .arrivals
        .iter()
        .zip(0..)
        .map(|(frame, serial)| frame.arrival.ps().abs_diff(true_arrival(serial).ps()));
    let worst_ns = errors.max().unwrap() / 1000;
    (run, worst_ns)
}

#[test]
fn arrivals_are_within_50_ns_by_a_clock_that_drifts_and_wraps() {
    assert!(ticks_at(true_arrival(1999)) < ticks_at(true_arrival(0)), "the clock wraps");
    let (run, worst_ns) = stamped(pair(), Faults::default());
    assert!(worst_ns < 50, "{worst_ns} ns");
    assert!(run.closed.devices.iter().map(|device| device.offloads.timestamps).eq([true, false]));
    assert_eq!(run.inputs[0].unstamped, 0);
}

#[test]
fn the_polls_stamp_frames_if_the_key_says_so_or_the_nics_stamps_are_no_use() {
    let mut turned_off = pair();
    turned_off.ports[0].timestamps = Some(false);
    for (config, faults, is_used, unstamped) in [
        (turned_off, Faults::default(), false, 0),
        (pair(), Faults { hides_clock: true, ..Faults::default() }, false, 0),
        (pair(), Faults { stamps_wrongly: true, ..Faults::default() }, true, 2000),
    ] {
        let (run, worst_ns) = stamped(config, faults);
        assert_eq!(
            (run.closed.devices[0].offloads.timestamps, run.inputs[0].unstamped),
            (is_used, unstamped)
        );
        assert!((500..100_000).contains(&worst_ns), "{worst_ns} ns");
    }
}

#[test]
fn a_nic_that_sends_at_given_times_gets_each_frames_own() {
    let (mut config, mut nic) = (Config { delay: us(100), ..pair() }, Nic::valid());
    config.ports[1].timed_send = true;
    feed(&mut nic, 2000, |serial| frame(0, 8 * serial));
    let run = run(config, vec![nic, with_clock()], &[], 1);
    let mut in_time = 0;
    for (frame, &(handed, ticks)) in run.outcomes.delivered.iter().zip(&run.nics[1].handed) {
        let (due, ticks) = (frame.start + us(100), ticks.unwrap() % (1 << 32));
        if handed < due {
            // 50 ns are 500 ticks.
            assert!(ticks.abs_diff(ticks_at(due)) < 500 && due - handed <= us(2), "{ticks} for {due:?}");
            in_time += 1;
        }
    }
    // The fake host looks only every few microseconds.
    assert!(in_time > 100 && run.nics[1].handed.len() == 2000, "{in_time}");
}

#[test]
fn keys_that_a_nic_cannot_honour_warn() {
    let mut config = pair();
    let port = &mut config.ports[1];
    (port.timestamps, port.timed_send, port.steer) = (Some(true), true, Some(true));
    let (_, warnings) = started(&config, |_| {});
    for part in ["no time stamps", "cannot send at given times", "nothing to steer"] {
        assert!(warnings.contains(part), "{warnings}");
    }
    config.ports[1].steer = None;
    assert_eq!(started(&config, |nic| *nic = with_clock()).1, "");
}

#[test]
fn vlans_that_rss_would_put_on_one_queue_are_steered_to_all_workers() {
    for (steer, most_rules, has_rss, busy_workers) in
        [(None, 1024, true, 2), (None, 1024, false, 2), (Some(false), 1024, true, 1), (None, 10, true, 1)]
    {
        let (mut config, mut nic) = (trunks(), Nic { most_rules, ..Nic::valid() });
        (config.ports[0].steer, nic.info.rss_types) = (steer, has_rss.into());
        // All are of one flow to RSS.
        feed(&mut nic, 640, |serial| frame(serial % 64, 0));
        let run = run(config, vec![nic, Nic::valid()], &[], 2);
        assert_eq!(
            run.worked.iter().filter(|worker| worker.frames == 640 / busy_workers).count() as u64,
            busy_workers
        );
        assert_eq!(run.closed.devices[0].offloads.steering, busy_workers == 2);
    }
}

#[test]
fn a_nic_that_will_not_steer_says_so() {
    let mut config = trunks();
    config.ports.swap(0, 1);
    assert!(started(&config, |nic| nic.most_rules = 10).1.contains("only RSS spreads its frames"));
}
