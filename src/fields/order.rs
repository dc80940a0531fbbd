//! The order of `order_by`.

use std::cmp::Ordering;

use super::names::unquoted_name;
use super::{SortKey, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SortOrder {
    #[default]
    Ascending,
    Descending,
}

impl SortOrder {
    /// Cuts `price desc` into the field and its order. The name may be quoted, as in a condition.
    pub fn split(text: &str) -> (String, Self) {
        let text = text.trim();
        let (name, order) = match text.rsplit_once(char::is_whitespace) {
            Some((name, word)) if word.eq_ignore_ascii_case("desc") => (name, Self::Descending),
            Some((name, word)) if word.eq_ignore_ascii_case("asc") => (name, Self::Ascending),
            _ => (text, Self::Ascending),
        };
        (unquoted_name(name.trim_end()), order)
    }

    /// Nulls come last either way.
    pub fn compare(self, a: Option<&SortKey<'_>>, b: Option<&SortKey<'_>>) -> Ordering {
        match (a.zip(b), self) {
            (Some((a, b)), Self::Ascending) => a.cmp(b),
            (Some((a, b)), Self::Descending) => b.cmp(a),
            (None, _) => a.is_none().cmp(&b.is_none()),
        }
    }

    /// A list goes by the member that comes first.
    pub fn first_member<'v, 'a>(self, value: &'v Value<'a>) -> &'v Value<'a> {
        let compare =
            |a: &&Value, b: &&Value| self.compare(Some(&a.sort_key()), Some(&b.sort_key()));
        value.members().iter().min_by(compare).unwrap_or(&Value::Null)
    }
}
