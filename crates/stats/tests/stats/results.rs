use crate::delivery;
use primitives::{DropReason, Dropped, Packet, Time};
use stats::{Folder, Imbalance, Mode, Report, Run, Tally};
use std::time::Duration;

/// Entry 0 has 100 B frames that depart at 60, 110, 230 and 1110 ns. Entry 1 has one drop.
fn tally(duration_ns: Option<u64>) -> Tally {
    let mut shards = [(); 2].map(|()| Tally::new(2, Time::from_ns(100), duration_ns.map(Time::from_ns)));
    for (index, (arrival, wait)) in [(0, 50), (90, 10), (200, 20), (500, 600)].into_iter().enumerate() {
        let packet = Packet { arrival: Time::from_ns(arrival), bytes: 100, ..Packet::default() };
        shards[index % 2].delivered(&delivery(packet, wait));
    }
    let [mut first, mut second] = shards;
    second.dropped(&Dropped { packet: Packet { entry: 1, ..Packet::default() }, reason: DropReason::Runt });
    first.merge(&second);
    first
}

fn report(tally: &Tally, offered: u64) -> Result<Report, Imbalance> {
    let mut counters = engine::Counters::default();
    counters.offered = offered;
    tally.report(Run {
        mode: Mode::Sim,
        scenario: serde_json::json!({ "name": "made up" }),
        entry_names: &["bulk".into(), "red\x1b[31m".into()],
        overhead: 20,
        counters: &counters,
        wall: Duration::from_micros(2),
        cores: &[0],
    })
}

#[test]
fn latencies_go_by_arrival_and_rates_by_departure() {
    let result = report(&tally(Some(900)), 5).unwrap();
    let totals = &result.totals;
    assert_eq!((totals.offered, totals.delivered, totals.dropped), (5, 4, 1));
    assert_eq!((totals.gbps, totals.line_gbps, totals.mpps), (2.0, 2.4, 2.5));
    let latency = totals.latency_ns;
    assert_eq!((latency.count, latency.min, latency.mean, latency.max), (2, 30.0, 320.0, 610.0));
    assert_eq!((totals.wait_ns.min, totals.wait_ns.mean, totals.wait_ns.max), (20.0, 310.0, 600.0));
    assert_eq!((result.drops["runt"], result.traffic[1].figures.offered), (1, 1));
    assert_eq!(result.host.mpps, 2.0);
}

#[test]
fn rates_end_at_the_last_departure_without_a_duration_or_short_of_it() {
    let mut stopped = tally(Some(1_000_000));
    stopped.cut_short();
    for tally in [tally(None), stopped] {
        assert_eq!(report(&tally, 5).unwrap().totals.gbps, 2400.0 / 1010.0);
    }
}

#[test]
fn a_packet_with_no_outcome_is_a_fault() {
    assert!(report(&tally(None), 6).unwrap_err().to_string().starts_with("6 packets arrived, but 4"));
}

#[test]
fn a_saved_result_reads_back_and_leaves_no_other_file() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a/b");
    let empty = Tally::new(2, Time::ZERO, None);
    for result in [report(&tally(None), 5).unwrap(), report(&empty, 0).unwrap()] {
        Folder::prepare(&path).unwrap().save(&result).unwrap();
        let text = std::fs::read_to_string(path.join("result.json")).unwrap();
        assert_eq!(Report::from_json(&text).unwrap(), result);
        assert_eq!(path.read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let error = Report::from_json(r#"{ "totals": "changed", "format": 2 }"#).unwrap_err();
    assert!(error.to_string().contains("has format 2"), "{error}");
}

#[test]
fn the_summary_labels_rates_names_drops_and_defuses_names() {
    let summary = report(&tally(Some(900)), 5).unwrap().to_string();
    for part in
        ["2.000 Gbit/s frame rate", "2.400 Gbit/s line rate", "1 runt (20.000 %)", "max 610.0 ns", "##"]
    {
        assert!(summary.contains(part), "no {part} in {summary}");
    }
    assert!(summary.contains(r"red\u{1b}[31m"), "{summary}");
}

#[test]
fn bursts_count_as_single_frames_do_across_entries_and_the_ends_of_the_window() {
    let frame = |index: u64| {
        let (arrival, entry) = (Time::from_ns(index), u16::from(index % 50 == 20));
        delivery(Packet { arrival, entry, bytes: 64 + index as u32, ..Packet::default() }, index * 7 % 40)
    };
    let frames: Vec<_> = (0..1000).map(frame).collect();
    for duration in [Some(Time::from_ns(900)), None] {
        let [mut singly, mut in_bursts] = [(); 2].map(|()| Tally::new(2, Time::from_ns(100), duration));
        for pass in [32, 9] {
            frames.iter().for_each(|frame| singly.delivered(frame));
            frames.chunks(pass).for_each(|burst| in_bursts.delivered_all(burst));
        }
        assert_eq!(report(&in_bursts, 2000).unwrap(), report(&singly, 2000).unwrap());
    }
}
