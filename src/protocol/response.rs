//! The result of a query.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::{Encoding, Failure, RecordSource, Refusal};
use crate::chem::Difference;
use crate::engine::IdList;
use crate::fields::Group;
use crate::formats::{GraphSpec, RecordSpec};
use crate::graph::Label;
use crate::mining::{Classes, MinedPattern};
use crate::network::NetworkAnswer;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    /// Every shard answered, and every candidate was decided.
    #[default]
    Ok,
    /// What is listed is true, and there may be more.
    Partial,
    Error,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Partial => "partial",
            Self::Error => "error",
        }
    }
}

/// One pattern of a `mine` result.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct FrequentPattern {
    pub id: String,
    /// How many graphs contain it.
    pub support: u64,
    /// With `class_field`: what the pattern's presence says about a graph's class, in bits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub score: Option<f64>,
    /// With `class_field`: its support in each class.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, u64>>)]
    pub classes: Option<BTreeMap<Label, u64>>,
    pub graph: GraphSpec,
    /// Those graphs, if `supporting_ids` was set.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    pub ids: Option<Vec<Label>>,
}

impl From<MinedPattern> for FrequentPattern {
    fn from(MinedPattern { number, support, graph, ids }: MinedPattern) -> Self {
        let (id, graph) = (format!("p{number}"), GraphSpec::from_labels(&graph));
        Self { id, support, score: None, classes: None, graph, ids }
    }
}

/// The answer to one query. Which fields it has depends on the kind and the status.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Response {
    /// The query's id, or null if it had no readable one.
    pub id: Option<String>,
    pub status: Status,
    /// All matches, whatever the `limit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    pub ids: Option<IdList>,
    /// For each id, its edit distance or how many edges it lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distances: Option<Vec<u32>>,
    /// For each id, its Tanimoto score.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scores: Option<Vec<f64>>,
    /// For each id, how it differs from the query of an identity search. Empty is identical.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differences: Option<Vec<Vec<Difference>>>,
    /// For each id, the graph's vertex for each vertex of the query, or null for one that has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mappings: Option<Vec<Vec<Option<u32>>>>,
    /// For each id, the fields of `select`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Object>>)]
    pub records: Option<Vec<RecordSpec>>,
    /// How many matches have each value of `group_by`, largest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<Group>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patterns: Option<Vec<FrequentPattern>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reachable: Option<bool>,
    /// Null if there is no path.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<u32>)]
    pub distance: Option<Option<u32>>,
    /// With both its ends, or null if there is no path.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    pub path: Option<Option<Vec<Label>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Vec<String>>>)]
    pub rows: Option<Vec<Vec<Label>>>,
    /// The `after` of the next page, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
    /// In a partial result, the candidates that were neither confirmed nor ruled out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undecided: Option<u64>,
    /// In a partial result, the shards that did not answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing_shards: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warnings: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<RecordSource>,
    /// On Kafka, which of a large result's records this is, from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parts: Option<u32>,
}

/// Tells a null from an absent field.
fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(from: D) -> Result<Option<T>, D::Error> {
    T::deserialize(from).map(Some)
}

impl Response {
    pub fn error(id: Option<String>, error: Failure) -> Self {
        Self { id, status: Status::Error, error: Some(error), ..Self::default() }
    }

    /// The class of each listed graph that has one: the text of the one field that was selected.
    pub fn classes(&self) -> Classes {
        let ids = self.ids.iter().flat_map(IdList::iter);
        let classed = ids.zip(self.records.iter().flatten()).filter_map(|(id, record)| {
            let (_, class) = record.fields.iter().next()?;
            Some((Label::new(id), Label::new(class.text()))).filter(|(_, class)| !class.is_empty())
        });
        Classes::new(classed.collect())
    }

    pub fn encode(&self, encoding: Encoding) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode_into(encoding, &mut bytes);
        bytes
    }

    pub fn encode_into(&self, encoding: Encoding, bytes: &mut Vec<u8>) {
        const INFALLIBLE: &str = "writing to memory cannot fail";
        bytes.reserve(self.encoded_bytes());
        match encoding {
            Encoding::Json => self.write_json(bytes).expect(INFALLIBLE),
            Encoding::MessagePack => rmp_serde::encode::write_named(bytes, self).expect(INFALLIBLE),
        }
    }

    /// Writes what `serde_json` would, but the ids are copied as they are instead of one by one.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        macro_rules! write_fields {
            ($($name:ident)*) => {$(
                if let Some(value) = &self.$name {
                    out.write_all(concat!(",\"", stringify!($name), "\":").as_bytes())?;
                    serde_json::to_writer(&mut *out, value)?;
                }
            )*};
        }
        out.write_all(b"{\"id\":")?;
        serde_json::to_writer(&mut *out, &self.id)?;
        write!(out, ",\"status\":\"{}\"", self.status.name())?;
        write_fields!(count);
        if let Some(ids) = &self.ids {
            out.write_all(b",\"ids\":")?;
            ids.write_json(out)?;
        }
        write_fields!(distances scores differences);
        write_fields!(mappings records groups patterns reachable distance path rows next);
        write_fields!(undecided missing_shards warnings error source part parts);
        out.write_all(b"}")
    }
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Self {
        Self::error(refusal.id, refusal.error)
    }
}

impl From<NetworkAnswer> for Response {
    fn from(answer: NetworkAnswer) -> Self {
        let empty = Self::default();
        match answer {
            NetworkAnswer::Reachable(reachable) => Self { reachable: Some(reachable), ..empty },
            NetworkAnswer::Distance(distance) => Self { distance: Some(distance), ..empty },
            NetworkAnswer::Path(path) => Self { path: Some(path), ..empty },
            NetworkAnswer::Rows(page) => Self {
                status: if page.partial { Status::Partial } else { Status::Ok },
                count: Some(page.count),
                rows: Some(page.rows),
                next: page.next,
                ..empty
            },
        }
    }
}
