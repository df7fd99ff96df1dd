//! A table for the page or the terminal.

use scenario::input::printable;
use std::fmt::{self, Display};

/// Rows of text under headings.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) headings: Vec<String>,
    /// How many columns at the left are names and not figures.
    pub(crate) names: usize,
    pub(crate) rows: Vec<Vec<String>>,
    /// How many further rows there would be.
    pub(crate) left_out: usize,
}

impl Table {
    pub(crate) fn new(
        headings: impl IntoIterator<Item = impl ToString>,
        names: usize,
        mut rows: impl Iterator<Item = Vec<String>>,
        most: usize,
    ) -> Self {
        let headings = headings.into_iter().map(|heading| heading.to_string()).collect();
        Self { headings, names, rows: rows.by_ref().take(most).collect(), left_out: rows.count() }
    }
}

impl Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let lines = [&self.headings].into_iter().chain(&self.rows);
        let lines: Vec<Vec<String>> =
            lines.map(|line| line.iter().map(|cell| printable(cell)).collect()).collect();
        let width =
            |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).min(60);
        let widths: Vec<usize> = (0..self.headings.len()).map(width).collect();
        for line in &lines {
            let cells: Vec<_> =
                line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
            writeln!(out, "{}", cells.join("  ").trim_end())?;
        }
        if self.left_out > 0 { writeln!(out, "and {} more", self.left_out) } else { Ok(()) }
    }
}
