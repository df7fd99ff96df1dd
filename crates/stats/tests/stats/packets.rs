use crate::delivery;
use primitives::{DropReason, Dropped, Packet, Time};
use stats::{Feed, Layout, Recorder, WhenFull};
use std::io::{self, Read, Write};

fn packet(from: u16, serial: u32, arrival_ps: u64, token: u64) -> Packet {
    Packet { from, serial, arrival: Time::from_ps(arrival_ps), token, to: 9, bytes: 64, ..Packet::default() }
}

/// The lines after the header, from two shards.
fn record(trace_entries: &[u16], feed: impl FnOnce(Vec<Feed>)) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (recorder, feeds) = Recorder::start(
        file.reopen().unwrap(),
        2,
        WhenFull::Wait,
        &Layout { trace_entries: trace_entries.to_vec(), ..Layout::default() },
    )
    .unwrap();
    feed(feeds);
    assert!(recorder.finish().unwrap().complete);
    std::fs::read_to_string(file).unwrap().lines().skip(1).map(String::from).collect()
}

/// Port 0 sends `count` frames, one a picosecond.
fn stream(feed: &mut Feed, count: u32) {
    for serial in 0..count {
        let packet = packet(0, serial, serial.into(), 0);
        feed.delivered(&[delivery(packet, 1)]);
        feed.arrived(&[packet], packet.arrival);
    }
}

#[test]
fn ties_go_by_port_or_by_the_row_of_a_trace() {
    let feed = |mut feeds: Vec<Feed>| {
        let (low, high) = (packet(0, 0, 1005, 1), packet(1, 0, 1005, 0));
        feeds[0].delivered(&[delivery(high, 2)]);
        feeds[0].dropped(&[Dropped { packet: low, reason: DropReason::BufferFull }]);
        feeds[0].arrived(&[low], Time::NEVER);
        feeds[1].arrived(&[high], Time::NEVER);
    };
    assert_eq!(record(&[], feed), ["0,0,9,0,64,1.005,,,,buffer-full", "1,1,9,0,64,1.005,3.005,13.005,0,"]);
    assert_eq!(record(&[0], feed), ["0,1,9,0,64,1.005,3.005,13.005,0,", "1,0,9,0,64,1.005,,,,buffer-full"]);
}

#[test]
fn outcomes_may_come_backwards_and_before_their_arrivals() {
    let of_port =
        |port| (0..20_000).map(move |n| packet(port, n, 1000 * (2 * u64::from(n) + u64::from(port)), 0));
    let lines = record(&[], |mut feeds| {
        for (port, feed) in (0..).zip(&mut feeds) {
            feed.delivered(&of_port(1 - port).rev().map(|packet| delivery(packet, 0)).collect::<Vec<_>>());
            of_port(port).for_each(|packet| feed.arrived(&[packet], packet.arrival));
        }
    });
    let expected =
        (0..40_000).map(|id| format!("{id},{},9,0,64,{id}.000,{id}.000,{}.000,0,", id % 2, id + 10));
    assert!(lines.into_iter().eq(expected));
}

#[test]
fn rows_are_written_during_the_run_though_a_shard_is_idle() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (_recorder, mut feeds) =
        Recorder::start(file.reopen().unwrap(), 2, WhenFull::Wait, &Layout::default()).unwrap();
    (0..1000).for_each(|window| feeds[1].arrived(&[], Time::from_ns(window)));
    stream(&mut feeds[0], 100_000);
    // The channel is bounded, so all but its last few batches have been dealt with.
    assert!(std::fs::read_to_string(file).unwrap().lines().count() > 50_000);
}

#[test]
fn a_live_run_outpaces_a_stuck_file_and_leaves_a_gapless_start() {
    let (mut reader, writer) = io::pipe().unwrap();
    let (recorder, mut feeds) = Recorder::start(writer, 1, WhenFull::NeverWait, &Layout::default()).unwrap();
    stream(&mut feeds[0], 1_200_000);
    assert!(feeds[0].has_failed());
    drop(feeds);
    let mut text = String::new();
    reader.read_to_string(&mut text).unwrap();
    let recorded = recorder.finish().unwrap();
    assert!(!recorded.complete && recorded.rows > 0);
    let arrivals = text.lines().skip(1).map(|line| line.split(',').nth(5).unwrap().replace('.', ""));
    assert!(arrivals.map(|ps| ps.parse::<u64>().unwrap()).eq(0..recorded.rows));
}

#[test]
fn a_full_disk_is_an_error_and_holds_up_nobody() {
    struct Full;
    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (recorder, mut feeds) = Recorder::start(Full, 1, WhenFull::Wait, &Layout::default()).unwrap();
    stream(&mut feeds[0], 100_000);
    assert!(feeds[0].has_failed());
    assert_eq!(recorder.finish().unwrap_err().kind(), io::ErrorKind::StorageFull);
}
