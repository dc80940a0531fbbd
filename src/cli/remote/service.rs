//! What the commands ask of a running service, whichever way they reach it.

use crate::actors::LoadTally;
use crate::cli::CliError;
use crate::formats::Record;
use crate::graph::Graph;
use crate::protocol::{Request, Response};
use crate::store::CollectionSchema;

pub(crate) struct Remote {
    pub schema: CollectionSchema,
    /// Kafka's topics do not tell.
    pub graphs: Option<u64>,
    /// It is on Kafka, in the format of the first release.
    pub awaits_upgrade: bool,
    pub transport: Box<dyn Transport>,
}

pub(crate) type GraphSink<'a> = &'a mut dyn FnMut(&str, &Graph) -> Result<(), CliError>;

pub(crate) trait Transport {
    /// A result for each request, in order.
    fn search(&self, requests: &[Request]) -> Result<Vec<Response>, CliError>;

    /// Returns once all the records are acknowledged.
    fn put_all(
        &self,
        records: Vec<Record>,
        schema: CollectionSchema,
    ) -> Result<LoadTally, CliError>;

    /// Hands every graph to `sink`. Up to `threads` parse them.
    fn export(
        &self,
        schema: CollectionSchema,
        threads: usize,
        sink: GraphSink,
    ) -> Result<(), CliError>;
}

impl Remote {
    /// The first graph decides the contents of an empty collection, so later files are read for them.
    pub fn put_all(&mut self, records: Vec<Record>) -> Result<LoadTally, CliError> {
        let Some(first) = records.first() else { return Ok(LoadTally::default()) };
        self.schema.contents.get_or_insert(first.graph.contents());
        self.transport.put_all(records, self.schema)
    }
}
