//! Matches with their fields: rows in any order, and counts by value.

use serde::{Deserialize, Serialize};

use super::Rank;
use crate::fields::{Group, SortOrder, Value};
use crate::formats::RecordSpec;

/// What is wanted of a query's matches, beside their ids.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableLayout {
    pub select: Option<Vec<String>>,
    pub order_by: Option<(String, SortOrder)>,
    pub group_by: Option<String>,
    /// The order of the query's kind, which holds without `order_by`.
    pub ranking: Ranking,
    pub shards: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ranking {
    #[default]
    None,
    All,
    /// Only so many of the best are matches. Which they are is known once all shards are merged.
    Best(usize),
}

/// The part of a result that some segments give.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Table {
    /// In any order. They go one past the page, which tells that another follows.
    pub rows: Vec<MatchRow>,
    /// A value may stand more than once.
    pub groups: Vec<Group>,
}

impl Table {
    /// Rows and groups have any size, so a search's allowance of hits counts so many of their bytes as one.
    pub const BYTES_A_HIT: usize = 256;

    pub fn bytes(&self) -> usize {
        self.rows.iter().map(MatchRow::bytes).chain(self.groups.iter().map(Group::bytes)).sum()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct MatchRow {
    pub id: String,
    pub rank: Rank,
    pub mapping: Vec<Option<u32>>,
    /// The member of `order_by` that decides its place.
    pub key: Value<'static>,
    /// Its value of `group_by`, if the rows are counted only after the merge.
    pub group: Value<'static>,
    pub record: RecordSpec,
}

impl MatchRow {
    pub fn bytes(&self) -> usize {
        let texts = self.id.len() + self.key.text().len() + self.group.text().len();
        size_of::<Self>() + texts + size_of_val(&*self.mapping) + self.record.bytes()
    }
}
