//! A view on a terminal.
//!
//! It is drawn in place, below what was printed before, and changes no mode of the terminal. So there is nothing to
//! restore however the process ends, and Ctrl-C stays a signal.

use crate::command::output::lines_told;
use crate::live::view::{EntryView, PortView, View};
use console::{Alignment, Term, measure_text_width, pad_str, style, truncate_str};
use scenario::input::printable;
use stats::{Percentiles, grouped, rates, span};
use std::io::Write;

const BAR_WIDTH: usize = 10;
const NAME_WIDTH: usize = 20;
const CORES_PER_LINE: usize = 3;

/// Erases itself when dropped.
pub(super) struct Dashboard {
    terminal: Term,
    /// The width of each line on the screen.
    drawn: Vec<usize>,
    /// [`lines_told`] when they were drawn.
    told: usize,
}

impl Dashboard {
    /// If standard error is a terminal that can move its cursor.
    pub(super) fn on_terminal() -> Option<Self> {
        let terminal = Term::stderr();
        let is_able = terminal.is_term() && std::env::var_os("TERM").is_some_and(|kind| kind != "dumb");
        is_able.then(|| Self { terminal, drawn: Vec::new(), told: 0 })
    }

    pub(super) fn draw(&mut self, view: &View) {
        let (rows, columns) = self.terminal.size();
        // The cursor needs a row, and a line that fills its row may wrap.
        self.replace(&lines(
            view,
            usize::from(rows).saturating_sub(1),
            usize::from(columns).saturating_sub(1),
        ));
    }

    fn replace(&mut self, lines: &[String]) {
        // A message that came since must stay, and the old picture with it.
        if std::mem::replace(&mut self.told, lines_told()) != self.told {
            self.drawn.clear();
        }
        // Lines wrap when the terminal is made narrower.
        let columns = usize::from(self.terminal.size().1).max(1);
        let rows: usize = self.drawn.iter().map(|width| width.div_ceil(columns).max(1)).sum();
        let mut text = if rows > 0 { format!("\r\x1b[{rows}A") } else { String::new() };
        text.extend(lines.iter().map(|line| format!("{line}\x1b[K\n")));
        self.terminal.write_all((text + "\x1b[J").as_bytes()).ok();
        self.drawn = lines.iter().map(|line| measure_text_width(line)).collect();
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        if !self.drawn.is_empty() {
            self.replace(&[]);
        }
    }
}

/// At most `height` lines of at most `width` columns. Where rows do not fit, the busiest are kept.
fn lines(view: &View, height: usize, width: usize) -> Vec<String> {
    let mut lines = head(view);
    // Each table has a blank line and a header.
    let room = height.saturating_sub(lines.len() + 4);
    let entry_rows = view.entries.len().min((room / 3).max(room.saturating_sub(view.ports.len())));
    let header = ["Port", "Out", "line Gbit/s", "Mpps", "dropped", "VOQs", "deepest", "credits"];
    let pressure = |port: &PortView| port.utilisation + port.depth.map_or(0.0, |of| of.bytes as f64 / 1e6);
    lines.extend(table(header, &view.ports, room - entry_rows, pressure, port_row));
    let header = ["Traffic", "line Gbit/s", "dropped", "p50", "p99", "p99.9"];
    lines.extend(table(header, &view.entries, entry_rows, |entry| entry.recent.offered as f64, entry_row));
    lines.iter().take(height).map(|line| truncate_str(line, width, "").into_owned()).collect()
}

fn head(view: &View) -> Vec<String> {
    let (figures, lateness) = (&view.status.figures, &view.status.lateness);
    let total = |count: fn(&EntryView) -> u64| view.entries.iter().map(count).sum::<u64>();
    let (sent, dropped) = (total(|entry| entry.total.delivered), total(|entry| entry.total.dropped));
    let of_duration =
        view.duration.map_or(String::new(), |duration| format!(" of {}", span(duration.ns_f64())));
    let title = style(format!("Tandem    {}", printable(view.name))).for_stderr().bold();
    let mut lines = vec![
        String::new(),
        format!("{title}  {} s{of_duration}", view.status.seconds),
        format!("Frames    {} sent, {} dropped", grouped(sent), losses(dropped)),
        format!("Rate      {}", rates(figures)),
        format!("Latency   {}", percentiles(&figures.latency_ns)),
        format!("Lateness  {}", percentiles(lateness)),
    ];
    if view.lag.seconds_f64() >= 1e-3 {
        lines[1] += &style(format!("  {} behind", span(view.lag.ns_f64()))).for_stderr().yellow().to_string();
    }
    for (index, cores) in view.cores.chunks(CORES_PER_LINE).enumerate() {
        let loads = cores.iter().map(|&(core, load)| format!("{core}: {} {:3.0} %", bar(load), 100.0 * load));
        lines.push(format!(
            "{:10}{}",
            if index == 0 { "Cores" } else { "" },
            loads.collect::<Vec<_>>().join("  ")
        ));
    }
    lines
}

fn port_row(port: &PortView) -> [String; 8] {
    let deepest = port.depth.filter(|depth| depth.deepest_bytes > 0);
    let scarcest = port.credits.iter().map(|level| 100 * level.free / level.all).min();
    [
        port.id.to_string(),
        bar(port.utilisation),
        format!("{:.3}", port.line_gbps),
        format!("{:.3}", port.mpps),
        losses(port.total.dropped),
        port.depth.map_or("-".into(), |depth| bytes(depth.bytes)),
        deepest.map_or("-".into(), |depth| format!("to {}", depth.deepest_to)),
        scarcest.map_or("-".into(), |percent| format!("{percent} %")),
    ]
}

fn entry_row(EntryView { name, recent, total }: &EntryView) -> [String; 6] {
    let Percentiles { count, p50, p99, p999, .. } = recent.latency_ns;
    let [p50, p99, p999] = [p50, p99, p999].map(|ns| if count > 0 { span(ns) } else { "-".into() });
    let name = truncate_str(&printable(name), NAME_WIDTH, "…").into_owned();
    [name, format!("{:.3}", recent.line_gbps), losses(total.dropped), p50, p99, p999]
}

/// A blank line, the header and at most `room` more lines, for the weightiest of `items` in their own order.
fn table<T, const N: usize>(
    header: [&str; N],
    items: &[T],
    room: usize,
    weight: impl Fn(&T) -> f64,
    row: impl Fn(&T) -> [String; N],
) -> Vec<String> {
    if items.is_empty() || room == 0 {
        return Vec::new();
    }
    let mut shown: Vec<_> = (0..items.len()).collect();
    if items.len() > room {
        shown.sort_by(|&a, &b| weight(&items[b]).total_cmp(&weight(&items[a])));
        shown.truncate(room - 1);
        shown.sort_unstable();
    }
    let mut rows = vec![header.map(String::from)];
    rows.extend(shown.iter().map(|&index| row(&items[index])));
    let width = |column: usize| rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    let mut lines = vec![String::new()];
    lines.extend(rows.iter().map(|row| {
        let side = |column| if column == 0 { Alignment::Left } else { Alignment::Right };
        (0..N)
            .map(|column| pad_str(&row[column], widths[column], side(column), None))
            .collect::<Vec<_>>()
            .join("  ")
    }));
    lines[1] = style(&lines[1]).for_stderr().bold().to_string();
    lines.extend((items.len() > room).then(|| format!("and {} more", items.len() - shown.len())));
    lines
}

fn bar(share: f64) -> String {
    let filled = (share.clamp(0.0, 1.0) * BAR_WIDTH as f64).round() as usize;
    format!("{}{}", style("█".repeat(filled)).for_stderr().cyan(), "·".repeat(BAR_WIDTH - filled))
}

fn losses(count: u64) -> String {
    if count == 0 { "0".into() } else { style(grouped(count)).for_stderr().red().to_string() }
}

fn bytes(count: u64) -> String {
    match count {
        0..1024 => format!("{count} B"),
        1024..0x10_0000 => format!("{:.1} KiB", count as f64 / 1024.0),
        _ => format!("{:.1} MiB", count as f64 / 1024.0 / 1024.0),
    }
}

fn percentiles(&Percentiles { count, p50, p99, p999, max, .. }: &Percentiles) -> String {
    let [p50, p99, p999, max] = [p50, p99, p999, max].map(span);
    if count == 0 { "-".into() } else { format!("p50 {p50}, p99 {p99}, p99.9 {p999}, max {max}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_fits_any_terminal() {
        for (ports, height, width) in
            (0..40).flat_map(|size| [(0, size, 79), (3, size, 2 * size), (4096, size, 79)])
        {
            let lines = lines(&View::made_up(ports), height, width);
            assert!(lines.len() <= height && lines.iter().all(|line| measure_text_width(line) <= width));
        }
    }

    #[test]
    fn a_small_terminal_shows_the_busiest_ports_and_names_cannot_steer_it() {
        let text = lines(&View::made_up(64), 23, 79).join("\n");
        assert!(!text.contains("\x1b[2J"));
        let text = console::strip_ansi_codes(&text);
        let row = text.lines().find(|line| line.starts_with("63 ")).unwrap();
        let cells = row.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(cells, "63 ██████████ 100.000 0.000 0 3.0 KiB to 9 25 %");
        assert!(text.contains("\nand 54 more\n") && text.contains("2.500 µs"), "{text}");
    }
}
