//! Patterns and bursts, and what the result says of flows that have no end.

use crate::flows::rows;
use crate::lab::{LINK, Lab, assert_refused, number};

#[test]
fn a_hotspot_gets_its_share_on_top_of_the_uniform_rest() {
    let lab =
        Lab::new("[[traffic]]\nfrom = '0-3'\nto = '8-11'\npattern = 'hotspot'\nhotspot = 9\nload = 0.4");
    let (result, rows) = rows(&lab, "");
    let hot: u64 = rows.iter().filter(|row| row.to == 9).map(|row| row.packets).sum();
    // 13,000 frames: four standard errors.
    assert!((hot as f64 / number(&result["totals"]["delivered"]) - (0.25 + 0.75 / 4.0)).abs() < 0.018);
    assert_refused(&lab, "sim lab.toml --set traffic.0.hotspot=3", &["not among the receivers"]);
    assert_refused(
        &lab,
        "sim lab.toml --set traffic.0.pattern=transpose --set traffic.0.to=8-12",
        &["square"],
    );
}

#[test]
fn the_senders_of_an_incast_go_together() {
    let lab = Lab::new("duration = '200us'\n[[traffic]]\nfrom = '0-4'\npattern = 'incast'\nload = 0.1");
    let (_, packets) = lab.packets("");
    assert!(packets.len() > 400);
    for burst in packets.chunks(4) {
        assert!(
            (1..).zip(burst).all(|(from, row)| row.from == from && row.arrival_ns == burst[0].arrival_ns)
        );
    }
}

/// The bytes that 16 bursty queues offer in each 10 µs.
fn bursts(arrivals: &str) -> Vec<f64> {
    let entry = format!("[[traffic]]\nfrom = '0-15'\nload = 0.05\nburst = '6kB'\narrivals = '{arrivals}'");
    let simulation =
        tandem::Simulation::from_toml(&format!("duration = '50ms'\n{LINK}{entry}"), &[]).unwrap();
    let mut bins = vec![0.0; 5000];
    for packet in simulation.run_with_packets().unwrap().1 {
        bins[(packet.arrival_ps / 10_000_000) as usize] += f64::from(packet.bytes + 20);
    }
    bins
}

#[test]
fn bursts_give_their_load_and_only_self_similar_ones_stay_bursty_over_long_times() {
    for (arrivals, tolerance, hurst) in [("on-off", 0.02, 0.4..0.6), ("self-similar", 0.1, 0.65..0.95)] {
        let bins = bursts(arrivals);
        let mean = bins.iter().sum::<f64>() / 5000.0;
        assert!((mean / (0.8 * 125_000.0) - 1.0).abs() < tolerance, "{arrivals}: {mean}");
        // The variance of the mean of m bins falls as m to the power of 2H − 2.
        let variance = |m: usize| {
            let squares = bins.chunks(m).map(|bins| (bins.iter().sum::<f64>() / m as f64 - mean).powi(2));
            squares.sum::<f64>() * m as f64 / 5000.0
        };
        let estimate = 1.0 + (variance(50) / variance(1)).ln() / 50.0_f64.ln() / 2.0;
        assert!(hurst.contains(&estimate), "{arrivals}: {estimate}");
    }
}

#[test]
fn shares_of_1_and_3_have_a_fairness_of_0_8_and_the_rows_add_up_to_the_totals() {
    let entries = "[[flow]]\nfrom = 1\nweight = 3\n[[traffic]]\nfrom = '0-1'\nload = 'saturate'";
    let lab = Lab::new(&format!("egress.scheduler = 'drr'\n{LINK}{entries}"));
    let (result, rows) = rows(&lab, "");
    let totals = &result["totals"];
    assert!((number(&totals["fairness"]) - 16.0 / 20.0).abs() < 0.001);
    assert_eq!(lab.result("")["totals"], *totals);
    assert_eq!(rows.iter().map(|row| (row.from, row.weight)).collect::<Vec<_>>(), [(0, 1.0), (1, 3.0)]);
    assert_eq!((rows[0].packets + rows[1].packets) as f64, number(&totals["delivered"]));
    assert!((rows[0].gbps + rows[1].gbps - number(&totals["gbps"])).abs() < 1e-6);
    let latency: f64 = rows.iter().map(|row| row.packets as f64 * row.latency_mean_ns.unwrap()).sum();
    assert!((latency / number(&totals["delivered"]) - number(&totals["latency_ns"]["mean"])).abs() < 0.002);
}

#[test]
fn one_egress_past_its_rate_is_saturation_whether_it_queues_or_drops() {
    let lab = Lab::new(
        "[[traffic]]\nname = 'hot'\nfrom = '1-10'\nto = 0\n[[traffic]]\nfrom = '20-23'\nto = '24-27'",
    );
    for (flags, expected) in
        [("0.095", false), ("0.11", true), ("0.2 --set ingress.buffer=48KiB", true), ("saturate", false)]
    {
        let result = lab.result(&format!("--set traffic.0.load={flags}"));
        assert_eq!([&result["saturated"], &result["traffic"][1]["saturated"]], [expected, false], "{flags}");
    }
    assert!(lab.expect(0, "sim lab.toml").0.contains("past saturation for hot\n"));
    let far = "--set topology.link_delay=1ms --set credit.buffer=1GiB --set ingress.buffer=1GiB";
    assert_eq!(lab.result(&format!("--set traffic.0.load=0.01 {far}"))["saturated"], false);
}
