//! The library gives what the command gives.

use crate::lab::Lab;
use crate::replay::BUSY;
use tandem::{Error, Simulation};

#[test]
fn a_program_gets_the_result_and_the_packets_of_the_command() {
    let (mut result, rows) = Lab::new(BUSY).packets("--set seed=5");
    let simulation = Simulation::from_toml(BUSY, &["seed=5".into()]).unwrap();
    let (report, packets) = simulation.run_with_packets().unwrap();
    assert_eq!(serde_json::to_value(report.totals).unwrap(), result["totals"].take());
    let ps = |ns: f64| (ns * 1e3).round() as u64;
    let rows =
        rows.iter().map(|row| (row.from as usize, ps(row.arrival_ns), row.departure_ns.map(ps), &*row.drop));
    assert!(rows.eq(packets.iter().map(|p| (p.from, p.arrival_ps, p.departure_ps, p.drop.unwrap_or("")))));
}

#[test]
fn a_program_learns_the_line_and_key_of_a_fault() {
    let Err(Error::Input(fault)) = Simulation::from_toml("\nsede = 1", &[]) else {
        panic!("it was accepted")
    };
    assert_eq!((fault.line(), fault.key()), (Some(2), Some("sede")));
}

#[test]
fn a_program_gets_the_latency_of_the_flows_that_it_names() {
    let load = || Simulation::from_toml("[[traffic]]\nfrom = '0-1'\nto = '2-3'", &[]).unwrap();
    let latency = load().with_flow_latency(&[3]).unwrap().run().unwrap().latency.unwrap();
    assert_eq!(latency.flows.iter().map(|flow| (flow.from, flow.to)).collect::<Vec<_>>(), [(0, 3), (1, 3)]);
    assert!(matches!(load().with_flow_latency(&[64]), Err(Error::Input(_))));
}
