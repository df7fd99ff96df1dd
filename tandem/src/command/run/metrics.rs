//! A view in Prometheus's text format.

use crate::live::view::{PortView, View};
use stats::Percentiles;

#[derive(Default)]
struct Page {
    text: String,
    /// The metric whose samples are being added.
    name: &'static str,
}

impl Page {
    fn metric(&mut self, name: &'static str, kind: &str, help: &str) {
        self.name = name;
        self.text += &format!("# HELP tandem_{name} {help}\n# TYPE tandem_{name} {kind}\n");
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: f64) {
        self.suffixed("", labels, value);
    }

    fn suffixed(&mut self, suffix: &str, labels: &[(&str, &str)], value: f64) {
        let escaped = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels: Vec<_> =
            labels.iter().map(|(key, text)| format!("{key}=\"{}\"", escaped(text))).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        self.text += &format!("tandem_{}{suffix}{labels} {value}\n", self.name);
    }

    /// As is usual, the quantiles are recent while the sum and count are since the start.
    fn summary(&mut self, labels: &[(&str, &str)], recent: &Percentiles, total: &Percentiles) {
        let Percentiles { p50, p90, p99, p999, max, .. } = *recent;
        for (quantile, ns) in [("0.5", p50), ("0.9", p90), ("0.99", p99), ("0.999", p999), ("1", max)] {
            let seconds = if recent.count == 0 { f64::NAN } else { ns / 1e9 };
            self.sample(&[labels, &[("quantile", quantile)]].concat(), seconds);
        }
        self.suffixed("_sum", labels, total.mean * total.count as f64 / 1e9);
        self.suffixed("_count", labels, total.count as f64);
    }

    fn per_port(&mut self, view: &View, value: impl Fn(&PortView) -> u64) {
        view.ports.iter().for_each(|port| self.sample(&[("port", &port.id.to_string())], value(port) as f64));
    }
}

pub(super) fn page(view: &View) -> String {
    let mut page = Page::default();
    page.metric("run_info", "gauge", "The scenario and the version of Tandem.");
    page.sample(&[("scenario", view.name), ("version", env!("CARGO_PKG_VERSION"))], 1.0);
    add_traffic(&mut page, view);
    add_ports(&mut page, view);
    page.metric("lateness_seconds", "summary", "When the host sent a frame, minus its modelled start.");
    page.summary(&[], &view.status.lateness, &view.lateness);
    page.metric("model_lag_seconds", "gauge", "How far the model is behind the wall clock.");
    page.sample(&[], view.lag.seconds_f64());
    page.metric("core_load_ratio", "gauge", "The share of the last second spent on windows with frames.");
    view.cores.iter().for_each(|(core, load)| page.sample(&[("core", &core.to_string())], *load));
    page.text
}

fn add_traffic(page: &mut Page, view: &View) {
    // Names need not differ, so the number is a label too.
    let numbers: Vec<_> = (0..view.entries.len()).map(|index| index.to_string()).collect();
    let entries = || {
        view.entries
            .iter()
            .zip(&numbers)
            .map(|(of, number)| (of, [("entry", number.as_str()), ("name", of.name)]))
    };
    page.metric("delivered_frames_total", "counter", "Frames delivered, by traffic entry.");
    entries().for_each(|(entry, labels)| page.sample(&labels, entry.total.delivered as f64));
    page.metric("dropped_frames_total", "counter", "Frames dropped, by traffic entry and reason.");
    for (entry, [number, name]) in entries() {
        for (reason, &count) in &entry.total.drops {
            page.sample(&[number, name, ("reason", reason)], count as f64);
        }
    }
    page.metric("latency_seconds", "summary", "Modelled departure minus arrival, by traffic entry.");
    entries()
        .for_each(|(entry, labels)| page.summary(&labels, &entry.recent.latency_ns, &entry.total.latency_ns));
}

fn add_ports(page: &mut Page, view: &View) {
    page.metric("port_sent_frames_total", "counter", "Frames that left by an egress port.");
    page.per_port(view, |port| port.total.frames);
    page.metric("port_sent_bytes_total", "counter", "Their bytes, with the FCS and without preamble or gap.");
    page.per_port(view, |port| port.total.bytes);
    page.metric("port_dropped_frames_total", "counter", "Frames dropped on their way to an egress port.");
    page.per_port(view, |port| port.total.dropped);
    page.metric("voq_bytes", "gauge", "Bytes in all VOQs of an ingress port.");
    page.per_port(view, |port| port.depth.map_or(0, |depth| depth.bytes));
    page.metric("deepest_voq_bytes", "gauge", "Bytes in the deepest VOQ of an ingress port.");
    page.per_port(view, |port| port.depth.map_or(0, |depth| depth.deepest_bytes));
    page.metric("free_credits_ratio", "gauge", "The share of an egress buffer that is not granted.");
    for level in view.ports.iter().flat_map(|port| &port.credits) {
        let (port, class) = (level.port.to_string(), level.class.to_string());
        page.sample(&[("port", &port), ("class", &class)], level.free as f64 / level.all as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_base_units_and_escaped_labels() {
        let page = page(&View::made_up(2));
        let labels = "entry=\"0\",name=\"a\\\"b\\\\c\\n\x1b[2J\"";
        for line in [
            format!("tandem_dropped_frames_total{{{labels},reason=\"runt\"}} 7"),
            format!("tandem_latency_seconds{{{labels},quantile=\"0.99\"}} 0.0000025"),
            format!("tandem_latency_seconds_sum{{{labels}}} 0.002"),
            "tandem_lateness_seconds{quantile=\"0.5\"} NaN".into(),
            "tandem_free_credits_ratio{port=\"1\",class=\"2\"} 0.25".into(),
        ] {
            assert!(page.lines().any(|own| own == line), "no {line} in {page}");
        }
    }

    #[test]
    fn the_manual_lists_every_metric() {
        let manual = include_str!("../../../../docs/watching.md");
        let page = page(&View::made_up(1));
        let names: Vec<_> =
            page.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next()).collect();
        assert_eq!(names.len(), manual.matches("\n| `tandem_").count());
        names.iter().for_each(|name| assert!(manual.contains(&format!("\n| `{name}`")), "{name}"));
    }
}
