//! Numbers, and which texts are numbers.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

/// No float keeps more significant digits.
const FLOAT_DIGITS: usize = 17;
/// Up to here, a float holds every integer.
const EXACT_INTEGERS: u128 = 1 << f64::MANTISSA_DIGITS;

/// Integers stay apart from floats, so that long ids compare exactly. A float is never NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Integer(i128),
    Float(f64),
}

/// What may stand before the fraction of a number in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    PointOrComma,
}

impl Number {
    /// The number that a text reads as, even if it is not [plainly](Self::is_plain) one.
    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        // Rust would also read `inf` and `nan`.
        if !digits.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return None;
        }
        text.parse().map(Self::Integer).ok().or_else(|| text.parse().map(Self::Float).ok())
    }

    /// Like [`parse`](Self::parse), and it may be padded, or have a comma for its point.
    pub(super) fn parse_stored(text: &str) -> Option<Self> {
        Self::parse(text).or_else(|| Self::parse(&text.trim().replacen(',', ".", 1)))
    }

    /// Whether a file's text can be taken for a number without damage. Codes such as `007`, `+4471`
    /// and `12E3` cannot, nor can more digits than a message's number holds.
    pub(super) fn is_plain(text: &str, mark: DecimalMark) -> bool {
        let text = match mark {
            DecimalMark::PointOrComma if text.contains(',') => text.replacen(',', ".", 1).into(),
            _ => Cow::from(text),
        };
        let Some(number) = Self::parse(&text) else { return false };
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, ""));
        let is_padded = matches!(mantissa.as_bytes(), [b'0', b'0'..=b'9', ..]);
        let is_fraction = mantissa.contains('.') || exponent.starts_with(['-', '+']);
        let digits = mantissa.trim_matches(['0', '.']).bytes().filter(u8::is_ascii_digit).count();
        !is_padded
            && match number {
                Self::Integer(integer) => {
                    !text.starts_with('+')
                        && (i128::from(i64::MIN)..=i128::from(u64::MAX)).contains(&integer)
                }
                Self::Float(float) => {
                    is_fraction
                        && !mantissa.ends_with('.')
                        && digits <= FLOAT_DIGITS
                        && (float.is_normal() || digits == 0)
                }
            }
    }

    /// The same number as a float, if there is one.
    pub fn exact_float(self) -> Option<f64> {
        match self {
            Self::Float(float) => Some(float),
            Self::Integer(integer) => {
                (integer.unsigned_abs() <= EXACT_INTEGERS).then_some(integer as f64)
            }
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => integer.fmt(f),
            // Unlike `Display`, this keeps the `.0` and writes very large and small ones briefly.
            Self::Float(float) => write!(f, "{float:?}"),
        }
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding zero turns a negative zero into zero.
        let floats = |a: f64, b: f64| (a + 0.0).total_cmp(&(b + 0.0));
        match (*self, *other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(&b),
            (Self::Float(a), Self::Float(b)) => floats(a, b),
            (Self::Integer(a), Self::Float(b)) => floats(a as f64, b).then(a.cmp(&(b as i128))),
            (Self::Float(_), Self::Integer(_)) => other.cmp(self).reverse(),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}
