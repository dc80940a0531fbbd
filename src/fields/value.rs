//! The value of a field, and how values compare.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::number::{DecimalMark, Number};

/// What joins the members of a list in a format that has only text.
const MEMBER_SEPARATOR: &str = ";";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Value<'a> {
    /// The field is absent.
    #[default]
    Null,
    Bool(bool),
    /// As it was written, so that `1.50` goes back into a file as `1.50`.
    Number(Cow<'a, str>),
    Text(Cow<'a, str>),
    /// Of booleans, numbers and texts.
    List(Vec<Value<'a>>),
}

/// A value's place in an order. Numbers come first, with the texts that read as one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortKey<'a> {
    Number(Number),
    Text(Cow<'a, str>),
}

impl SortKey<'_> {
    pub fn into_owned(self) -> SortKey<'static> {
        match self {
            Self::Number(number) => SortKey::Number(number),
            Self::Text(text) => SortKey::Text(text.into_owned().into()),
        }
    }
}

impl<'a> Value<'a> {
    /// The value of a table's cell, or of any other text in a file.
    pub fn of_cell(text: &'a str, mark: DecimalMark) -> Self {
        match text {
            "" => Self::Null,
            _ if Number::is_plain(text.trim(), mark) => Self::Number(text.into()),
            _ => Self::Text(text.into()),
        }
    }

    /// The value itself, unless it is null or a list.
    pub fn members(&self) -> &[Self] {
        match self {
            Self::Null => &[],
            Self::List(members) => members,
            one => std::slice::from_ref(one),
        }
    }

    /// The number that it reads as. A boolean is 0 or 1.
    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Bool(bool) => Some(Number::Integer((*bool).into())),
            Self::Number(text) => Number::parse_stored(text),
            Self::Text(text) => Number::parse(text),
            Self::Null | Self::List(_) => None,
        }
    }

    /// What a text format writes.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Null => "".into(),
            Self::Bool(bool) => (if *bool { "true" } else { "false" }).into(),
            Self::Number(text) | Self::Text(text) => Cow::Borrowed(text),
            Self::List(members) => {
                members.iter().map(Self::text).collect::<Vec<_>>().join(MEMBER_SEPARATOR).into()
            }
        }
    }

    /// The boolean that a text spells, as spreadsheets and pandas write them.
    pub(super) fn spelt_bool(&self) -> Option<Self> {
        let Self::Text(text) = self else { return None };
        let spells = |bool: &Self| text.eq_ignore_ascii_case(&bool.text());
        [Self::Bool(false), Self::Bool(true)].into_iter().find(spells)
    }

    /// Compares two members. Two texts compare as texts, even if both read as numbers.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Bool(_), _) if let Some(bool) = other.spelt_bool() => self.compare(&bool),
            (_, Self::Bool(_)) if let Some(bool) = self.spelt_bool() => bool.compare(other),
            _ => self.sort_key().cmp(&other.sort_key()),
        }
    }

    /// That of a member.
    pub fn sort_key(&self) -> SortKey<'_> {
        self.number().map_or_else(|| SortKey::Text(self.text()), SortKey::Number)
    }

    /// That of a member, or nothing for null.
    pub fn optional_sort_key(&self) -> Option<SortKey<'_>> {
        (*self != Self::Null).then(|| self.sort_key())
    }

    /// Whether it is a number that a message would spell in another way.
    pub(super) fn has_own_spelling(&self) -> bool {
        matches!(self, Self::Number(text) if self.number().is_some_and(|it| it.to_string() != *text))
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(bool) => Value::Bool(bool),
            Self::Number(text) => Value::Number(text.into_owned().into()),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::List(members) => Value::List(members.into_iter().map(Self::into_owned).collect()),
        }
    }
}

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
        Self::Number(number.to_string().into())
    }
}
