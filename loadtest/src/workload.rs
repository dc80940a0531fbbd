//! The requests to send, and the answers to expect.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::Error;
use crate::options::{Encoding, Options};
use crate::transport::{Message, Reply};

/// Updates put and delete this many ids over and over, so the collection stays the same size.
pub const OWN_GRAPHS: usize = 256;

pub struct Workload {
    pub queries: Vec<Query>,
    /// The start of the ids of this run's graphs.
    prefix: String,
    graph: Value,
    encoding: Encoding,
}

pub struct Query {
    pub id: String,
    pub message: Message,
    /// The count that `--expect` gives.
    pub known_count: Option<u64>,
    /// What the service answered before the run.
    pub at_rest: Answer,
    /// Whether the graph that updates put changes the answer.
    pub sees_updates: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    pub count: Option<u64>,
    digest: u64,
}

impl Answer {
    pub fn of(reply: &Reply) -> Self {
        let mut hasher = DefaultHasher::new();
        (&reply.ids, &reply.distances).hash(&mut hasher);
        Self { count: reply.count, digest: hasher.finish() }
    }
}

impl Query {
    pub fn accepts(&self, reply: &Reply) -> bool {
        match (self.sees_updates, self.at_rest.count, reply.count) {
            (true, Some(least), Some(count)) => {
                (least..=least + OWN_GRAPHS as u64).contains(&count)
            }
            _ => Answer::of(reply) == self.at_rest,
        }
    }
}

impl Workload {
    pub fn read(options: &Options) -> Result<Self, Error> {
        let mut counts = HashMap::new();
        if let Some(path) = &options.expect {
            for (id, result) in read_lines(path)? {
                counts.extend(result.get("count").and_then(Value::as_u64).map(|count| (id, count)));
            }
        }
        let mut queries = Vec::new();
        for (id, mut query) in read_lines(&options.queries)? {
            let known_count = counts.get(&id).copied();
            if options.expect.is_some() && known_count.is_none() {
                return Err(Error::Usage(format!("--expect has no count for query {id:?}")));
            }
            query.insert("id".into(), id.clone().into());
            query.remove("reply_to");
            if let Some(limit) = options.limit {
                query.entry("limit").or_insert(limit.into());
            }
            let message = Message { updates: None, body: options.encoding.encode(&query.into()) };
            queries.push(Query {
                id,
                message,
                known_count,
                at_rest: Answer::default(),
                sees_updates: false,
            });
        }
        if queries.is_empty() {
            return Err(Error::Usage(format!("{} holds no query", options.queries.display())));
        }
        Ok(Self::new(queries, options))
    }

    pub fn new(queries: Vec<Query>, options: &Options) -> Self {
        let prefix = format!("loadtest-{:08x}-", fastrand::u32(..));
        Self { queries, prefix, graph: options.update_graph.clone(), encoding: options.encoding }
    }

    pub fn put(&self, number: usize) -> Message {
        self.update(number, json!({"op": "put", "graph": self.graph}))
    }

    pub fn delete(&self, number: usize) -> Message {
        self.update(number, json!({"op": "delete"}))
    }

    pub fn id_prefix(&self) -> &str {
        &self.prefix
    }

    fn update(&self, number: usize, mut update: Value) -> Message {
        let id = format!("{}{number}", self.prefix);
        update["id"] = id.clone().into();
        Message { updates: Some(id), body: self.encoding.encode(&update) }
    }
}

/// A JSON object, with its id or else its position.
type Line = (String, Map<String, Value>);

fn read_lines(path: &Path) -> Result<Vec<Line>, Error> {
    let text = std::fs::read_to_string(path)
        .map_err(|source| Error::File { path: path.into(), source })?;
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    let read = |(position, (line, text)): (usize, (usize, &str))| {
        let object: Map<String, Value> =
            serde_json::from_str(text).map_err(|error| Error::Line {
                path: path.into(),
                line,
                cause: format!("expected a JSON object: {error}"),
            })?;
        let id = match object.get("id") {
            Some(Value::String(id)) => id.clone(),
            Some(Value::Number(id)) => id.to_string(),
            _ => position.to_string(),
        };
        Ok((id, object))
    };
    (1..).zip(lines.filter(|(_, text)| !text.trim().is_empty())).map(read).collect()
}
