//! `GET /v1/stats`.

use std::collections::BTreeMap;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::reply;
use super::{ApiError, State};
use crate::graph::Contents;
use crate::network::NetworkStats;

/// The size and shape of the collection, over all nodes.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Stats)]
pub(crate) struct CollectionStats {
    pub graphs: u64,
    pub shards: u32,
    pub directed: bool,
    /// `graphs` or `molecules`, or null until the first graph.
    #[schema(value_type = Option<String>)]
    pub contents: Option<Contents>,
    pub graph_bytes: u64,
    pub index_bytes: u64,
    /// What queries have computed from the graphs and kept, such as fingerprints.
    #[serde(default)]
    pub derived_bytes: u64,
    /// The part of those three that is in memory-mapped files. The rest is on the heap.
    #[serde(default)]
    pub mapped_bytes: u64,
    /// How much of the segments' files has been read, which the page cache should have room for.
    #[serde(default)]
    pub touched_bytes: u64,
    /// The labels of the node that answered, which are on its heap.
    #[serde(default)]
    pub label_bytes: u64,
    /// Shards that did not answer, and that the totals leave out.
    pub missing_shards: Vec<u32>,
    pub by_shard: Vec<ShardSize>,
    /// The networks of the node that answered.
    pub networks: BTreeMap<String, NetworkStats>,
    /// The release of the node that answered.
    pub version: String,
    /// Present if the collection is on Kafka in an earlier format, until `graphsieve upgrade`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaits_upgrade: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct ShardSize {
    pub shard: u32,
    pub graphs: u64,
    pub graph_bytes: u64,
    pub index_bytes: u64,
    #[serde(default)]
    pub derived_bytes: u64,
    #[serde(default)]
    pub mapped_bytes: u64,
    #[serde(default)]
    pub touched_bytes: u64,
    /// Its head included.
    #[serde(default)]
    pub segments: u64,
}

/// Describes the collection
#[utoipa::path(get, path = "/v1/stats", tag = "graphs", responses(
    (status = 200, description = "Its size and shape", body = CollectionStats),
))]
pub(super) async fn stats(
    request: HttpRequest,
    state: web::Data<State>,
) -> Result<HttpResponse, ApiError> {
    let collection = state.collection()?;
    let (mut by_shard, mut missing_shards) = (Vec::new(), Vec::new());
    for (shard, stats) in (0..).zip(collection.queries().stats().await) {
        match stats {
            Some(stats) => by_shard.push(ShardSize {
                shard,
                graphs: stats.graphs,
                graph_bytes: stats.graph_bytes,
                index_bytes: stats.index_bytes,
                derived_bytes: stats.derived_bytes,
                mapped_bytes: stats.mapped_bytes,
                touched_bytes: stats.touched_bytes,
                segments: stats.segments,
            }),
            None => missing_shards.push(shard),
        }
    }
    let total = |field: fn(&ShardSize) -> u64| by_shard.iter().map(field).sum();
    let schema = collection.schema();
    let networks = collection.settings().networks.iter();
    let stats = CollectionStats {
        graphs: total(|shard| shard.graphs),
        shards: schema.shards,
        directed: schema.direction.is_directed(),
        contents: schema.contents,
        graph_bytes: total(|shard| shard.graph_bytes),
        index_bytes: total(|shard| shard.index_bytes),
        derived_bytes: total(|shard| shard.derived_bytes),
        mapped_bytes: total(|shard| shard.mapped_bytes),
        touched_bytes: total(|shard| shard.touched_bytes),
        label_bytes: collection.shards().catalog().codebooks().heap_bytes() as u64,
        missing_shards,
        by_shard,
        networks: networks.map(|(name, network)| (name.to_owned(), network.stats())).collect(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        awaits_upgrade: collection.awaits_upgrade(),
    };
    Ok(reply(&request, StatusCode::OK, &stats))
}
