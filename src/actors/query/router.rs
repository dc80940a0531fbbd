//! The seam between a pipeline and the owners of its shards.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::RwLock;

use crate::actors::job::ReplySink;
use crate::actors::{Job, ShardHost};

/// Carries every [`Job`] to the owners of its shards, on this node or on others.
///
/// An owner first applies every update that the job must see, and waits until it has. Then it calls
/// [`ShardHost::execute`]. Replies go to `sink` or, if they come from another node, to the
/// coordinator's `deliver`. Jobs and replies may be lost, repeated and reordered on the way.
pub(crate) trait Router: Send + Sync {
    /// Must not block.
    fn route(&self, job: Job, sink: ReplySink);

    /// How long shards may be silent before they are asked again, if anything can be lost.
    fn ask_again_after(&self) -> Option<Duration>;

    /// Whether this node answers for every shard at present.
    fn is_local(&self) -> bool {
        false
    }

    /// Has other nodes call [`ShardHost::cancel`]. On this node the queries' own flags do that.
    fn cancel(&self, _job: u64, _places: Vec<u32>) {}
}

/// A cluster puts its own router here after the actors have started.
pub(super) type SharedRouter = Arc<RwLock<Arc<dyn Router>>>;

/// For a node that holds every shard.
pub(in crate::actors) struct LocalRouter(pub ShardHost);

impl Router for LocalRouter {
    fn route(&self, job: Job, sink: ReplySink) {
        self.0.execute(job, sink);
    }

    fn ask_again_after(&self) -> Option<Duration> {
        None
    }

    fn is_local(&self) -> bool {
        true
    }
}
