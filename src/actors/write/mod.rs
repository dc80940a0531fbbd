//! Writes: the updater validates a change, and a log makes it durable and hands it to the shards.

mod committer;
mod loader;
mod log;
mod tally;
#[cfg(test)]
mod tests;
mod updater;
mod worker;

pub(crate) use committer::Committer;
pub(crate) use loader::{LoadError, Loader};
pub(crate) use log::{Log, MemoryLog};
pub(crate) use tally::LoadTally;
pub(crate) use updater::Updater;
