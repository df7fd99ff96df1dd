//! Bars. They lie on their side, which leaves room for long names.

use crate::chart::canvas::{Canvas, RIGHT};
use crate::chart::text::Csv;
use crate::chart::{Axis, Figure, colour};

/// A row per name, and in it a bar per series: side by side, or stacked.
#[derive(Clone, Debug)]
pub struct Bars {
    title: String,
    axis: Axis,
    rows: Vec<String>,
    series: Vec<(String, Vec<f64>)>,
    stacked: bool,
}

impl Bars {
    /// Rows with no bars yet.
    pub fn new(title: &str, axis: Axis, rows: impl IntoIterator<Item = impl ToString>) -> Self {
        let rows = rows.into_iter().map(|row| row.to_string()).collect();
        Self { title: title.into(), axis: axis.including(0.0), rows, series: Vec::new(), stacked: false }
    }

    /// Adds a series, with a value per row. NaN leaves a bar out.
    pub fn with(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().chain(std::iter::repeat(f64::NAN)).take(self.rows.len());
        self.series.push((name.into(), values.collect()));
        self
    }

    /// Lays each row's bars end to end.
    pub fn stacked(self) -> Self {
        Self { stacked: true, ..self }
    }

    /// The series, start and end of each bar in `row`.
    fn bars(&self, row: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        let values = self.series.iter().map(move |(_, values)| values[row]).enumerate();
        values.filter(|(_, value)| value.is_finite()).scan(0.0, |end, (index, value)| {
            let start = if self.stacked { *end } else { 0.0 };
            *end = start + value;
            Some((index, start, *end))
        })
    }

    /// The SVG and the CSV, which has a row per bar.
    pub fn draw(&self) -> Figure {
        let mut canvas = Canvas::new(&self.title);
        if self.series.len() > 1 {
            canvas.swatches(self.series.iter().map(|(name, _)| &**name));
        }
        let lanes = if self.stacked { 1 } else { self.series.len().max(1) };
        let thickness = if lanes == 1 { 20.0 } else { 13.0 };
        let height = lanes as f64 * thickness + 10.0;
        let (left, bottom) = canvas.rows(&self.rows, height);
        let ends = (0..self.rows.len()).flat_map(|row| self.bars(row)).map(|(_, _, end)| end);
        // The room on the right is for the value of the longest bar.
        let scale = self.axis.fit(ends, left, RIGHT - 48.0);
        canvas.x_axis(&scale, left, bottom);
        let mut csv = Csv::new(["name", "series", &self.axis.heading()]);
        for (row, name) in self.rows.iter().enumerate() {
            let mut bars = self.bars(row).peekable();
            while let Some((index, start, end)) = bars.next() {
                let (series, values) = &self.series[index];
                let (from, to) = (scale.nearest(start), scale.nearest(end));
                let y = canvas.top + row as f64 * height + 5.0 + (index % lanes) as f64 * thickness;
                let hint = format!("{name}, {series}: {}", self.axis.show(values[row]));
                canvas.block([from.min(to), y, (to - from).abs(), thickness - 1.0], colour(index), &hint);
                if !self.stacked || bars.peek().is_none() {
                    canvas.text(
                        from.max(to) + 5.0,
                        y + thickness / 2.0 + 3.5,
                        "start",
                        &self.axis.show(end),
                        16,
                    );
                }
                csv.row([name, series, &self.axis.cell(values[row])]);
            }
        }
        canvas.finish(bottom, csv)
    }
}
