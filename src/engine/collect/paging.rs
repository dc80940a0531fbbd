//! Which of a query's matches are listed.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::engine::compare_ids;
use crate::fields::Value;

/// The count is always the total, whatever is listed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paging {
    /// How many ids to list.
    pub limit: Option<usize>,
    pub after: Option<Cursor>,
    pub mappings: bool,
}

/// What orders the matches of a ranked query, lowest first.
///
/// A distance is its own rank, and travels as that number. There is room for the bits of an `f64`,
/// which order as the number does if it is not negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Rank(u64);

impl Rank {
    pub fn of_distance(distance: u32) -> Self {
        Self(distance.into())
    }

    pub fn distance(self) -> u32 {
        self.0 as u32
    }
}

/// The order of ranked matches: equal ranks go by id.
pub(super) fn compare_ranked(a: (Rank, &str), b: (Rank, &str)) -> Ordering {
    a.0.cmp(&b.0).then_with(|| compare_ids(a.1, b.1))
}

impl Paging {
    pub(in crate::engine) fn is_past_cursor(&self, rank: Rank, id: &str) -> bool {
        self.after
            .as_ref()
            .is_none_or(|after| compare_ranked((rank, id), (after.rank, &after.id)).is_gt())
    }
}

/// The last match of a page. It names a graph, not a position, so it stays valid across updates,
/// restarts and nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub(super) rank: Rank,
    pub(in crate::engine) id: String,
    /// Its value of `order_by`, if the query has that.
    pub key: Option<Value<'static>>,
}

impl Cursor {
    pub(super) fn ranked(rank: Rank, id: &str) -> Self {
        Self { rank, id: id.to_owned(), key: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`after` must be the `next` of an earlier result")]
pub(crate) struct InvalidCursor;

impl fmt::Display for Cursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) => serde_json::json!([key, self.id]).fmt(formatter),
            None => write!(formatter, "{}:{}", self.rank.0, self.id),
        }
    }
}

impl FromStr for Cursor {
    type Err = InvalidCursor;

    fn from_str(text: &str) -> Result<Self, InvalidCursor> {
        if text.starts_with('[') {
            let (key, id) = serde_json::from_str(text).map_err(|_| InvalidCursor)?;
            return Ok(Self { rank: Rank::default(), id, key: Some(key) });
        }
        let (distance, id) = text.split_once(':').ok_or(InvalidCursor)?;
        Ok(Self::ranked(Rank::of_distance(distance.parse().map_err(|_| InvalidCursor)?), id))
    }
}
