//! What all charts share: the title, the legend, the axes and the SVG around them.

use crate::chart::Figure;
use crate::chart::axis::Scale;
use crate::chart::text::{Csv, escape, shorten};

pub(crate) const WIDTH: f64 = 720.0;
pub(crate) const RIGHT: f64 = WIDTH - 32.0;
/// A generous mean width of a letter. The reader's font is not known.
const LETTER: f64 = 7.2;
const LONGEST_LABEL: usize = 36;
const GRID: &str = "#e2e2e2";

/// A drawing that grows downwards.
pub(crate) struct Canvas {
    title: String,
    body: String,
    /// Where the next part begins.
    pub(crate) top: f64,
}

impl Canvas {
    pub(crate) fn new(title: &str) -> Self {
        let body =
            format!(r#"<text x="12" y="22" font-size="14" font-weight="600">{}</text>"#, label(title, 84));
        Self { title: title.into(), body, top: 40.0 }
    }

    pub(crate) fn add(&mut self, markup: impl AsRef<str>) {
        self.body.push_str(markup.as_ref());
    }

    pub(crate) fn text(&mut self, x: f64, y: f64, anchor: &str, text: &str, most: usize) {
        self.add(format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
            label(text, most)
        ));
    }

    /// A box that shows `hint` under the pointer.
    pub(crate) fn block(&mut self, [x, y, width, height]: [f64; 4], fill: &str, hint: &str) {
        let place = format!(r#"x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}""#);
        self.add(format!(r#"<rect {place} fill="{fill}"><title>{}</title></rect>"#, escape(hint)));
    }

    /// Rows of names, each after its sample, which is drawn around the origin.
    pub(crate) fn legend(&mut self, entries: &[(&str, String)]) {
        let mut x = 12.0;
        for (name, sample) in entries {
            let width = 42.0 + LETTER * name.chars().count().min(80) as f64;
            if x > 12.0 && x + width > WIDTH {
                (x, self.top) = (12.0, self.top + 18.0);
            }
            self.add(format!(r#"<g transform="translate({:.1} {})">{sample}</g>"#, x + 11.0, self.top));
            self.text(x + 28.0, self.top + 4.0, "start", name, 80);
            x += width;
        }
        if !entries.is_empty() {
            self.top += 22.0;
        }
    }

    /// A legend of filled boxes in the palette's order.
    pub(crate) fn swatches<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        let swatch =
            |index| format!(r#"<path d="M-3-6h12v12h-12z" fill="{}"/>"#, crate::chart::colour(index));
        self.legend(&names.enumerate().map(|(index, name)| (name, swatch(index))).collect::<Vec<_>>());
    }

    /// Grid lines down to `bottom`, with labels and the title below.
    pub(crate) fn x_axis(&mut self, scale: &Scale, left: f64, bottom: f64) {
        let most = ((RIGHT - left) / LETTER) as usize / scale.ticks.len().max(1);
        for (x, text) in &scale.ticks {
            self.add(format!(r#"<path d="M{x:.1} {}V{bottom}" stroke="{GRID}"/>"#, self.top));
            self.text(*x, bottom + 17.0, "middle", text, most.max(11));
        }
        self.add(format!(r##"<path d="M{left} {}V{bottom}H{RIGHT}" fill="none" stroke="#777"/>"##, self.top));
        self.text((left + RIGHT) / 2.0, bottom + 38.0, "middle", &scale.title, 80);
    }

    pub(crate) fn y_axis(&mut self, scale: &Scale, left: f64, bottom: f64) {
        for (y, text) in &scale.ticks {
            self.add(format!(r#"<path d="M{left} {y:.1}H{RIGHT}" stroke="{GRID}"/>"#));
            self.text(left - 7.0, y + 4.0, "end", text, LONGEST_LABEL);
        }
        self.upright(20.0, (self.top + bottom) / 2.0, &scale.title);
    }

    pub(crate) fn upright(&mut self, x: f64, y: f64, text: &str) {
        let turn = format!("translate({x:.1} {y:.1}) rotate(-90)");
        self.add(format!(r#"<text transform="{turn}" text-anchor="middle">{}</text>"#, label(text, 48)));
    }

    /// Names rows of `height` from the top down. Returns the left and the bottom of the room beside them.
    pub(crate) fn rows(&mut self, names: &[String], height: f64) -> (f64, f64) {
        let left = 20.0 + widest(names.iter());
        for (index, name) in names.iter().enumerate() {
            self.text(left - 7.0, self.top + (index as f64 + 0.5) * height + 4.0, "end", name, LONGEST_LABEL);
        }
        (left, self.top + names.len() as f64 * height)
    }

    /// Ends the drawing, with room for an axis under `bottom`.
    pub(crate) fn finish(self, bottom: f64, csv: Csv) -> Figure {
        let (height, title, body) = ((bottom + 50.0).ceil(), escape(&self.title), self.body);
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" \
             height=\"{height}\" role=\"img\" aria-label=\"{title}\" font-family=\"system-ui, sans-serif\" \
             font-size=\"12\" fill=\"#222\"><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n"
        );
        Figure { title: self.title, svg, csv: csv.finish() }
    }
}

/// The room that the longest of `labels` needs.
pub(crate) fn widest<'a>(labels: impl Iterator<Item = &'a String>) -> f64 {
    (LETTER * labels.map(|label| label.chars().count()).max().unwrap_or(0).min(LONGEST_LABEL) as f64).ceil()
}

/// The content of a text element. What had to be shortened shows whole under the pointer.
fn label(text: &str, most: usize) -> String {
    let short = shorten(text, most);
    if short == text { escape(text) } else { format!("<title>{}</title>{}", escape(text), escape(&short)) }
}
