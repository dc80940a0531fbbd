//! The seam between a pipeline and the owners of its shards.

use std::time::Duration;

use super::{Job, Pipeline};

/// Carries every [`Job`] to the owners of its shards, on this node or on others.
///
/// An owner first applies every update that the job must see, and waits until it has. Then it calls
/// [`Pipeline::execute`], and the replies go to [`Pipeline::deliver`] on the node that asked. Jobs
/// and replies may be lost, repeated and reordered on the way.
pub(crate) trait Router: Send + Sync {
    /// Must not block.
    fn route(&self, job: Job, pipeline: &Pipeline);

    /// How long shards may be silent before they are asked again, if anything can be lost.
    fn ask_again_after(&self) -> Option<Duration>;
}

/// For a node that holds every shard.
pub(super) struct LocalRouter;

impl Router for LocalRouter {
    fn route(&self, job: Job, pipeline: &Pipeline) {
        pipeline.execute_locally(job);
    }

    fn ask_again_after(&self) -> Option<Duration> {
        None
    }
}
