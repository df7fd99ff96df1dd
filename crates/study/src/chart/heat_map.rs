//! A grid of values, shown as shades.

use crate::chart::canvas::{Canvas, widest};
use crate::chart::text::Csv;
use crate::chart::{Axis, Figure, shade};

const SIDE: f64 = 448.0;
const SHADES: usize = 64;
/// Up to this many cells, each shows its value under the pointer.
const HINTED: usize = 4096;

/// Cells by row and column. One that is never set stays blank. Beyond about 128 a side, group them first.
#[derive(Clone, Debug)]
pub struct HeatMap {
    title: String,
    value: Axis,
    rows: (String, Vec<String>),
    columns: (String, Vec<String>),
    cells: Vec<(usize, usize, f64)>,
}

impl HeatMap {
    /// A blank map. `rows` and `columns` are each a title and the labels.
    pub fn new(title: &str, value: Axis, rows: (&str, Vec<String>), columns: (&str, Vec<String>)) -> Self {
        let (rows, columns) = ((rows.0.into(), rows.1), (columns.0.into(), columns.1));
        Self { title: title.into(), value, rows, columns, cells: Vec::new() }
    }

    /// Gives a cell its value. `row` and `column` count into the labels.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        if value.is_finite() {
            self.cells.push((row, column, value));
        }
    }

    /// The SVG and the CSV, which has a row per cell that is set.
    pub fn draw(&self) -> Figure {
        let ((row_title, rows), (column_title, columns)) = (&self.rows, &self.columns);
        let mut canvas = Canvas::new(&self.title);
        let (left, top) = (40.0 + widest(rows.iter()).min(90.0), canvas.top);
        let (width, height) =
            (SIDE / columns.len().max(1) as f64, (SIDE / rows.len().max(1) as f64).min(56.0));
        let bottom = top + (height * rows.len() as f64).max(168.0);
        let height = (bottom - top) / rows.len().max(1) as f64;
        let scale = self.value.fit(self.cells.iter().map(|cell| cell.2), bottom, top);

        let mut csv = Csv::new([row_title, column_title, &self.value.heading()]);
        canvas.add(r#"<g shape-rendering="crispEdges">"#);
        for &(row, column, value) in &self.cells {
            let (x, y) = (left + column as f64 * width, top + row as f64 * height);
            let fill = shade((bottom - scale.nearest(value)) / (bottom - top));
            if self.cells.len() <= HINTED {
                let hint = format!("{} → {}: {}", rows[row], columns[column], self.value.show(value));
                canvas.block([x, y, width, height], &fill, &hint);
            } else {
                canvas.add(format!(
                    r#"<path d="M{x:.2} {y:.2}h{width:.2}v{height:.2}H{x:.2}" fill="{fill}"/>"#
                ));
            }
            csv.row([&rows[row], &columns[column], &self.value.cell(value)]);
        }
        let (key, band) = (left + SIDE + 18.0, (bottom - top) / SHADES as f64);
        for step in 0..SHADES {
            let (y, fill) = (bottom - step as f64 * band, shade((step as f64 + 0.5) / SHADES as f64));
            canvas.add(format!(r#"<path d="M{key} {y:.2}h14v-{band:.2}h-14" fill="{fill}"/>"#));
        }
        canvas.add(format!(
            r##"<path d="M{left} {top}h{SIDE}V{bottom}H{left}z" fill="none" stroke="#777"/></g>"##
        ));

        for (y, label) in &scale.ticks {
            canvas.text(key + 19.0, y + 4.0, "start", label, 10);
        }
        canvas.upright(
            key + 44.0 + widest(scale.ticks.iter().map(|tick| &tick.1)),
            (top + bottom) / 2.0,
            &scale.title,
        );
        for (row, label) in rows.iter().enumerate().step_by(every(18.0, height)) {
            canvas.text(left - 7.0, top + (row as f64 + 0.5) * height + 4.0, "end", label, 13);
        }
        for (column, label) in columns.iter().enumerate().step_by(every(widest(columns.iter()) + 12.0, width))
        {
            canvas.text(left + (column as f64 + 0.5) * width, bottom + 17.0, "middle", label, 13);
        }
        canvas.upright(20.0, (top + bottom) / 2.0, row_title);
        canvas.text(left + SIDE / 2.0, bottom + 38.0, "middle", column_title, 60);
        canvas.finish(bottom, csv)
    }
}

/// How many cells of size `cell` go to a label that needs `room`.
fn every(room: f64, cell: f64) -> usize {
    ((room / cell).ceil() as usize).next_power_of_two()
}
