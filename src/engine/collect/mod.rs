//! From a segment's matches to a shard's page of them, and from all pages to an answer.

mod answer;
mod by_id;
mod by_rank;
mod collector;
mod id_list;
mod paging;
mod table;
mod tabular;
mod top_k;

pub(crate) use answer::{Answer, Mapping, Partial};
pub(super) use by_id::ById;
pub(super) use by_rank::ByRank;
pub(crate) use collector::{Collector, Detail, Findings, ShardPage};
pub(crate) use id_list::IdList;
pub(crate) use paging::{Cursor, InvalidCursor, Paging, Rank};
pub(crate) use table::{MatchRow, Ranking, Table, TableLayout};
pub(super) use tabular::Tabular;
pub(super) use top_k::TopKThreshold;
