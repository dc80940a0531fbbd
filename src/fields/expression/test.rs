//! A test of one value against constants.

use std::cmp::Ordering;

use super::like::LikePattern;
use crate::fields::{Number, SortKey, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Operator {
    /// The same comparison, with its sides exchanged.
    pub(super) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            symmetric => symmetric,
        }
    }

    fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::AtMost => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::AtLeast => ordering.is_ge(),
        }
    }

    pub fn holds(self, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
        let accepts = |a: &Value| right.members().iter().any(|b| self.accepts(a.compare(b)));
        (*left != Value::Null && *right != Value::Null).then(|| left.members().iter().any(accepts))
    }
}

/// It holds for a list if it holds for a member. No constant is null or a list.
#[derive(Debug)]
pub(crate) enum FieldTest {
    IsNull,
    Compare(Operator, Value<'static>),
    Between(Value<'static>, Value<'static>),
    /// Made by [`FieldTest::one_of`].
    In(Vec<Value<'static>>),
    Like(LikePattern),
}

/// The floats from `least` to `most`, or all others.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NumberRange {
    pub least: f64,
    pub most: f64,
    pub is_negated: bool,
}

/// Values that could be equal have the same key.
fn lookup_key<'a>(value: &'a Value<'_>) -> SortKey<'a> {
    value
        .spelt_bool()
        .and_then(|bool| bool.number())
        .map_or_else(|| value.sort_key(), SortKey::Number)
}

impl FieldTest {
    /// The choices are sorted, since a list of ids may be long.
    pub(super) fn one_of(mut choices: Vec<Value<'static>>) -> Self {
        choices.sort_unstable_by(|a, b| lookup_key(a).cmp(&lookup_key(b)));
        choices.dedup();
        Self::In(choices)
    }

    pub fn holds(&self, value: &Value<'_>) -> Option<bool> {
        let accepts = |member: &Value<'_>| match self {
            Self::IsNull => false,
            Self::Compare(comparison, constant) => comparison.accepts(member.compare(constant)),
            Self::Between(low, high) => member.compare(low).is_ge() && member.compare(high).is_le(),
            Self::In(choices) => {
                let key = lookup_key(member);
                let first = choices.partition_point(|choice| lookup_key(choice) < key);
                let mut alike = choices[first..].iter().take_while(|it| lookup_key(it) == key);
                alike.any(|choice| member.compare(choice).is_eq())
            }
            Self::Like(pattern) => pattern.matches(&member.text()),
        };
        match value {
            Value::Null => matches!(self, Self::IsNull).then_some(true),
            _ => Some(value.members().iter().any(accepts)),
        }
    }

    /// Whether it holds for a [`Value::Number`], unless that depends on how the number is spelt.
    pub fn holds_for_number(&self, number: Number) -> Option<bool> {
        let key = SortKey::Number(number);
        match self {
            Self::Like(_) => None,
            Self::In(choices) => {
                let first = choices.partition_point(|choice| lookup_key(choice) < key);
                let mut alike = choices[first..].iter().take_while(|it| lookup_key(it) == key);
                Some(alike.any(|choice| choice.sort_key() == key))
            }
            _ => self.holds(&number.into()),
        }
    }

    /// The one [`Value::Text`] for which it holds, if it is a test of equality with that.
    pub fn only_text(&self) -> Option<&str> {
        match self {
            Self::Compare(Operator::Equal, Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    /// The [`Value::Number`]s for which it holds, if their floats alone decide that.
    pub fn number_range(&self) -> Option<NumberRange> {
        const INFINITY: f64 = f64::INFINITY;
        // Every text is above every number.
        let float = |constant: &Value| match constant.number() {
            Some(number) => number.exact_float(),
            None => Some(INFINITY),
        };
        let (least, most) = match self {
            Self::IsNull => (INFINITY, -INFINITY),
            Self::Between(low, high) => (float(low)?, float(high)?),
            Self::Compare(comparison, constant) => match (comparison, float(constant)?) {
                (Operator::Equal | Operator::NotEqual, it) => (it, it),
                (Operator::Less, it) => (-INFINITY, it.next_down()),
                (Operator::AtMost, it) => (-INFINITY, it),
                (Operator::Greater, it) => (it.next_up(), INFINITY),
                (Operator::AtLeast, it) => (it, INFINITY),
            },
            Self::In(_) | Self::Like(_) => return None,
        };
        let is_negated = matches!(self, Self::Compare(Operator::NotEqual, _));
        Some(NumberRange { least, most, is_negated })
    }
}
