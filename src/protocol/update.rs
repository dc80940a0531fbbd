//! Updates and their acks.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::decode::Message;
use super::fields::MessageFields;
use super::{Failure, Op, RecordSource, Refusal, Status};
use crate::formats::GraphSpec;

/// One change to the collection.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub(crate) struct Update {
    pub op: Op,
    pub id: String,
    /// What a `put` stores.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<GraphSpec>,
}

impl Update {
    pub fn put(id: impl Into<String>, graph: GraphSpec) -> Self {
        Self { op: Op::Put, id: id.into(), graph: Some(graph) }
    }

    pub fn delete(id: impl Into<String>) -> Self {
        Self { op: Op::Delete, id: id.into(), graph: None }
    }

    pub fn refuse(self, error: Failure) -> Refusal {
        Refusal { id: Some(self.id), op: Some(self.op), ..error.into() }
    }

    fn assemble(
        op: Result<Option<Op>, Failure>,
        id: Result<Option<String>, Failure>,
        mut fields: MessageFields,
    ) -> Result<Self, Failure> {
        let (op, id, graph) = (op?, id?, fields.take_graph()?);
        fields.finish()?;
        let op =
            op.ok_or_else(|| Failure::invalid_request("an update needs `op`: put or delete"))?;
        let id = id.ok_or_else(|| Failure::invalid_request("an update needs an `id`"))?;
        match (op, &graph) {
            (Op::Put, None) => Err(Failure::invalid_request("a put needs a `graph`")),
            (Op::Delete, Some(_)) => Err(Failure::invalid_request("a delete takes no `graph`")),
            _ => Ok(Self { op, id, graph }),
        }
    }
}

impl Message for Update {
    fn from_fields(mut fields: MessageFields) -> Result<Self, Refusal> {
        let (op, id) = (fields.take_word("op"), fields.take_id("id"));
        Self::assemble(op.clone(), id.clone(), fields).map_err(|error| Refusal {
            id: id.ok().flatten(),
            op: op.ok().flatten(),
            ..error.into()
        })
    }
}

/// The answer to an update. `ok` means that it is durable, and that every later query sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Ack {
    /// Null if the update had no readable id.
    pub id: Option<String>,
    pub op: Option<Op>,
    pub status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<RecordSource>,
    /// Whether its id had a graph, if its record on Kafka asked and the shards could tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced: Option<bool>,
}

impl Ack {
    pub fn new(id: String, op: Op, outcome: Result<(), Failure>) -> Self {
        let status = if outcome.is_ok() { Status::Ok } else { Status::Error };
        Self {
            id: Some(id),
            op: Some(op),
            status,
            error: outcome.err(),
            source: None,
            replaced: None,
        }
    }
}

impl From<Refusal> for Ack {
    fn from(Refusal { id, op, error, .. }: Refusal) -> Self {
        Self { id, op, status: Status::Error, error: Some(error), source: None, replaced: None }
    }
}
