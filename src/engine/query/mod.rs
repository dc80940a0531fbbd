//! The kinds of query, a file for each, and the traits that they implement.
//!
//! Each kind filters its candidates and verifies what is left. With
//! [`IndexLevel::None`](crate::index::IndexLevel::None) no filter runs and every pair is verified,
//! which is what tests compare the filters with.

pub(crate) mod constrained;
pub(crate) mod exact;
pub(crate) mod identity;
pub(crate) mod missing_edges;
mod nested;
mod pigeonhole;
mod request;
mod seam;
pub(crate) mod similar;
pub(crate) mod subgraph;
pub(crate) mod supergraph;
pub(crate) mod tanimoto;
mod unpack;

pub(super) use nested::NestedSearch;
pub(crate) use request::SearchRequest;
pub(crate) use seam::{Flow, Plan, Preparation, Query, Search, SearchSink, SearchStats};
