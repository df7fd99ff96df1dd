//! Finite flows, and flows that wait for others.

use crate::lab::{LINK, Lab, assert_refused, cores, number};
use stats::flows::Row;

/// One switch with four ports. A frame of 1480 B takes 120 ns on a port and 80 ns inside, and one way is 165 ns.
const SWITCH: &str = "mtu = 1480\n[topology]\nstages = 1\n";
/// Ten frames alone: their time on the line, and then request, grant, data and the egress line for the last.
const TEN_FRAMES_NS: f64 = 10.0 * 120.0 + 3.0 * 165.0 + 80.0 + 120.0;

pub(crate) fn rows(lab: &Lab, flags: &str) -> (serde_json::Value, Vec<Row>) {
    let result = lab.result(&format!("--out out {flags}"));
    (result, stats::flows::read(&lab.path("out/flows.csv")).unwrap().map(Result::unwrap).collect())
}

fn matrix(scenario: &str, flows: &str) -> Lab {
    let lab = Lab::new(scenario);
    lab.write("m.cm", flows);
    lab
}

#[test]
fn a_collective_takes_its_steps_and_the_notices_between_them() {
    for (pattern, steps) in [("ring-all-reduce", 6.0), ("all-to-all", 3.0)] {
        let lab = Lab::new(&format!("{SWITCH}[[traffic]]\npattern = '{pattern}'\ndata = 59200"));
        for (rounds, notice) in [(1.0, 0.0), (2.0, 500.0), (1.0, 1e9)] {
            let result =
                lab.result(&format!("--set traffic.0.rounds={rounds} --set traffic.0.notice={notice}ns"));
            let (flows, steps) = (&result["totals"]["flows"], steps * rounds);
            assert_eq!(number(&flows["finish_ns"]), steps * TEN_FRAMES_NS + (steps - 1.0) * notice);
            assert_eq!((number(&flows["completed"]), number(&flows["slowdown"]["max"])), (4.0 * steps, 1.0));
        }
    }
}

#[test]
fn a_lone_flow_has_a_slowdown_of_1_and_two_that_share_a_port_take_turns() {
    let flows = "0->1 id 7 start 2.5 size 14800\n2->3 start 0 size 1481\n1->0 start 50 size 14800\n1->2 start 50 size 14800";
    let lab = matrix(&format!("{SWITCH}[[traffic]]\nsize = 64"), flows);
    assert_refused(&lab, "sim lab.toml --trace m.cm", &["m.cm:1", "start_unit"]);
    let (_, rows) = rows(&lab, "--trace m.cm --set traffic.0.start_unit=us");
    assert_eq!((rows[0].id, rows[0].start_ns, rows[0].fct_ns), (Some(7), Some(2500.0), Some(TEN_FRAMES_NS)));
    assert_eq!((rows[0].slowdown, rows[1].slowdown, rows[1].packets), (Some(1.0), Some(1.0), 2));
    assert_eq!(
        [rows[2].fct_ns, rows[3].fct_ns],
        [9.0, 10.0].map(|other| Some(TEN_FRAMES_NS + other * 120.0))
    );
}

#[test]
fn a_barrier_waits_for_the_last_and_a_multishot_goes_in_order_of_time() {
    let flows = "Nodes 4\nConnections 5\nTriggers 2
        0->1 start 0 size 29600 send_done_trigger 1 recv_done_trigger 2
        2->3 start 0 size 14800 send_done_trigger 1 recv_done_trigger 2
        3->2 trigger 1 size 100
        1->0 trigger 1 size 100
        2->1 trigger 2 size 100
        trigger id 1 multishot\ntrigger id 2 barrier count 2";
    let lab = matrix(&format!("{SWITCH}[[traffic]]\ntrace = 'm.cm'\nnotice = '7ns'"), flows);
    let starts: Vec<_> = rows(&lab, "").1.iter().map(|row| row.start_ns.unwrap()).collect();
    let (short, long) = (TEN_FRAMES_NS + 7.0, TEN_FRAMES_NS + 1207.0);
    assert_eq!(starts, [0.0, 0.0, short, long, long]);
}

#[test]
fn a_closed_loop_is_the_same_on_any_cores_and_with_any_windows() {
    let lab = Lab::new(
        "duration = '60us'\ncredit.buffer = '8KiB'
        [[traffic]]\npattern = 'all-to-all'\nfrom = [0, 20, 40, 60]\ndata = '30kB'\nrounds = 9
        [[traffic]]\npattern = 'ring-all-reduce'\nfrom = [0, 21, 41]\ndata = 9000\nrounds = 9\nnotice = '33ns'
        [[traffic]]\nfrom = '0-3'\nto = [20, 40]\nload = 0.2\nsize = 'imix'
        [[traffic]]\nfrom = '19-21'\nto = [0, 60]\nload = 0.2\nflow_size = '5kB'
        [[traffic]]\nfrom = 41\nto = 0\nload = 'saturate'",
    );
    // A trace could bring neighbours to talk, so even an empty one shortens the windows.
    lab.write("empty.csv", "arrival_ns,from,to,bytes\n");
    let by_hand = "--placement ingress=0,fabric=0,egress=0 ".repeat(2).replace('0', &cores(1));
    for model in ["", "--set egress.scheduler=drr", "--set credit.scheduler=none --set switch.model=buffered"]
    {
        let (result, expected) = rows(&lab, model);
        assert!(number(&result["traffic"][0]["flows"]["completed"]) >= 12.0);
        for flags in [&format!("--cores {}", cores(3)), &by_hand, "--set traffic.5.trace=empty.csv"] {
            assert!(rows(&lab, &format!("{model} {flags}")).1 == expected, "{model} {flags}");
        }
    }
}

#[test]
fn a_flow_that_loses_a_frame_holds_up_its_followers_and_not_the_run() {
    let flows = "0->1 start 0 size 14800 send_done_trigger 1\n2->3 trigger 1 size 100\ntrigger id 1 oneshot";
    let entries = "[[flow]]\nqueue = 1\n[[traffic]]\ntrace = 'm.cm'\n[[traffic]]\ntrace = 'rival.csv'";
    let lab = matrix(&format!("{SWITCH}{entries}"), flows);
    // It takes the queue's one place while the flow's first frame is on the line.
    lab.write("rival.csv", "arrival_ns,from,to,bytes\n60,0,1,64\n");
    let (result, rows) = rows(&lab, "");
    let flows = &result["totals"]["flows"];
    assert_eq!(["completed", "broken", "unstarted"].map(|fate| number(&flows[fate])), [0.0, 1.0, 1.0]);
    assert_eq!((rows[0].packets, rows[0].dropped, rows[0].fct_ns, rows[1].start_ns), (9, 1, None, None));
}

#[test]
fn the_duration_cuts_listed_flows_but_lets_drawn_ones_finish() {
    let scenario = format!("duration = '10us'\n{SWITCH}[[traffic]]\ntrace = 'm.cm'");
    let lab = matrix(&format!("{scenario}\n[[traffic]]\nfrom = 2\nto = 3"), "0->1 start 0 size 1e12");
    let drawn = "--set traffic.1.flow_size=100kB --set traffic.1.load=1 --set traffic.1.arrivals=constant";
    let (result, rows) = rows(&lab, drawn);
    assert_eq!((rows[0].packets, number(&result["traffic"][0]["flows"]["unfinished"])), (10_000 / 120, 1.0));
    assert!(rows[1..].iter().all(|row| row.bytes == 100_000) && rows.last().unwrap().finish_ns > Some(1e4));
}

#[test]
fn triggers_work_on_a_lone_link_across_a_long_pause() {
    let flows =
        "0->0 start 9e6 size 1480 send_done_trigger 1\n5->0 trigger 1 size 1480\ntrigger id 1 oneshot";
    let lab = matrix(&format!("mtu = 1480\n{LINK}[[traffic]]\ntrace = 'm.cm'\nstart_unit = 'us'"), flows);
    assert_eq!(number(&lab.result("")["totals"]["flows"]["finish_ns"]), 9e9 + 240.0);
}

#[test]
fn flows_from_a_table_give_its_mean_and_the_load() {
    let entry = "[[traffic]]\nload = 0.4\nsize = { cdf = 'sizes.txt' }";
    let lab = Lab::new(&format!("duration = '10ms'\n{SWITCH}{entry}"));
    lab.write("sizes.txt", "0 0\n1000 0.5\n9000 1\n");
    let totals = &lab.result("")["totals"];
    // 70,000 flows with a deviation of 2,800 B: each bound is four standard errors.
    assert!((number(&totals["flows"]["mean_bytes"]) - 2750.0).abs() < 45.0);
    assert!((number(&totals["line_gbps"]) / 160.0 - 1.0).abs() < 0.022);
    assert!(lab.expect(0, "sim lab.toml --set duration=20us").0.contains("mean 2,750 B in the distribution"));
}

#[test]
fn a_plan_past_the_limit_is_refused_before_it_is_built() {
    let lab = Lab::new("[topology]\nradix = 32\n[[traffic]]\npattern = 'ring-all-reduce'");
    assert_refused(&lab, "sim lab.toml", &["lab.toml:4", "33546240 flows"]);
}

#[test]
fn a_collective_that_a_failure_cuts_off_ends() {
    let failure = "[[failure]]\nlink = 'port0'\nstart = '9us'";
    let lab = Lab::new(&format!("{failure}\n[[traffic]]\npattern = 'ring-all-reduce'\nfrom = [0, 20, 40]"));
    for model in ["fifo", "buffered"] {
        let flows = &lab.result(&format!("--set switch.model={model}"))["totals"]["flows"];
        // Only the first flow from port 20 to port 40 does without port 0.
        assert_eq!(["completed", "broken", "unstarted"].map(|fate| number(&flows[fate])), [1.0, 2.0, 9.0]);
    }
}

#[test]
fn a_table_of_flows_reads_the_same_after_a_spreadsheet_has_saved_it() {
    let lab = Lab::new("duration = '5us'\n[[traffic]]\nflow_size = 2000\nfrom = '0-3'");
    lab.expect(0, "sim lab.toml --out out");
    let clean = lab.read("out/flows.csv");
    let read = |text: &str| {
        lab.write("saved.csv", text);
        stats::flows::read(&lab.path("saved.csv"))?.collect::<Result<Vec<_>, _>>()
    };
    let rows = read(&clean).unwrap();
    assert!(rows.len() > 10 && rows.len() == clean.lines().count() - 1);
    for saved in [
        format!("\u{feff}Run 4\n\n{};;;\n", clean.replace(',', ";").replace('.', ",")),
        clean.replace(',', "\t").replace('\n', "\r\n").to_uppercase(),
        clean.replace(",2000,", ",2000.0,").replace(',', " , "),
    ] {
        assert_eq!(read(&saved).unwrap(), rows, "{saved}");
    }
    let fault = read(&clean.replacen(",2000,", ",\"2,000\",", 1)).unwrap_err();
    assert_eq!(
        (fault.line(), fault.problem()),
        (Some(2), "\"2,000\" is not a plain number, as bytes must be")
    );
}
