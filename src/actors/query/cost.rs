//! What a query is charged before it runs.
//!
//! How many graphs match is not known beforehand, and charging for all would leave room for few
//! queries. So a search gets an allowance of hits. A shard that finds more withholds them and sends
//! its count, and the search runs again once it has been granted what that count needs.

use crate::engine::{Partial, Table};
use crate::formats::GraphSpec;
use crate::protocol::{QueryKind, Request};

/// A request, its ticket and its place in the mailboxes.
const QUERY_BYTES: usize = 4 << 10;
/// A vertex or an edge of the query: decoded, compiled and planned.
const ELEMENT_BYTES: usize = 256;
/// The sets of candidates, of matches and of undecided graphs.
const BITS_FOR_A_GRAPH: usize = 3;
/// An id as text, in a partial and in the reply.
const ID_BYTES: usize = 48;
/// A hit in the engine, and its rank.
const HIT_BYTES: usize = 56;
/// A mapping in the engine, in a partial and in the reply: for itself, and for each vertex.
const MAPPING_BYTES: (usize, usize) = (56, 20);
/// A character of `where`, as a token and in the parsed condition.
const CONDITION_BYTES: usize = 48;
/// A hit of a table: in the engine, in a partial and in the reply.
const TABLE_HIT_BYTES: usize = 3 * Table::BYTES_A_HIT;
/// Few rows of a table weigh more hits than this.
const HITS_A_ROW: usize = 32;
/// The allowance that every search has, however full the budget is.
const LEAST_ALLOWANCE_BYTES: usize = 32 << 10;

/// What the cost of a search depends on, beside the search.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub graphs: usize,
    pub shards: usize,
    /// No partial crosses the network.
    pub is_local: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    /// What it takes whatever it finds.
    pub fixed_bytes: usize,
    /// Zero if its matches stay a bit set until they are written.
    hit_bytes: usize,
    /// The most hits that all shards together can hold.
    most_hits: usize,
    /// The engine keeps a hit for every match, on the page or not.
    keeps_all: bool,
    /// It reports fields, so its result has no bound that is known beforehand.
    is_tabular: bool,
    /// The most ids that a shard lists.
    limit: usize,
    /// On the node that asks, its matches stay a bit set.
    pub is_bit_set: bool,
}

impl Cost {
    pub const OF_REFUSAL: Self = Self {
        fixed_bytes: QUERY_BYTES,
        hit_bytes: 0,
        most_hits: 0,
        keeps_all: false,
        is_tabular: false,
        limit: 0,
        is_bit_set: false,
    };

    pub fn of(request: &Request, extent: Extent) -> Self {
        if !request.kind.is_search() {
            let pattern = request.pattern.as_ref();
            let elements = pattern.map_or(0, |pattern| pattern.types.len() + pattern.links.len());
            return Self {
                fixed_bytes: QUERY_BYTES + elements * ELEMENT_BYTES + filter_bytes(request),
                ..Self::OF_REFUSAL
            };
        }
        let (vertices, edges) = request.graph.as_ref().map_or((0, 0), size_bound);
        let has_mappings = request.mappings == Some(true);
        let is_ranked =
            matches!(request.kind, QueryKind::Similar | QueryKind::Tanimoto | QueryKind::Identity)
                || request.missing_edges.is_some();
        let keeps_all = has_mappings || is_ranked;
        let is_tabular = request.reports_fields();
        let is_bit_set =
            !keeps_all && !is_tabular && request.limit.is_none() && request.after.is_none();
        let limit = request.limit.unwrap_or(usize::MAX);
        let hit_bytes = if is_tabular { TABLE_HIT_BYTES } else { ID_BYTES }
            + usize::from(keeps_all) * HIT_BYTES
            + usize::from(has_mappings) * (MAPPING_BYTES.0 + vertices * MAPPING_BYTES.1);
        let listed = if keeps_all { usize::MAX } else { limit.saturating_mul(extent.shards) };
        let most_hits = match is_tabular {
            true if request.group_by.is_some() => extent.graphs.max(extent.shards) * HITS_A_ROW,
            true => (listed.min(extent.graphs) + extent.shards) * HITS_A_ROW,
            false => listed.min(extent.graphs),
        };
        // A filter keeps two more sets.
        let sets = BITS_FOR_A_GRAPH + 2 * usize::from(request.is_filtered());
        Self {
            fixed_bytes: QUERY_BYTES
                + filter_bytes(request)
                + (vertices + edges) * ELEMENT_BYTES
                + extent.graphs * sets / 8,
            hit_bytes: if is_bit_set && extent.is_local { 0 } else { hit_bytes },
            most_hits,
            is_tabular,
            keeps_all,
            limit,
            is_bit_set,
        }
    }

    /// What it must be granted to begin.
    pub fn least_bytes(&self) -> usize {
        self.most_bytes().min(self.fixed_bytes + LEAST_ALLOWANCE_BYTES)
    }

    /// What it takes if every graph matches.
    pub fn most_bytes(&self) -> usize {
        self.fixed_bytes + self.most_hits * self.hit_bytes
    }

    /// How many hits each shard may keep if so many bytes are granted. `None` is all.
    pub fn allowance(&self, granted: usize, shards: u32) -> Option<usize> {
        (granted < self.most_bytes() || self.is_tabular).then(|| {
            granted.saturating_sub(self.fixed_bytes) / self.hit_bytes.max(1) / shards as usize
        })
    }

    /// What it takes, going by the counts of a first run.
    pub fn bytes_for(&self, partials: &[Partial]) -> usize {
        let hits = partials.iter().map(|partial| {
            let most = (partial.count + partial.undecided) as usize;
            let listed = if self.keeps_all { most } else { most.min(self.limit) };
            match &partial.table {
                Some(table) => table.bytes().div_ceil(Table::BYTES_A_HIT),
                None => partial.hits.filter(|_| self.is_tabular).unwrap_or(listed),
            }
        });
        self.fixed_bytes + hits.sum::<usize>() * self.hit_bytes
    }
}

fn filter_bytes(request: &Request) -> usize {
    let patterns = request.listed_patterns().map(size_bound);
    let parameters = request.params.as_ref().map_or(0, |params| params.as_bytes().len());
    patterns
        .map(|(vertices, edges)| QUERY_BYTES + (vertices + edges) * ELEMENT_BYTES)
        .sum::<usize>()
        + (request.r#where.as_ref().map_or(0, String::len) + parameters) * CONDITION_BYTES
}

/// About the most vertices and edges that a graph can have, without parsing its text.
fn size_bound(graph: &GraphSpec) -> (usize, usize) {
    /// The shortest line of a molfile that holds an atom or a bond.
    const MOLFILE_LINE_BYTES: usize = 12;
    let length = |text: &Option<String>| text.as_ref().map_or(0, String::len);
    let of_text = (length(&graph.smiles) + length(&graph.smarts) + length(&graph.line))
        .max(length(&graph.molfile) / MOLFILE_LINE_BYTES);
    let vertices = graph.vertices.as_ref().map_or(0, Vec::len);
    (vertices + of_text, graph.edges.as_ref().map_or(0, Vec::len))
}
