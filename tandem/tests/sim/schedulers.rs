//! The schedulers' keys, from the scenario to the result.

use crate::lab::{LINK, Lab, assert_refused, number};
use serde_json::{Value, json};
use tandem::Simulation;
use tandem::scheduler::{Arrival, Scheduler};

fn rates(result: &Value) -> Vec<f64> {
    result["traffic"].as_array().unwrap().iter().map(|entry| number(&entry["gbps"])).collect()
}

fn assert_rates(result: &Value, expected: &[f64], what: &str) {
    let rates = rates(result);
    assert!(
        rates.iter().zip(expected).all(|(rate, expected)| (rate - expected).abs() < 0.5),
        "{what}: {rates:?}"
    );
}

/// Frames of 1500 B and of 200 B, at weights 3 and 1, to port 0.
const THREE_TO_ONE: &str = "duration = '400us'\nwarmup = '100us'\ntopology.overhead = 0
    flow = [{ from = 1, weight = 3 }]
    traffic = [{ from = 1, to = 0, load = 'saturate', size = 1500 }, { from = 2, to = 0, load = 'saturate', size = 200 }]";

#[test]
fn one_key_changes_the_discipline_on_a_link_on_its_channels_and_across_a_fabric() {
    let lab = Lab::new(THREE_TO_ONE);
    for scheduler in
        ["priority", "drr", "tq", "tq-smooth", "dtable", "scfq", "wfq", "wf2q", "qfq+", "msfq", "msf2q"]
    {
        for place in
            ["topology.kind=link", "topology.kind=link --set egress.channels=4", "credit.scheduler=none"]
        {
            let flags = format!("--set egress.scheduler={scheduler} --set {place}");
            assert_rates(&lab.result(&flags), &[75.0, 25.0], &flags);
        }
    }
}

#[test]
fn the_table_and_priority_grant_credits_and_the_rest_say_why_they_cannot() {
    let lab = Lab::new(THREE_TO_ONE);
    assert_rates(&lab.result("--set credit.scheduler=dtable"), &[75.0, 25.0], "by weight");
    let table = "--set dtable.table=[{from=1},{from=2,weight=6088}]";
    assert_rates(&lab.result(&format!("--set credit.scheduler=dtable {table}")), &[20.0, 80.0], "as given");
    let first = "--set credit.scheduler=priority --set flow.0.priority=1 --set traffic.0.load=0.9";
    let result = lab.result(&format!("{first} --set traffic.0.arrivals=constant"));
    assert_rates(&result, &[90.0, 10.0], "by priority");
    assert_refused(
        &lab,
        "sim lab.toml --set credit.scheduler=qfq+",
        &["refunds", "stamp", "egress.scheduler"],
    );
}

#[test]
fn classes_share_the_line_and_their_flows_share_the_class() {
    let lab = Lab::new(&format!(
        "class = [{{ id = 0, weight = 3, scheduler = 'priority' }}, {{ id = 1, weight = 1 }}]
        flow = [{{ from = 0, priority = 1 }}, {{ from = 2, weight = 4 }}]
        traffic = [{{ from = 0, load = 0.5, arrivals = 'constant' }}, {{ from = 1, load = 'saturate' }},
            {{ from = 2, class = 1, load = 'saturate' }}, {{ from = 3, class = 1, load = 'saturate' }}]
        egress = {{ scheduler = 'qfq+', within = 'drr' }}\n{LINK}overhead = 0"
    ));
    assert_rates(&lab.result(""), &[50.0, 25.0, 20.0, 5.0], "a hierarchy");
}

#[test]
fn a_flow_keeps_to_its_channels_and_has_its_weight_on_each() {
    let lab = Lab::new(&format!(
        "egress.channels = ['40G', '10G']
        flow = [{{ from = 0, channels = [0, 1], channel_weights = [3, 1], fractions = [0.75, 0.25] }},
            {{ from = 1, channels = [0] }}]
        traffic = [{{ from = 0, load = 'saturate' }}, {{ from = 1, load = 'saturate' }}]\n{LINK}overhead = 0"
    ));
    for scheduler in ["rr", "wfq", "wf2q"] {
        let result = lab.result(&format!("--set egress.scheduler={scheduler}"));
        assert_rates(&result, &[40.0, 10.0], scheduler);
        assert!(number(&result["egress"]["reordered"]) > 0.0);
    }
    assert_refused(&lab, "sim lab.toml --set egress.scheduler=drr", &["flow.0.channels", "wtb"]);
    assert_refused(&lab, "sim lab.toml --set flow.1.channels=[2]", &["flow.1.channels", "0 to 1"]);
    assert_refused(&lab, "sim lab.toml --set flow.0.fractions=[0.5,0.2]", &["add up to 0.7"]);
}

#[test]
fn a_message_is_split_with_a_header_on_each_packet_and_timed_as_a_whole() {
    let lab = Lab::new(&format!(
        "class = [{{ id = 0, mtu = 64, header = 8 }}]\n{LINK}port_rate = '8G'\noverhead = 20"
    ));
    lab.write("trace.csv", "arrival_ns,from,bytes\n0,0,120\n1000,0,56\n");
    let (result, rows) = lab.packets("--trace trace.csv");
    // 56 + 56 + 8 bytes, each with 8 of header and 20 of overhead, at a byte per nanosecond.
    let times: Vec<_> = rows.iter().map(|row| (row.bytes, row.departure_ns)).collect();
    assert_eq!(times, [(120, Some(204.0)), (56, Some(1084.0))]);
    assert_eq!((&result["totals"]["offered"], &result["totals"]["delivered"]), (&json!(2), &json!(2)));
    let expected =
        json!([{ "class": 0, "messages": 2, "packets": 4, "header_bytes": 32, "overhead": 16.0 / 192.0 }]);
    assert_eq!(result["egress"]["splitting"], expected);
}

#[test]
fn a_share_that_the_table_cannot_give_is_refused_with_its_range() {
    let lab = Lab::new("egress.scheduler = 'dtable'\nclass = [{ id = 3, distance = 8, share = 0.3 }]");
    assert_refused(&lab, "sim lab.toml", &["class.0.share", "class 3", "0.0625 to 0.25"]);
    assert_refused(&lab, "sim lab.toml --set class.0.distance=5", &["class.0.distance", "divide"]);
}

/// The flow of the packet that came last goes first; or, if it is faulty, a flow that has none.
struct Newest(Vec<usize>, bool);

impl Scheduler for Newest {
    fn enqueue(&mut self, packet: Arrival) {
        self.0.push(packet.flow);
    }

    fn dequeue(&mut self, _now_ps: u64) -> usize {
        if self.1 { 99 } else { self.0.pop().unwrap() }
    }
}

#[test]
fn a_programs_own_scheduler_decides_and_is_held_to_its_contract() {
    let lab = Lab::new("");
    lab.write("trace.csv", "arrival_ns,from,bytes\n0,0,100\n0,1,100\n0,2,100\n900,1,100\n");
    let run = |is_faulty| {
        let simulation = Simulation::from_toml(LINK, &[]).unwrap().with_trace(lab.path("trace.csv")).unwrap();
        simulation.with_egress_scheduler(move |_| Newest(Vec::new(), is_faulty)).run_with_packets()
    };
    let starts: Vec<_> = run(false).unwrap().1.iter().map(|packet| packet.start_ps.unwrap()).collect();
    assert_eq!(starts, [19_200, 9_600, 0, 900_000]);
    assert!(run(true).unwrap_err().to_string().contains("flow 99, which has no packet"));
}

#[test]
fn papers_prints_its_verdicts_and_draws_its_figures() {
    let lab = Lab::new("");
    let (stdout, _) = lab.expect(0, "papers aggregated-links --out figures");
    assert!(stdout.contains("Example 3, msf2q") && stdout.contains("checks hold"), "{stdout}");
    assert!(lab.read("figures/aggregated-links-channels-msf2q.svg").starts_with("<svg"));
    assert_refused(&lab, "papers nonesuch", &["tandem-queue"]);
}
