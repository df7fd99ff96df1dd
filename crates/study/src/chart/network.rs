//! Links shaded by their use.

use crate::chart::canvas::{Canvas, RIGHT, WIDTH, widest};
use crate::chart::text::{Csv, escape};
use crate::chart::{Figure, shade};

const ROW: f64 = 70.0;
const TALLEST: f64 = 560.0;
const KEY_STEPS: u32 = 50;
const KEY_WIDTH: f64 = 300.0;

/// The colour of a line that is busy for `share` of the time. The palest shades would vanish on white.
pub fn line_shade(share: f64) -> String {
    if share > 0.0 { shade(0.15 + 0.85 * share) } else { "#d4d4d4".into() }
}

/// An `<svg>` element with `rows` of nodes from the bottom up, each a name and a count. A link has the row and
/// place of both ends, and its share.
pub fn layers(rows: &[(String, usize)], links: impl Iterator<Item = ([(usize, usize); 2], f64)>) -> String {
    let (left, height) =
        (16.0 + widest(rows.iter().map(|(name, _)| name)), (rows.len() as f64 - 1.0) * ROW + 24.0);
    let y = |row: usize| height - 12.0 - row as f64 * ROW;
    let x = |(row, place): (usize, usize)| left + (RIGHT - left) * (place as f64 + 0.5) / rows[row].1 as f64;
    let mut svg = format!(r#"<svg viewBox="0 0 {WIDTH} {height}">"#);
    // The busiest lie on top.
    let mut links: Vec<_> = links.collect();
    links.sort_by(|a, b| a.1.total_cmp(&b.1));
    for ([from, to], share) in links {
        // A link within a row would lie on the others if it were straight.
        let bend = if from.0 == to.0 {
            format!("Q{:.1} {}", x(from).midpoint(x(to)), y(to.0) + ROW * 0.8)
        } else {
            "L".into()
        };
        let path = format!("M{:.1} {}{bend} {:.1} {}", x(from), y(from.0), x(to), y(to.0));
        svg +=
            &format!(r#"<path d="{path}" fill="none" stroke="{}" stroke-width="1.3"/>"#, line_shade(share));
    }
    for (row, (name, count)) in rows.iter().enumerate() {
        svg += &format!(r#"<text x="12" y="{}">{}</text>"#, y(row) + 4.0, escape(name));
        for place in 0..*count {
            let corner = format!("{:.1} {}", x((row, place)) - 4.0, y(row) - 4.0);
            svg += &format!(r##"<path d="M{corner}h8v8h-8z" fill="#f4f6f8" stroke="#44505c"/>"##);
        }
    }
    svg + "</svg>"
}

/// Gives `drawing` a title and the key to [`line_shade`]. It is an `<svg>` element with a `viewBox` and no size.
pub fn keyed(title: &str, key: &str, drawing: &str, csv: Csv) -> Figure {
    let frame =
        drawing.split("viewBox=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap_or_default();
    let sizes: Vec<f64> = frame.split(' ').filter_map(|size| size.parse().ok()).collect();
    let height = if let [_, _, width, height] = sizes[..] {
        (height * (WIDTH / width).min(1.0)).min(TALLEST)
    } else {
        TALLEST
    };
    let mut canvas = Canvas::new(title);
    let place = format!(r#"<svg y="{}" width="{WIDTH}" height="{height:.0}""#, canvas.top);
    canvas.add(drawing.replacen("<svg", &place, 1));
    let (left, top, step) =
        ((WIDTH - KEY_WIDTH) / 2.0, canvas.top + height.round() + 8.0, KEY_WIDTH / f64::from(KEY_STEPS));
    for index in (0..KEY_STEPS).map(f64::from) {
        let (x, fill) = (left + index * step, line_shade((index + 0.5) / f64::from(KEY_STEPS)));
        canvas.add(format!(
            r#"<path d="M{x} {top}h{step}v12H{x}" fill="{fill}" shape-rendering="crispEdges"/>"#
        ));
    }
    for percent in [0, 25, 50, 75, 100] {
        canvas.text(
            left + KEY_WIDTH * f64::from(percent) / 100.0,
            top + 28.0,
            "middle",
            &percent.to_string(),
            4,
        );
    }
    canvas.text(WIDTH / 2.0, top + 47.0, "middle", key, 80);
    canvas.finish(top + 10.0, csv)
}
