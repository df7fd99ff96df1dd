//! Combinations of features that need care, each at its smallest.

use tandem::Simulation;

#[test]
fn a_collective_keeps_time_on_a_channel_that_is_faster_than_the_port() {
    let scenario = "
        topology = { kind = 'crossbar', ports = 4, port_rate = '10G' }
        egress = { channels = ['100G'] }
        traffic = [{ pattern = 'ring-all-reduce', data = 1, rounds = 20 }]";
    let report = Simulation::from_toml(scenario, &[]).unwrap().run().unwrap();
    // A step is 168 bits on the port, the fabric and the channel, and three ways of 165 ns.
    let step_ns = 168.0 / 10.0 + 168.0 / 15.0 + 168.0 / 100.0 + 3.0 * 165.0;
    let finish_ns = report.traffic[0].figures.flows.as_ref().unwrap().finish_ns;
    assert!((finish_ns - 120.0 * step_ns).abs() < 1e-3, "{finish_ns}");
}
