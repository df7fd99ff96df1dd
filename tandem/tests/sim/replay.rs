//! The same arrivals give the same result: from a trace, and on any number of cores.

use crate::lab::{LINK, Lab, cores, number};

/// Every kind of generator, two classes, and drops.
pub(crate) const BUSY: &str = "
duration = '100us'
warmup = '10us'
[ingress]
buffer = '32KiB'
[[traffic]]
load = 0.3
size = 'imix'
[[traffic]]
from = '20-40'
to = 5
class = 1
arrivals = 'constant'
[[traffic]]
from = '0-3'
to = '60-63'
load = 'saturate'
";

fn assert_replays(lab: &Lab) {
    let (first, rows) = lab.packets("");
    assert!(rows.iter().any(|row| !row.drop.is_empty()));
    let second = lab.result("--trace packets.csv --packets again.csv");
    assert!(lab.read("packets.csv") == lab.read("again.csv"));
    assert_eq!(first["totals"], second["totals"]);
}

#[test]
fn a_packet_file_replays_to_itself() {
    assert_replays(&Lab::new(BUSY));
}

#[test]
fn a_packet_file_of_a_link_replays_to_itself() {
    for scheduler in ["fifo", "drr", "tq-smooth"] {
        assert_replays(&Lab::new(&format!(
            "duration = '1ms'\n{LINK}[egress]\nscheduler = '{scheduler}'\n[ingress]\nbuffer = '16KiB'\n\
             [[traffic]]\nfrom = '0-2'\nsize = 'imix'\n[[traffic]]\nfrom = '3-4'\nload = 'saturate'"
        )));
    }
}

fn assert_same_on_any_cores(lab: &Lab) {
    let on = |workers| {
        let mut result = lab.result(&format!("--packets packets.csv --cores {}", cores(workers)));
        assert_eq!(result["host"].take()["cores"].as_array().unwrap().len(), workers);
        (result, lab.read("packets.csv"))
    };
    let (result, packets) = on(1);
    for (other_result, other_packets) in [2, 5].map(on) {
        assert_eq!(result, other_result);
        assert!(packets == other_packets);
    }
}

#[test]
fn the_result_and_the_packet_file_do_not_depend_on_the_cores() {
    assert_same_on_any_cores(&Lab::new(BUSY));
}

#[test]
fn a_trace_and_generators_share_ports_in_order_of_time() {
    let lab = Lab::new(&format!("{BUSY}[[traffic]]\ntrace = 'extra.csv'"));
    let rows = (0..3000).map(|row| format!("{},{},{},777\n", row / 3 * 90, (63 - row % 64), 7 * row % 64));
    lab.write("extra.csv", &format!("arrival_ns,from,to,bytes\n{}", rows.collect::<String>()));
    let (result, rows) = lab.packets("");
    assert_eq!(result["traffic"][3]["offered"], 3000);
    assert_eq!(rows.len() as f64, number(&result["totals"]["offered"]));
    assert_eq!(rows.iter().filter(|row| row.bytes == 777).count(), 3000);
    assert!(rows.is_sorted_by_key(|row| row.arrival_ns));
    assert_same_on_any_cores(&lab);
}

#[test]
fn arrivals_of_one_instant_keep_the_order_of_the_file() {
    let lab = Lab::new(LINK);
    lab.write(
        "ties.csv",
        "arrival_ns,from,to,bytes\n5,2,0,105\n5,0,0,105\n5,2,0,105\n5,1,0,9000\n5,1,0,105\n",
    );
    lab.packets("--trace ties.csv");
    let expected = "id,from,to,class,bytes,arrival_ns,start_ns,departure_ns,channel,drop\n\
                    0,2,0,0,105,5.000,5.000,15.000,0,\n\
                    1,0,0,0,105,5.000,15.000,25.000,0,\n\
                    2,2,0,0,105,5.000,25.000,35.000,0,\n\
                    3,1,0,0,9000,5.000,,,,oversize\n\
                    4,1,0,0,105,5.000,35.000,45.000,0,\n";
    assert_eq!(lab.read("packets.csv"), expected);
}

#[test]
fn the_figures_agree_with_the_packet_file() {
    let (result, rows) = Lab::new(BUSY).packets("");
    assert!(rows.iter().map(|row| row.id).eq(0..number(&result["totals"]["offered"]) as usize));
    let delivered = || rows.iter().filter_map(|row| Some((row, row.departure_ns?)));
    let measured = delivered().filter(|(row, _)| row.arrival_ns >= 10e3);
    let mut latencies: Vec<_> = measured.map(|(row, departure)| departure - row.arrival_ns).collect();
    latencies.sort_by(f64::total_cmp);
    let figure = |name: &str| number(&result["totals"]["latency_ns"][name]);
    assert!((figure("mean") - latencies.iter().sum::<f64>() / latencies.len() as f64).abs() < 0.001);
    for (name, share) in [("p50", 0.5), ("p99", 0.99), ("p999", 0.999), ("max", 1.0)] {
        let exact = latencies[(share * latencies.len() as f64).ceil() as usize - 1];
        assert!((exact - 1e-6..=exact * 1.001).contains(&figure(name)), "{name} should be {exact}");
    }
    let in_window = delivered().filter(|&(_, departure)| 10e3 < departure && departure <= 100e3);
    let bits: f64 = in_window.map(|(row, _)| f64::from(8 * row.bytes)).sum();
    assert_eq!(number(&result["totals"]["gbps"]), bits / 90e3);
}
