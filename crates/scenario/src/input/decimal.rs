//! Decimal numbers, read exactly.

/// `digits` · 10^`exponent`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decimal {
    digits: u128,
    exponent: i32,
}

/// A number brought to a whole count of some small unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Count {
    /// The nearest count, or `u64::MAX` if it is larger than that.
    pub(crate) nearest: u64,
    pub(crate) exact: bool,
}

/// Digits past this are far below any unit, and dropping them leaves room to multiply by one.
const MOST_DIGITS: u128 = 10u128.pow(23);

impl Decimal {
    /// Reads `12`, `1.5`, `1,5`, `.5`, `1_000` or `1.5e3`. The caller decides whether a comma may be decimal.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.strip_prefix('+').unwrap_or(text);
        let mut number = Self { digits: 0, exponent: 0 };
        let (mut any_digit, mut in_fraction) = (false, false);
        for (index, byte) in text.bytes().enumerate() {
            match byte {
                b'0'..=b'9' if number.digits < MOST_DIGITS => {
                    number.digits = number.digits * 10 + u128::from(byte - b'0');
                    number.exponent -= i32::from(in_fraction);
                    any_digit = true;
                }
                b'0'..=b'9' => number.exponent += i32::from(!in_fraction),
                b'.' | b',' if !in_fraction => in_fraction = true,
                b'_' if any_digit => {}
                b'e' | b'E' => {
                    number.exponent += i32::from(text[index + 1..].parse::<i16>().ok()?);
                    break;
                }
                _ => return None,
            }
        }
        any_digit.then_some(number)
    }

    /// The float nearest to this number times 10^`shift`.
    pub(crate) fn to_f64(self, shift: i32) -> f64 {
        format!("{}e{}", self.digits, self.exponent + shift)
            .parse()
            .expect("digits and an exponent are a float")
    }

    /// This number times `factor`, which is below 10¹⁴ once its own trailing zeros are gone.
    pub(crate) fn times(mut self, mut factor: u64) -> Count {
        while factor.is_multiple_of(10) {
            factor /= 10;
            self.exponent += 1;
        }
        let product = self.digits * u128::from(factor);
        let (nearest, exact) = match 10u128.checked_pow(self.exponent.unsigned_abs()) {
            Some(power) if self.exponent >= 0 => (product.saturating_mul(power), true),
            Some(power) => ((product + power / 2) / power, product.is_multiple_of(power)),
            None if self.exponent > 0 && product > 0 => (u128::MAX, true),
            None => (0, product == 0),
        };
        Count { nearest: u64::try_from(nearest).unwrap_or(u64::MAX), exact }
    }
}

/// Whether `mark` in `text` could as well separate thousands as start a fraction, as in `1,500`.
pub(crate) fn may_group_thousands(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(before, after)| {
        (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && after.len() == 3
            && before.bytes().chain(after.bytes()).all(|byte| byte.is_ascii_digit())
    })
}
