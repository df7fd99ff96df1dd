//! Feeds TOML values to serde. Unlike the `toml` crate's own deserializer it keeps the key of a fault, words it
//! with a fix, takes a number from text and text from a number, and ignores the letter case of a choice.

use crate::input::{Invalid, nearest, quoted};
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Expected, Unexpected, Visitor};
use std::fmt::{self, Display};
use toml::Value;

/// An error of any deserializer, from which this one recovers both the problem and the fix.
pub(crate) fn reject<E: de::Error>(fault: Invalid) -> E {
    E::custom(format_args!("{}{FIX_MARK}{}", fault.problem, fault.fix))
}

/// Reads a `value` that a key took whole, so as to look at it first.
pub(crate) fn reread<T: DeserializeOwned, E: de::Error>(value: &Value) -> Result<T, E> {
    T::deserialize(Node(value)).map_err(|fault| reject(fault.invalid))
}

const FIX_MARK: &str = "\n  help: ";

/// On a fault, gives its key too.
pub(super) fn read<T: DeserializeOwned>(
    root: &Value,
    home: fn(&str) -> Option<String>,
) -> Result<T, (String, Invalid)> {
    T::deserialize(Node(root)).map_err(|Fault { path, mut invalid, unknown_key }| {
        if let Some(fix) = path.last().filter(|_| unknown_key).and_then(|name| home(name)) {
            invalid.fix = fix;
        }
        (path.join("."), invalid)
    })
}

#[derive(Debug)]
struct Fault {
    path: Vec<String>,
    invalid: Invalid,
    unknown_key: bool,
}

impl Fault {
    fn new(problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { path: Vec::new(), invalid: Invalid::new(problem, fix), unknown_key: false }
    }

    fn under(mut self, step: impl ToString) -> Self {
        self.path.insert(0, step.to_string());
        self
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.invalid.fmt(f)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: Display>(message: T) -> Self {
        let message = message.to_string();
        let (problem, fix) = message.rsplit_once(FIX_MARK).unwrap_or((&message, "see docs/reference.md"));
        Self::new(problem, fix)
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        Self::new(format!("{found} does not fit here"), format!("write {expected}"))
    }

    fn unknown_variant(word: &str, choices: &'static [&'static str]) -> Self {
        let all = choices.join(", ");
        let fix = nearest(word, choices.iter().copied()).map_or(format!("use one of: {all}"), |near| {
            format!("did you mean \"{near}\"? The choices are: {all}")
        });
        Self::new(format!("{} is not supported", quoted(word)), fix)
    }

    fn unknown_field(name: &str, keys: &'static [&'static str]) -> Self {
        let fix = nearest(name, keys.iter().copied())
            .map_or(format!("the keys here are: {}", keys.join(", ")), |near| {
                format!("did you mean \"{near}\"?")
            });
        Self { unknown_key: true, ..Self::new("there is no such key", fix) }
    }

    fn missing_field(name: &'static str) -> Self {
        Self::new("this key has no default", format!("add {name} to the entry")).under(name)
    }
}

#[derive(Clone, Copy)]
struct Node<'a>(&'a Value);

impl Node<'_> {
    fn text(self) -> Option<String> {
        match self.0 {
            Value::String(text) => Some(text.clone()),
            Value::Array(_) | Value::Table(_) => None,
            scalar => Some(scalar.to_string()),
        }
    }

    fn mismatch(self, wanted: &str, fix: impl Into<String>) -> Fault {
        let found = match self.0 {
            Value::Array(_) => "a list".into(),
            Value::Table(_) => "a section".into(),
            _ => quoted(&self.text().unwrap_or_default()),
        };
        Fault::new(format!("{found} is not {wanted}"), fix)
    }

    fn whole(self, least: i64, most: i64) -> Result<i64, Fault> {
        let text = self.text().unwrap_or_default().replace('_', "");
        let number = text.trim().strip_suffix(".0").unwrap_or(text.trim()).parse().ok();
        number.filter(|number| (least..=most).contains(number)).ok_or_else(|| {
            let fix = if least == 0 { "write a smaller number" } else { "write a number nearer to 0" };
            match number {
                Some(number) if number < 0 && least == 0 => self.mismatch("0 or more", "write 0 or more"),
                Some(_) => self.mismatch("in range", fix),
                None => self.mismatch("a whole number in range", "write a number such as 4, with no unit"),
            }
        })
    }
}

macro_rules! whole_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            visitor.visit_i64(self.whole(<$type>::MIN as i64, <$type>::MAX.try_into().unwrap_or(i64::MAX))?)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Node<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Value::String(text) => visitor.visit_str(text),
            Value::Integer(number) => visitor.visit_i64(*number),
            Value::Float(number) => visitor.visit_f64(*number),
            Value::Boolean(flag) => visitor.visit_bool(*flag),
            Value::Datetime(date) => visitor.visit_string(date.to_string()),
            Value::Array(list) => visitor.visit_seq(Entries(list.iter().enumerate())),
            Value::Table(table) => visitor.visit_map(Keys(table.iter().rev().collect())),
        }
    }

    whole_numbers!(deserialize_u8: u8, deserialize_u16: u16, deserialize_u32: u32, deserialize_u64: u64);
    whole_numbers!(deserialize_i32: i32, deserialize_i64: i64);

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = self.text().ok_or_else(|| self.mismatch("a number", "write one such as 1.5"))?;
        visitor.visit_f64(crate::input::quantity::parse_number(&text).map_err(reject)?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let flag = self.text().and_then(|text| text.trim().to_lowercase().parse().ok());
        visitor.visit_bool(flag.ok_or_else(|| self.mismatch("true or false", "write true or false"))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_string(self.text().ok_or_else(|| self.mismatch("a single value", "give one value"))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let fix = match self.0 {
            Value::Array(_) => return self.deserialize_any(visitor),
            Value::Table(_) => {
                "head each entry with double brackets, [[…]]; in --set, number it, as in traffic.0.load"
            }
            _ => "write it in brackets: [\"a\", \"b\"]",
        };
        Err(self.mismatch("a list", fix))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let Value::Table(table) = self.0 else {
            let fix = format!("head it with single brackets, and set its keys: {}", keys.join(", "));
            return Err(self.mismatch("a section", fix));
        };
        // Unknown keys go last: beside an unsupported choice, that choice is the fault to report.
        let mut pending: Vec<_> = table.iter().rev().collect();
        pending.sort_by_key(|(name, _)| keys.contains(&name.as_str()));
        visitor.visit_map(Keys(pending))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let fix = || format!("use one of: {}", choices.join(", "));
        let word = self.text().ok_or_else(|| self.mismatch("a single value", fix()))?;
        let plain = |word: &str| word.to_lowercase().replace([' ', '-', '_'], "");
        let choice = choices.iter().copied().find(|choice| plain(choice) == plain(&word));
        visitor.visit_enum(StrDeserializer::new(choice.unwrap_or(&word)))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 f32 char str bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct map identifier
        ignored_any
    }
}

struct Entries<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let read = |(index, value)| seed.deserialize(Node(value)).map_err(|fault| fault.under(index));
        self.0.next().map(read).transpose()
    }
}

/// The keys of a table that are still to be read, last first.
struct Keys<'a>(Vec<(&'a String, &'a Value)>);

impl<'de> de::MapAccess<'de> for Keys<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some((name, _)) = self.0.last() else { return Ok(None) };
        seed.deserialize(StrDeserializer::<Fault>::new(name)).map(Some).map_err(|fault| fault.under(name))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let (name, value) = self.0.pop().expect("serde asks for a key before its value");
        seed.deserialize(Node(value)).map_err(|fault| fault.under(name))
    }
}
