//! One line of a connection matrix, as words.

use super::bare;
use crate::input::trace::cells;
use crate::input::{Invalid, quoted};

/// In lower case, with no blanks around an arrow. In a line with blanks, a comma within a word is a decimal mark.
pub(super) fn words(line: &str) -> Vec<String> {
    let line = bare(line).to_lowercase().replace('"', "");
    let line = line.split("->").map(str::trim).collect::<Vec<_>>().join("->");
    let by_commas = !line.contains(|c: char| c.is_whitespace() || c == ';');
    let words = line.split(|c: char| c.is_whitespace() || c == ';' || by_commas && c == ',');
    words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The `key value` pairs of a line, from which the known ones are taken.
pub(super) struct Pairs<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Pairs<'a> {
    pub(super) fn new(words: &[&'a str]) -> Result<Self, Invalid> {
        let pair = |pair: &[&'a str]| match *pair {
            [key, value] if key.starts_with(char::is_alphabetic) => Ok((key, value)),
            _ => Err(Invalid::new(
                format!("{} is not a key with a value", quoted(&pair.join(" "))),
                "write pairs such as \"size 2000000\"",
            )),
        };
        words.chunks(2).map(pair).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn text(&mut self, key: &str) -> Result<Option<&'a str>, Invalid> {
        let mut values = self.0.extract_if(.., |pair| pair.0 == key).map(|pair| pair.1);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(Invalid::new(format!("{key} is given twice"), "give it once")),
        }
    }

    pub(super) fn whole(&mut self, key: &str) -> Result<Option<u64>, Invalid> {
        self.text(key)?.map(cells::whole).transpose()
    }

    /// The keys that were not taken.
    pub(super) fn rest(self) -> impl Iterator<Item = &'a str> {
        self.0.into_iter().map(|pair| pair.0)
    }
}
