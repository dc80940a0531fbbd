//! A collection held in this process.

use std::fmt;
use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;

use super::{Answer, Error, Graph, Query};
use crate::actors::transfer::Loader;
use crate::actors::{DEFAULT_SHARDS, MemoryLog, Pipeline, PipelineSettings, Updater, block_on};
use crate::engine::{Catalog, IndexLevel, Schema};
use crate::formats::{Input, ReadOptions, read_graphs};
use crate::graph::Direction;
use crate::protocol::Update;

/// How to set up a [`Collection`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether edges have a direction.
    pub directed: bool,
    /// The most threads that match. By default, one for each core.
    pub threads: Option<NonZero<usize>>,
}

/// Graphs in memory, with their index and the threads that search them.
///
/// The first graph decides whether it holds plain graphs or molecules. Every method blocks, and may
/// be called from many threads at once; searches that overlap share their work.
pub struct Collection {
    pipeline: Pipeline,
    updater: Updater,
}

impl Collection {
    /// An empty collection. Fails only if its threads cannot be started.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let direction = Direction::from_flag(options.directed);
        let schema = Schema { direction, shards: DEFAULT_SHARDS, index: IndexLevel::default() };
        let mut settings =
            PipelineSettings { timeout: None, max_timeout: None, ..Default::default() };
        settings.threads = options.threads.map_or(settings.threads, NonZero::get);
        let pipeline = Pipeline::start(Catalog::new(schema, None), settings).map_err(Error::new)?;
        pipeline.install_empty_shards();
        let updater = Updater::new(&pipeline, Arc::new(MemoryLog::new(pipeline.clone())));
        Ok(Self { pipeline, updater })
    }

    /// Puts the graphs of a file in any format, and returns a warning for each record that it
    /// skipped or renamed. After an error, the graphs read so far stay.
    pub fn load(&self, file: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let options = ReadOptions {
            direction: self.pipeline.catalog().schema().direction,
            contents: self.pipeline.catalog().contents(),
            threads: self.pipeline.settings().threads,
            ..ReadOptions::default()
        };
        let reader =
            read_graphs(Input::Path(file.as_ref().into()), &options).map_err(Error::new)?;
        let mut warnings = Vec::new();
        let records = reader.map(|chunk| {
            let chunk = chunk?;
            warnings.extend(chunk.warnings.iter().map(ToString::to_string));
            Ok(chunk.records)
        });
        Loader::new(&self.updater).load(records).map_err(Error::new)?;
        Ok(warnings)
    }

    /// Adds or replaces a graph. Every search that starts afterwards sees it.
    pub fn put(&self, id: impl Into<String>, graph: Graph) -> Result<(), Error> {
        self.update(Update::put(id, graph.0))
    }

    /// Removes a graph, if it is there.
    pub fn delete(&self, id: impl Into<String>) -> Result<(), Error> {
        self.update(Update::delete(id))
    }

    /// The graph with this id; a molecule comes back as the text that it was put as.
    pub fn get(&self, id: &str) -> Result<Option<Graph>, Error> {
        Ok(block_on(self.pipeline.get(id)).map_err(Error::new)?.map(Graph))
    }

    /// Answers one query.
    pub fn search(&self, query: Query) -> Result<Answer, Error> {
        self.search_all([query]).swap_remove(0)
    }

    /// Answers queries in order. This is several times faster than asking them one by one.
    pub fn search_all(
        &self,
        queries: impl IntoIterator<Item = Query>,
    ) -> Vec<Result<Answer, Error>> {
        let mut requests = queries.into_iter().map(Query::into_message).peekable();
        let mut answers = Vec::new();
        while requests.peek().is_some() {
            let batch: Vec<_> =
                requests.by_ref().take(self.pipeline.settings().batch_size).collect();
            let credits = block_on(self.pipeline.reserve(batch.len()));
            answers
                .extend(block_on(self.pipeline.search(credits, batch)).into_iter().map(Answer::of));
        }
        answers
    }

    fn update(&self, update: Update) -> Result<(), Error> {
        let acks = block_on(self.updater.update(vec![Ok(update)]));
        acks.into_iter()
            .find_map(|ack| ack.error)
            .map_or(Ok(()), |failure| Err(Error::new(failure)))
    }
}

impl fmt::Debug for Collection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let schema = self.pipeline.catalog().schema();
        formatter.debug_struct("Collection").field("schema", &schema).finish_non_exhaustive()
    }
}
