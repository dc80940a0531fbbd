//! Which connected subgraphs are frequent.
//!
//! A job is a [`Coordinator`] and one [`Miner`] for each shard. Neither does I/O or starts a
//! thread. The coordinator sends every miner a [`Round`]: some frequent patterns, as a prefix tree
//! of minimum DFS codes, and the one-edge extensions of each that could be frequent too. Each miner
//! counts its graphs that hold each extension, and the sum of the counts decides what the next
//! round extends. No shard applies a threshold, so the result does not depend on the sharding.
//!
//! There is about one round for each edge of the largest pattern. Between rounds a miner keeps
//! only which graphs held each pattern, and recomputes embeddings in blocks that fit the cache. So
//! memory does not grow with their number, and any miner can answer any round, any number of times.

mod classes;
mod coordinator;
mod edge_counts;
pub(crate) mod embed;
mod extensions;
mod frontier;
mod messages;
mod miner;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use classes::{ClassRanking, Classes, Separation};
pub(crate) use coordinator::{Coordinator, MinedPattern, Outcome, Stop};
pub(crate) use messages::{Report, Round};
pub(crate) use miner::Miner;
pub(crate) use settings::{MinSupport, MiningSettings};
