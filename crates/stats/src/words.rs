//! Counts, times and rates as the terminal shows them.

use crate::{Figures, Percentiles};

/// Frame, line and packet rate. A trickle gets smaller units, so that it does not read as nothing.
pub fn rates(&Figures { gbps, line_gbps, mpps, .. }: &Figures) -> String {
    let scaled = |value: f64, units: [&str; 3]| {
        let steps = [0.1, 1e-4].iter().filter(|&&least| 0.0 < value && value < least).count();
        format!("{:.3} {}", value * 1e3_f64.powi(steps as i32), units[steps])
    };
    let [frame, line] = [gbps, line_gbps].map(|rate| scaled(rate, ["Gbit/s", "Mbit/s", "kbit/s"]));
    format!("{frame} frame rate, {line} line rate, {}", scaled(mpps, ["Mpps", "kpps", "pps"]))
}

pub(crate) fn percentiles(of: &Percentiles) -> String {
    [
        ("min", of.min),
        ("mean", of.mean),
        ("p50", of.p50),
        ("p99", of.p99),
        ("p99.9", of.p999),
        ("max", of.max),
    ]
    .map(|(name, ns)| format!("{name} {}", span(ns)))
    .join(", ")
}

/// Four significant digits, in the unit that suits.
pub fn span(ns: f64) -> String {
    if ns == 0.0 {
        return "0 s".into();
    }
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (scale, unit) = units.into_iter().find(|&(scale, _)| ns >= scale).unwrap_or((1.0, "ns"));
    let value = ns / scale;
    let decimals = 1 + usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}

/// With commas between thousands.
pub fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_rate_takes_the_unit_that_suits_it() {
        let figures = crate::Figures { gbps: 0.08, line_gbps: 0.105, mpps: 2e-5, ..Default::default() };
        assert_eq!(super::rates(&figures), "80.000 Mbit/s frame rate, 0.105 Gbit/s line rate, 20.000 pps");
    }
}
