//! A parsed condition, and its plain evaluation.

use super::test::{FieldTest, Operator};
#[cfg(test)]
use crate::fields::Value;

#[derive(Debug)]
pub(crate) enum Expression {
    Constant(Option<bool>),
    Test(String, FieldTest),
    /// Compares two fields.
    Compare(String, Operator, String),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
}

impl Expression {
    /// Whether it holds for the graph whose fields `value_of` gives.
    #[cfg(test)]
    pub fn holds<'a>(&self, value_of: &impl Fn(&str) -> Value<'a>) -> Option<bool> {
        let any_is = |wanted: bool, parts: &[Self]| {
            let mut so_far = Some(!wanted);
            for part in parts {
                match part.holds(value_of) {
                    Some(truth) if truth == wanted => return Some(wanted),
                    Some(_) => {}
                    None => so_far = None,
                }
            }
            so_far
        };
        match self {
            Self::Constant(truth) => *truth,
            Self::Test(field, test) => test.holds(&value_of(field)),
            Self::Compare(left, comparison, right) => {
                comparison.holds(&value_of(left), &value_of(right))
            }
            Self::Not(inner) => inner.holds(value_of).map(|truth| !truth),
            Self::And(parts) => any_is(false, parts),
            Self::Or(parts) => any_is(true, parts),
        }
    }

    /// The fields that it reads, once for each time that it names them.
    pub fn fields(&self) -> Vec<&str> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Test(field, _) => vec![field],
            Self::Compare(left, _, right) => vec![left, right],
            Self::Not(inner) => inner.fields(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::fields).collect(),
        }
    }
}
