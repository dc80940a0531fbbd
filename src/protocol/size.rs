//! About how much memory a result takes, as it is and encoded, without visiting its ids.

use super::{FrequentPattern, Response};
use crate::engine::IdList;
use crate::fields::Group;
use crate::formats::RecordSpec;
use crate::graph::Label;

/// A vector beside its items, with what the allocator adds.
const VECTOR_BYTES: usize = 40;
/// A name or an id as text, with its quotes and comma.
const NAME_BYTES: usize = 12;
/// A vertex's number or a distance as text.
const NUMBER_BYTES: usize = 4;
/// A score, or a list of differences, as text.
const VERDICT_BYTES: usize = 20;
/// The fields of a result that are not lists.
const SCALAR_BYTES: usize = 256;

impl Response {
    pub fn heap_bytes(&self) -> usize {
        let (mappings, mapped) = shape(self.mappings.as_deref());
        let (rows, names) = shape(self.rows.as_deref());
        size_of::<Self>()
            + self.ids.as_ref().map_or(0, IdList::heap_bytes)
            + self.distances.as_deref().map_or(0, size_of_val)
            + self.verdicts() * VECTOR_BYTES
            + (mappings + rows) * VECTOR_BYTES
            + mapped * size_of::<Option<u32>>()
            + (names + self.path_length()) * size_of::<Label>()
            + self.patterns.iter().flatten().map(FrequentPattern::heap_bytes).sum::<usize>()
            + self.field_bytes()
    }

    /// In JSON. MessagePack takes a little less.
    pub fn encoded_bytes(&self) -> usize {
        let (mappings, mapped) = shape(self.mappings.as_deref());
        let (rows, names) = shape(self.rows.as_deref());
        SCALAR_BYTES
            + self.id.as_ref().map_or(0, String::len)
            + self.ids.as_ref().map_or(0, IdList::text_bytes)
            + (self.distances.as_ref().map_or(0, Vec::len) + mappings + mapped + rows)
                * NUMBER_BYTES
            + self.verdicts() * VERDICT_BYTES
            + (names + self.path_length()) * NAME_BYTES
            + self.patterns.iter().flatten().map(FrequentPattern::encoded_bytes).sum::<usize>()
            + self.field_bytes()
    }

    fn field_bytes(&self) -> usize {
        let records = self.records.iter().flatten().map(RecordSpec::bytes);
        records.chain(self.groups.iter().flatten().map(Group::bytes)).sum()
    }

    fn verdicts(&self) -> usize {
        self.scores.as_ref().map_or(0, Vec::len) + self.differences.as_ref().map_or(0, Vec::len)
    }

    fn path_length(&self) -> usize {
        self.path.as_ref().and_then(Option::as_ref).map_or(0, Vec::len)
    }
}

impl FrequentPattern {
    pub fn heap_bytes(&self) -> usize {
        size_of::<Self>()
            + self.graph.vertices.as_deref().map_or(0, size_of_val)
            + self.graph.edges.as_deref().map_or(0, size_of_val)
            + self.ids.as_deref().map_or(0, size_of_val)
            + (2 + self.classes.as_ref().map_or(0, |classes| classes.len())) * VECTOR_BYTES
    }

    pub fn encoded_bytes(&self) -> usize {
        let vertices = self.graph.vertices.as_ref().map_or(0, Vec::len);
        let edges = self.graph.edges.as_ref().map_or(0, Vec::len);
        let ids = self.ids.as_ref().map_or(0, Vec::len);
        SCALAR_BYTES / 4 + vertices * NUMBER_BYTES + (edges + ids) * NAME_BYTES
    }
}

/// The rows and the cells of a table whose rows are equally long.
fn shape<T>(table: Option<&[Vec<T>]>) -> (usize, usize) {
    let table = table.unwrap_or_default();
    (table.len(), table.len() * table.first().map_or(0, Vec::len))
}
