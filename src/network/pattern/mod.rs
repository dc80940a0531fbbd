//! Patterns: rows of distinct, typed vertices that paths connect.
//!
//! A pattern is split into links, each answered through the W-table, and joined one place at a time
//! in an order chosen by cost. Rows come one by one in a fixed order, so a cursor is just the last
//! row, and memory does not grow with their number.

mod checked;
mod components;
mod count;
mod hub_table;
mod join;
mod links;
mod marks;
mod matches;
mod plan;

pub(super) use hub_table::HubTable;
pub(crate) use matches::Matches;
pub(super) use matches::STEPS_BETWEEN_READINGS;
