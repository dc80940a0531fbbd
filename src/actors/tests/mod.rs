//! The pipeline as every ingress uses it.

mod faults;
mod fields;
mod load;
mod model;
mod searching;

use std::sync::Arc;

use pollster::block_on;
use serde_json::{Value, json};

use super::*;
use crate::engine::{Catalog, IndexLevel, Schema};
use crate::graph::{Direction, Limits};
use crate::protocol::{Ack, Encoding, Refusal, Request, Response, Status, decode};

const SCHEMA: Schema =
    Schema { direction: Direction::Undirected, shards: 4, index: IndexLevel::Fragments };

/// A pipeline that holds all its shards in memory, spoken to in JSON.
struct TestNode {
    pipeline: Pipeline,
    updater: Updater,
}

impl TestNode {
    fn start(schema: Schema, settings: PipelineSettings) -> Self {
        let pipeline = Pipeline::start(Catalog::new(schema, None), settings).unwrap();
        pipeline.shards.install_empty_shards();
        let log = MemoryLog { shards: pipeline.shards.clone() };
        Self { updater: Updater::new(&pipeline.shards, Arc::new(log)), pipeline }
    }

    /// Holds `count` graphs of one edge, with the ids `g0`, `g1` and so on.
    fn with_edges(count: usize, settings: PipelineSettings) -> Self {
        let node = Self::start(SCHEMA, settings);
        (0..count).for_each(|number| node.put(&format!("g{number}"), edge()));
        node
    }

    fn update(&self, updates: Value) -> Vec<Ack> {
        let record = updates.to_string();
        let decoded = decode(record.as_bytes(), Encoding::Json, &Limits::default()).unwrap();
        block_on(self.updater.update(decoded.messages))
    }

    fn put(&self, id: &str, graph: Value) {
        let acks = self.update(json!({"op": "put", "id": id, "graph": graph}));
        assert_eq!(acks[0].error, None);
    }

    fn messages(&self, queries: Value) -> Vec<Result<Request, Refusal>> {
        let record = queries.to_string();
        decode(record.as_bytes(), Encoding::Json, &Limits::default()).unwrap().messages
    }

    fn begin(&self, queries: Value) -> impl Future<Output = Vec<Response>> + use<> {
        self.pipeline.queries.search(self.messages(queries))
    }

    /// A request from the client with this number. Nothing is admitted yet.
    fn request(&self, client: u8, queries: Value) -> query::OrderedResults {
        let requester = budget::Requester::Http(Some([127, 0, 0, client].into()));
        let account = self.pipeline.queries.budget().account(requester, Arc::default());
        let mut results = query::OrderedResults::new(&self.pipeline.queries, account);
        results.extend(self.messages(queries));
        results
    }

    fn ask(&self, query: Value) -> Response {
        block_on(self.begin(query)).remove(0)
    }
}

fn edge() -> Value {
    json!({"vertices": ["A", "B"], "edges": [[0, 1, "x"]]})
}

fn ids(response: &Response) -> Vec<String> {
    response.ids.as_ref().unwrap().iter().map(String::from).collect()
}

/// Long enough that no test meets a deadline by accident on a busy machine.
fn patient() -> PipelineSettings {
    let timeout = Some(std::time::Duration::from_secs(120));
    PipelineSettings { threads: 2, timeout, ..PipelineSettings::default() }
}
