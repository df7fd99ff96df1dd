//! From a frame's bytes to its fabric ports and class. Pure functions, which any bytes may be given to.

mod headers;
#[cfg(test)]
mod tests;

pub use headers::{Field, Headers};

use primitives::{Port, PortSet};

/// The values of one header field that a rule matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    /// The field. A frame without it does not match.
    pub field: Field,
    /// The lowest value.
    pub first: u128,
    /// The highest, which is not below `first`.
    pub last: u128,
}

/// Gives the frames that meet all its conditions an ingress, an egress or a class. Where it names several, the
/// values of its first condition are cut into as many equal parts, which go to them in rising order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rule {
    /// With none, it matches every frame.
    pub conditions: Vec<Condition>,
    /// Ingress ports, or none to leave that open.
    pub from: PortSet,
    /// Egress ports, likewise.
    pub to: PortSet,
    /// Classes, likewise.
    pub classes: Vec<u8>,
}

/// What the rules say of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    /// Its ingress port.
    pub from: Option<Port>,
    /// Its egress port.
    pub to: Option<Port>,
    /// Its class.
    pub class: Option<u8>,
}

/// Takes each of the three from the last of `rules` that matches `frame` and gives it.
#[inline]
pub fn classify(rules: &[Rule], frame: &[u8]) -> Choice {
    let (headers, mut choice) = (Headers::of(frame), Choice::default());
    for rule in rules.iter().rev() {
        if rule.conditions.iter().all(|condition| condition.offset(&headers).is_some()) {
            choice.from = choice.from.or_else(|| rule.pick(rule.from.as_slice(), &headers));
            choice.to = choice.to.or_else(|| rule.pick(rule.to.as_slice(), &headers));
            choice.class = choice.class.or_else(|| rule.pick(&rule.classes, &headers));
        }
    }
    choice
}

impl Condition {
    /// How far above `first` the frame's value is, if it matches.
    #[inline]
    fn offset(&self, headers: &Headers) -> Option<u128> {
        headers.get(self.field)?.checked_sub(self.first).filter(|&offset| offset <= self.last - self.first)
    }
}

impl Rule {
    #[inline]
    fn pick<T: Copy>(&self, among: &[T], headers: &Headers) -> Option<T> {
        let ([_, _, ..], Some(condition)) = (among, self.conditions.first()) else {
            return among.first().copied();
        };
        // The top 32 bits decide, which keeps the division to one word.
        let span = condition.last - condition.first;
        let shift = 96_u32.saturating_sub(span.leading_zeros());
        let (offset, values) = ((condition.offset(headers)? >> shift) as u64, (span >> shift) as u64 + 1);
        Some(among[(offset * among.len() as u64 / values) as usize])
    }
}
