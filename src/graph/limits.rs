//! The bounds on what users may send.

use serde::{Deserialize, Serialize};

/// The `[limits]` table of the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    pub graph_vertices: usize,
    pub graph_edges: usize,
    pub query_vertices: usize,
    pub id_bytes: usize,
    pub fields: usize,
    pub field_bytes: usize,
    pub request_bytes: usize,
    pub nesting_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            graph_vertices: 100_000,
            graph_edges: 1_000_000,
            query_vertices: 1_024,
            id_bytes: 256,
            fields: 4_096,
            field_bytes: 512 << 10,
            request_bytes: 16 << 20,
            nesting_depth: 32,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{found} {what} is past the limit of {limit} (setting limits.{setting})")]
pub(crate) struct LimitExceeded {
    pub what: &'static str,
    pub setting: &'static str,
    pub found: usize,
    pub limit: usize,
}

impl Limits {
    pub fn check_graph(&self, vertices: usize, edges: usize) -> Result<(), LimitExceeded> {
        check(vertices, self.graph_vertices, "vertices in a graph", "graph_vertices")?;
        check(edges, self.graph_edges, "edges in a graph", "graph_edges")
    }

    pub fn check_query(&self, vertices: usize, edges: usize) -> Result<(), LimitExceeded> {
        check(vertices, self.query_vertices, "vertices in a query", "query_vertices")?;
        check(edges, self.graph_edges, "edges in a query", "graph_edges")
    }

    pub fn check_id(&self, id: &str) -> Result<(), LimitExceeded> {
        check(id.len(), self.id_bytes, "bytes in an id", "id_bytes")
    }

    pub fn check_fields(&self, count: usize, bytes: usize) -> Result<(), LimitExceeded> {
        check(count, self.fields, "fields of a graph", "fields")?;
        check(bytes, self.field_bytes, "bytes in the fields of a graph", "field_bytes")
    }

    pub fn check_request(&self, bytes: usize) -> Result<(), LimitExceeded> {
        check(bytes, self.request_bytes, "bytes in a request", "request_bytes")
    }

    pub fn check_nesting(&self, depth: usize) -> Result<(), LimitExceeded> {
        check(depth, self.nesting_depth, "levels of nesting", "nesting_depth")
    }
}

fn check(
    found: usize,
    limit: usize,
    what: &'static str,
    setting: &'static str,
) -> Result<(), LimitExceeded> {
    if found > limit {
        return Err(LimitExceeded { what, setting, found, limit });
    }
    Ok(())
}
