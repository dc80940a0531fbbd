//! A shard as bytes, so that a restart does not rebuild its index.
//!
//! A snapshot is derived data: one of another version is refused, and the caller rebuilds. The
//! caller also guards the bytes with a checksum.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::segment::Segment;
use super::{Catalog, Schema, Shard, ShardStats, WrongContents};
use crate::graph::{Contents, Dictionary, Label, VertexKind};

/// Raise this with any change to a segment's layout, to the features indexed, or to what
/// chemistry perceives.
const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
struct ShardHeader {
    schema: Schema,
    shard: u32,
    contents: Option<Contents>,
    labels: Vec<Label>,
    kinds: Vec<VertexKind>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("the snapshot has version {0}, and this release reads version {VERSION}")]
    Version(u32),
    #[error("the snapshot was made with other settings: {0:?}")]
    Schema(Schema),
    #[error("the snapshot is of another collection: {0}")]
    Contents(#[from] WrongContents),
    #[error("the snapshot is damaged: {0}")]
    Damaged(#[from] postcard::Error),
}

impl Shard {
    pub fn snapshot(&self) -> Vec<u8> {
        let vocabulary = self.catalog.vocabulary();
        // Kinds first: a kind's label is always numbered before it.
        let kinds = vocabulary.kinds.values_from(0);
        let header = ShardHeader {
            schema: self.catalog.schema(),
            shard: self.number(),
            contents: self.catalog.contents(),
            labels: vocabulary.labels.values_from(0),
            kinds,
        };
        // Growing by doubling would take up to three times the room.
        let ShardStats { graph_bytes, index_bytes, .. } = self.stats();
        let bytes = Vec::with_capacity((graph_bytes + index_bytes + index_bytes / 4) as usize);
        postcard::to_extend(&(VERSION, header, &self.current), bytes)
            .expect("plain data serializes")
    }

    pub fn restore(catalog: Arc<Catalog>, bytes: &[u8]) -> Result<Self, SnapshotError> {
        let (version, bytes) = postcard::take_from_bytes::<u32>(bytes)?;
        if version != VERSION {
            return Err(SnapshotError::Version(version));
        }
        let (header, bytes) = postcard::take_from_bytes::<ShardHeader>(bytes)?;
        if header.schema != catalog.schema() {
            return Err(SnapshotError::Schema(header.schema));
        }
        let mut segment: Segment = postcard::from_bytes(bytes)?;
        header.contents.map_or(Ok(()), |contents| catalog.admit(contents))?;

        let vocabulary = catalog.vocabulary();
        if adopt(&header.labels, &vocabulary.labels) && adopt(&header.kinds, &vocabulary.kinds) {
            segment.graphs.prepare_targets();
            return Ok(Self::holding(segment, catalog, header.shard));
        }
        // This process has numbered its labels differently, so only the graphs are of use.
        let mut shard = Self::new(catalog, header.shard);
        for slot in segment.graphs.ids.ordered(&segment.live, None) {
            let spell = |label: crate::graph::LabelId| header.labels[label.0 as usize].clone();
            shard.put(&segment.graphs.id(slot), &segment.graphs.spelled_out(slot, spell));
        }
        Ok(shard)
    }
}

/// Whether the dictionary gives, or can be made to give, each value its position in `values`.
fn adopt<T: Clone + Eq + std::hash::Hash>(values: &[T], dictionary: &Dictionary<T>) -> bool {
    values.iter().zip(0..).all(|(value, number)| dictionary.intern(value) == number)
}
