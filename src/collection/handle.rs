//! An open collection.

use std::sync::Arc;

use super::CollectionError;
use super::backend::Backend;
use crate::actors::{LoadError, Loader, Merging, Pipeline, PipelineSettings};
use crate::actors::{QueryCoordinator, ShardHost, Updater};
use crate::chem::Semantics;
use crate::engine::Occasion;
use crate::formats::{ReadError, ReadOptions, RecordBatch};
use crate::store::CollectionSchema;

/// Its threads end when it is dropped. One that is durable should be [closed](Self::close) first.
pub(crate) struct Collection {
    pipeline: Pipeline,
    updater: Updater,
    backend: Arc<dyn Backend>,
}

impl Collection {
    pub(super) fn new(pipeline: Pipeline, backend: Arc<dyn Backend>) -> Self {
        let updater = Updater::new(&pipeline.shards, Arc::clone(&backend).log());
        Self { pipeline, updater, backend }
    }

    pub fn queries(&self) -> &QueryCoordinator {
        &self.pipeline.queries
    }

    pub fn updater(&self) -> &Updater {
        &self.updater
    }

    /// The shards that this node holds.
    pub fn shards(&self) -> &ShardHost {
        &self.pipeline.shards
    }

    pub fn settings(&self) -> &PipelineSettings {
        self.shards().settings()
    }

    pub fn schema(&self) -> CollectionSchema {
        let catalog = self.shards().catalog();
        let (direction, shards) = (catalog.schema().direction, catalog.schema().shards);
        CollectionSchema { direction, shards, contents: catalog.contents() }
    }

    /// Completes the options about a file with what the collection decides.
    pub fn read_options(&self, file: ReadOptions) -> ReadOptions {
        let CollectionSchema { direction, contents, .. } = self.schema();
        let PipelineSettings { threads, limits, .. } = *self.settings();
        let (contents, drops_fields) = (contents.or(file.contents), self.awaits_upgrade());
        ReadOptions { direction, contents, drops_fields, threads, limits, ..file }
    }

    /// Whether it is on Kafka, in the format of the first release.
    pub fn awaits_upgrade(&self) -> bool {
        self.shards().catalog().semantics() != Semantics::Current
    }

    /// How many graphs there are, if every shard answers.
    pub async fn count_graphs(&self) -> Option<u64> {
        self.queries().stats().await.into_iter().map(|shard| Some(shard?.graphs)).sum()
    }

    /// For one file.
    pub fn loader(&self) -> Loader<'_> {
        Loader::counting(&self.updater, self.queries())
    }

    /// Loads a collection in memory that will have no other update, and leaves it in few segments.
    pub fn fill(
        &self,
        chunks: impl Iterator<Item = Result<RecordBatch, ReadError>>,
    ) -> Result<(), LoadError> {
        Loader::new(&self.updater).load(chunks)?;
        self.shards().merge_all(Occasion::Filled);
        self.shards().set_merging(Merging::Never);
        Ok(())
    }

    pub fn is_durable(&self) -> bool {
        self.backend.is_durable()
    }

    /// Whether a file with this fingerprint has been loaded in full, in any run and on any node.
    pub fn was_loaded(&self, fingerprint: &str) -> Result<bool, CollectionError> {
        self.backend.was_loaded(fingerprint)
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), CollectionError> {
        self.backend.mark_loaded(fingerprint)
    }

    /// Starts the upkeep of the index and, on Kafka, begins to take requests.
    pub fn begin_serving(&self) -> Result<(), CollectionError> {
        // What `--load` or a rebuild has brought is saved before the node says that it is ready.
        self.shards().merge_all(Occasion::Lull);
        self.shards().keep_mined_index_fresh(&self.pipeline.health)?;
        self.backend.begin_serving(&self.updater);
        Ok(())
    }

    /// Whether the log, which may be on other machines, lets this node answer.
    pub fn is_ready(&self) -> bool {
        self.backend.is_ready()
    }

    /// Why the collection can no longer answer, if one of its actors or threads has died.
    pub fn fault(&self) -> Option<String> {
        self.pipeline.health.fault()
    }

    /// Resolves to the [`fault`](Self::fault).
    pub async fn failed(&self) -> String {
        self.pipeline.health.failed().await
    }

    /// On Kafka: hands the shards over, answers the requests taken, and commits their offsets.
    pub fn stop_serving(&self) {
        self.backend.stop_serving();
    }

    /// Saves snapshots, and lets go of the directory or the shards. It blocks.
    pub fn close(&self) {
        self.backend.close();
    }
}
