//! The seam between the updater and the place where a collection is kept.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use crate::actors::{Change, ShardHost};
use crate::graph::{Contents, Graph};
use crate::protocol::Failure;

/// Where changes are made durable, on their way to the shards.
pub(crate) trait Log: Send + Sync {
    /// Resolves, with an outcome for each change, once they are durable and every later query will
    /// see them. Changes take effect in the order of the calls, whenever the futures are polled.
    /// If a future is dropped, the log may skip its changes.
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Vec<Result<(), Failure>>>;

    /// Decides for good what a collection holds, given its first valid graph, so it must fail for a
    /// graph that `append` would refuse. A log that cannot tell beforehand gives `None`, and the
    /// first graph that it stores decides. May block.
    fn settle_contents(&self, _id: &str, first: &Graph) -> Result<Option<Contents>, Failure> {
        Ok(Some(first.contents()))
    }
}

/// The log of a collection that lives in memory alone.
pub(crate) struct MemoryLog {
    pub shards: ShardHost,
}

impl Log for MemoryLog {
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Vec<Result<(), Failure>>> {
        let count = changes.len();
        let applied = self.shards.apply(changes, |_| None);
        applied.map(move |outcome| vec![outcome; count]).boxed()
    }
}
