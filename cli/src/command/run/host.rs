//! What the host did to a live run, and the verdict on it.

use dataplane::{Closed, PortCounters, Received, Transmitted};
use report::{Device, Host, Mbufs, Percentiles, Verdict};
use scenario::Scenario;

pub(super) struct Account {
    pub(super) received: Received,
    pub(super) transmitted: Transmitted,
    pub(super) closed: Closed,
    pub(super) lateness: Percentiles,
}

impl Account {
    /// Fills in the fields of `host` that only a live run has.
    pub(super) fn enter(&self, scenario: &Scenario, host: &mut Host) {
        let devices = scenario.ports().into_iter().zip(&self.closed.ports);
        host.devices = devices.map(|(port, counters)| device(port.id, counters)).collect();
        let mut mbufs = Mbufs::default();
        (mbufs.pool, mbufs.in_use) = (self.closed.mbufs.into(), self.closed.leaked.into());
        host.mbufs = Some(mbufs);
        host.lateness_ns = Some(self.lateness);
        host.overloads = Some(self.received.overloads);
        host.notes = self.limits(scenario, &host.devices);
        host.verdict = Some(if host.notes.is_empty() { Verdict::Ok } else { Verdict::HostLimited });
        host.notes.extend(self.remarks(&host.devices));
    }

    /// Each way in which the host fell short.
    fn limits(&self, scenario: &Scenario, devices: &[Device]) -> Vec<String> {
        let Received { overloads, skipped, starved_polls, .. } = self.received;
        let mut notes = Vec::new();
        if overloads > 0 {
            notes.push(format!(
                "the host fell more than live.max_lag behind {overloads} times, and a port went unread for {:.3} s \
                 in all; use an idle core, more cores or a lower port_rate",
                skipped.seconds_f64()
            ));
        } else if self.lateness.max > scenario.live().max_lag.ns_f64() {
            notes.push("a frame was sent more than live.max_lag late; use an idle core".into());
        }
        if starved_polls > 0 || devices.iter().any(|device| device.no_mbuf > 0) {
            notes.push("the mbuf pool ran dry; lower ingress.buffer".into());
        }
        notes.extend(devices.iter().filter(|device| device.missed > 0).map(
            |Device { port, missed, .. }| {
                format!("the device of port {port} lost {missed} frames before they could be read")
            },
        ));
        notes
    }

    /// What a reader should know, though the host kept up.
    fn remarks(&self, devices: &[Device]) -> Vec<String> {
        let Transmitted { refused, early, .. } = self.transmitted;
        let damaged: u64 = devices.iter().map(|device| device.rx_errors).sum();
        let counts = [
            (refused, "frames were refused by their device; check that its link or peer is up, and its MTU"),
            (early, "frames were sent before their modelled time, so that the stop would not wait for them"),
            (damaged, "frames were lost to receive errors in a device, and are not among those offered"),
        ];
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect()
    }
}

fn device(port: u16, counters: &PortCounters) -> Device {
    let mut device = Device::default();
    device.port = port;
    (device.missed, device.no_mbuf) = (counters.missed, counters.no_mbuf);
    (device.rx_errors, device.tx_errors) = (counters.rx_errors, counters.tx_errors);
    device
}
