//! A collection held in this process.

use std::fmt;
use std::num::NonZero;
use std::path::Path;

use pollster::block_on;

use super::{Answer, Error, Graph, Query};
use crate::actors::budget::MemoryBudget;
use crate::collection::{self, CollectionOptions, Location};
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

/// Graphs, in memory or in a data directory, with their index and the threads that search them.
///
/// The first graph decides whether it holds plain graphs or molecules. Every method blocks, and may
/// be called from many threads at once; searches that overlap share their work.
pub struct Collection(collection::Collection);

impl Collection {
    /// An empty collection in memory. Fails only if its threads cannot be started.
    pub fn new(options: &Options) -> Result<Self, Error> {
        Self::at(Location::Memory, options)
    }

    /// Opens a data directory, and creates it if it is absent. An update is on disk when its call
    /// returns. The directory is locked until the collection is dropped, which saves its index.
    ///
    /// An existing directory keeps the direction that it was created with: asking for
    /// [`directed`](Options::directed) edges of an undirected one is an error.
    pub fn open(directory: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        Self::at(Location::Directory(directory.as_ref().into()), options)
    }

    fn at(location: Location, &Options { directed, threads }: &Options) -> Result<Self, Error> {
        let mut options = CollectionOptions::default();
        options.requested.direction = directed.then_some(Direction::Directed);
        options.pipeline.threads = threads.map_or(options.pipeline.threads, NonZero::get);
        (options.pipeline.timeout, options.pipeline.max_timeout) = (None, None);
        options.pipeline.budget_bytes = MemoryBudget::UNLIMITED;
        collection::Collection::open(location, &options).map(Self).map_err(Error::opening)
    }

    /// Puts the graphs of a file in any format, and returns a warning for each record that it
    /// skipped or renamed. After an error, the graphs read so far stay.
    pub fn load(&self, file: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let options = self.0.read_options(ReadOptions::default());
        let reader =
            read_graphs(Input::Path(file.as_ref().into()), &options).map_err(Error::loading)?;
        let mut warnings = Vec::new();
        let records = reader.map(|chunk| {
            let chunk = chunk?;
            warnings.extend(chunk.warnings.iter().map(ToString::to_string));
            Ok(chunk)
        });
        let mut loader = self.0.loader();
        loader.load(records).map_err(Error::loading)?;
        warnings.extend(loader.tally().warning("giving each an id"));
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
        Ok(block_on(self.0.queries().get(id))
            .map_err(Error::refused)?
            .map(|graph| Graph(graph.with_all_fields())))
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
            let batch: Vec<_> = requests.by_ref().take(self.0.settings().batch_size).collect();
            let responses = block_on(self.0.queries().search(batch));
            answers.extend(responses.into_iter().map(Answer::of));
        }
        answers
    }

    fn update(&self, update: Update) -> Result<(), Error> {
        let acks = block_on(self.0.updater().update(vec![Ok(update)]));
        acks.into_iter()
            .find_map(|ack| ack.error)
            .map_or(Ok(()), |failure| Err(Error::refused(failure)))
    }
}

impl Drop for Collection {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl fmt::Debug for Collection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let schema = self.0.schema();
        formatter.debug_struct("Collection").field("schema", &schema).finish_non_exhaustive()
    }
}
