//! Cuts a CSV record into cells, and reads numbers from them.
//!
//! The `csv` crate wants its delimiter before the header is found, bounds no record, and takes a quote after a
//! space as text.

use crate::decimal::{Decimal, may_group_thousands};
use crate::{Invalid, quoted};
use std::ops::Range;

/// Fills `cells` with the place of each cell of `record`. False if the record ends inside quotes.
/// A `delimiter` of a space stands for any run of blanks.
pub(super) fn split(record: &str, delimiter: u8, cells: &mut Vec<Range<usize>>) -> bool {
    cells.clear();
    let (mut start, mut in_quotes, mut opened) = (0, false, false);
    for (index, byte) in record.bytes().enumerate() {
        if byte == b'"' {
            opened = opened || record[start..index].trim_end().is_empty();
            in_quotes ^= opened;
        } else if byte == delimiter && !in_quotes {
            if delimiter != b' ' || start < index {
                cells.push(start..index);
            }
            (start, opened) = (index + 1, false);
        }
    }
    cells.push(start..record.len());
    !in_quotes
}

/// A cell without its padding and quotes.
#[inline]
pub(super) fn content(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

/// Reads `1518`, or `1518.0` as a data frame writes it.
#[inline]
pub(super) fn whole(cell: &str) -> Result<u64, Invalid> {
    cell.parse().or_else(|_| {
        let grouped = may_group_thousands(cell, ',') || may_group_thousands(cell, '.');
        let count =
            Decimal::parse(cell).map(|number| number.times(1)).filter(|count| count.exact && !grouped);
        count.map(|count| count.nearest).ok_or_else(|| unreadable(cell, "a whole number", "64"))
    })
}

#[cold]
fn unreadable(cell: &str, wanted: &str, example: &str) -> Invalid {
    let problem = match cell {
        "" => "the cell is empty".into(),
        _ if cell.starts_with('-') => format!("{} is negative", quoted(cell)),
        _ => format!("{} is not {wanted}", quoted(cell)),
    };
    Invalid::new(problem, format!("write {wanted} such as {example}, with no unit or thousands separator"))
}

/// Reads times, and holds a file to one decimal mark so that a thousands separator is not taken for one.
pub(super) struct Times {
    mark: Option<char>,
    /// Semicolons separate cells where the comma is the decimal mark.
    comma_is_usual: bool,
}

impl Times {
    pub(super) fn new(delimiter: u8) -> Self {
        Self { mark: None, comma_is_usual: delimiter == b';' }
    }

    /// Nanoseconds as picoseconds. Finer digits, such as the noise of a printed float, round to the nearest.
    pub(super) fn picoseconds(&mut self, cell: &str) -> Result<u64, Invalid> {
        let number =
            Decimal::parse(cell).ok_or_else(|| unreadable(cell, "a number of nanoseconds", "1250.5"))?;
        let mark = cell.bytes().find(|byte| matches!(byte, b'.' | b',')).map(char::from);
        if let Some(mark) = mark.filter(|_| mark != self.mark) {
            let doubt = match self.mark {
                Some(_) => Some("has another decimal mark than the times before it"),
                None => (!self.comma_is_usual && may_group_thousands(cell, ','))
                    .then_some("has a comma that could mark thousands or a fraction"),
            };
            if let Some(doubt) = doubt {
                let mend = "write every time with a decimal point and no thousands separator";
                return Err(Invalid::new(format!("{} {doubt}", quoted(cell)), mend));
            }
            self.mark = Some(mark);
        }
        Ok(number.times(1000).nearest)
    }
}
