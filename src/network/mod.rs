//! What reaches what in one large graph.
//!
//! One index of two-hop [`labels`] answers reach, distance and path ([`path_finder`]) as well as
//! typed [`pattern`]s. Answers are exact however little memory the labels are given: what they
//! leave open, a search decides.

mod answer;
mod draft;
mod indexed;
mod labels;
mod names;
mod path_finder;
mod pattern;
mod query;
mod read;
mod registry;
mod saved;
mod source;
#[cfg(test)]
mod tests;
mod topology;

pub(crate) use indexed::{Ends, Network, NetworkStats};
pub(crate) use pattern::Matches;
pub(crate) use query::{NetworkAnswer, NetworkError, NetworkPattern, NetworkQuery, Rows};
pub(crate) use registry::Networks;
pub(crate) use source::{NetworkFormat, NetworkSource, OpenError};
