//! The counts of `group_by`.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Number, Value};

/// How many matches have one value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Group {
    /// Null for the matches that lack the field.
    #[schema(value_type = serde_json::Value)]
    pub value: Value<'static>,
    pub count: u64,
}

impl Group {
    /// About what it takes, in memory or encoded.
    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + self.value.text().len()
    }
}

#[derive(Default)]
pub(crate) struct Groups {
    counts: HashMap<Value<'static>, u64>,
    bytes: usize,
}

impl Groups {
    /// Counts so many graphs that have this value. A list counts once for each distinct member.
    pub fn add(&mut self, value: &Value<'_>, count: u64) {
        let members = if let Value::List(members) = value {
            &members[..]
        } else {
            std::slice::from_ref(value)
        };
        for value in members.iter().map(spelt_one_way).collect::<foldhash::HashSet<_>>() {
            let bytes = 2 * size_of::<Group>() + value.text().len();
            let known = self.counts.entry(value).or_default();
            self.bytes += if *known == 0 { bytes } else { 0 };
            *known += count;
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// In any order.
    pub fn into_vec(self) -> Vec<Group> {
        self.counts.into_iter().map(|(value, count)| Group { value, count }).collect()
    }

    /// Equal counts go by value, with null last.
    pub fn largest_first(self) -> Vec<Group> {
        let mut groups = self.into_vec();
        groups.sort_by_cached_key(|Group { value, count }| {
            let key = value.optional_sort_key().map(|key| key.into_owned());
            let spelling = (matches!(value, Value::Text(_)), value.text().into_owned());
            (Reverse(*count), key.is_none(), key, spelling)
        });
        groups
    }
}

/// `1.50` and `1.5` are one group, and so are `2.0` and `2`.
fn spelt_one_way(value: &Value<'_>) -> Value<'static> {
    match (value, value.number()) {
        (Value::Number(_), Some(Number::Float(float)))
            if float.fract() == 0.0 && float.abs() < i64::MAX as f64 =>
        {
            Number::Integer(float as i128).into()
        }
        (Value::Number(_), Some(number)) => number.into(),
        _ => value.clone().into_owned(),
    }
}
