//! A table of numbers by `from`, `to` and `class` that Tandem wrote, and a spreadsheet may have saved again.

use super::cells;
use super::header::{Column, Header};
use crate::input::decimal::may_group_thousands;
use crate::input::{Error, Invalid, Lines};
use std::path::Path;

/// Its header is found, and its cells are cut, as those of a trace are.
pub struct Table {
    lines: Lines,
    header: Header,
}

impl Table {
    /// Opens the file, and reads up to its header.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut lines = Lines::open(path)?;
        let header = Header::find(&mut lines, &[Column::From, Column::To, Column::Class])?;
        Ok(Self { lines, header })
    }

    /// The names of its columns, in lower case.
    pub fn names(&self) -> &[String] {
        self.header.names()
    }

    /// The next row that is not empty, with a cell for each column, and a point as the decimal mark.
    pub fn next_row(&mut self) -> Result<Option<Vec<String>>, Error> {
        let (delimiter, mut places) = (self.header.delimiter, Vec::new());
        while self.lines.advance()? {
            let line = self.lines.text();
            cells::split(line, delimiter, &mut places);
            let number = |cell: &str| {
                let is_doubtful = delimiter != b';' && may_group_thousands(cell, ',');
                let cell = if is_doubtful { cell.into() } else { cell.replace(',', ".") };
                cell.strip_suffix(".0").unwrap_or(&cell).to_owned()
            };
            let mut row: Vec<_> =
                places.drain(..).map(|place| number(cells::content(&line[place]))).collect();
            if row.iter().skip(self.header.width()).any(|cell| !cell.is_empty()) {
                let problem = "the row has more cells than the header";
                return Err(self.error(Invalid::new(problem, "write numbers with no thousands separator")));
            }
            if !row.iter().all(String::is_empty) {
                row.resize(self.header.width(), String::new());
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Places `fault` on the latest row.
    pub fn error(&self, fault: Invalid) -> Error {
        self.lines.error(fault)
    }
}
