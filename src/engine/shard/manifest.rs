//! What a snapshot says of a shard: its segments, and which of their graphs are deleted.
//!
//! It is derived data: one of another version is refused, and the caller rebuilds. The caller also
//! guards the bytes with a checksum.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Part, Position, SegmentStorage, Shard};
use crate::engine::codebook::SAMPLING_STEP;
use crate::engine::segment::Segment;
use crate::engine::{Catalog, Schema, WrongContents};
use crate::graph::{BitSet, Contents};
use crate::index::Depth;
use crate::index::column::{Damaged, catch_damage};

/// Raise this with any change to a segment's layout, to the features indexed, or to what
/// chemistry perceives.
const VERSION: u32 = 5;
/// About so many graphs of a collection are sampled when it is opened, which takes some milliseconds.
const SAMPLED_ON_OPENING: usize = 1_024;

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    schema: Schema,
    contents: Option<Contents>,
    segments: Vec<ListedSegment>,
}

#[derive(Serialize, Deserialize)]
struct ListedSegment {
    checksum: u64,
    deleted: BitSet,
    /// What new segments index, if its codebook is the current one.
    current_depth: Option<Depth>,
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
    #[error(transparent)]
    Segment(#[from] Damaged),
}

impl Manifest {
    pub(super) fn new<'a>(catalog: &Catalog, parts: impl Iterator<Item = &'a Part>) -> Self {
        let list = |part: &Part| {
            let segment = part.segment.read();
            let mut deleted = BitSet::below(segment.graphs.slots());
            deleted.subtract(&part.live);
            ListedSegment {
                checksum: segment.mapped_file().expect("a snapshot's parts are on disk").checksum(),
                deleted: deleted.iter().collect(),
                current_depth: (!segment.codebook.is_retired()).then(|| segment.codebook.depth()),
            }
        };
        Self {
            schema: catalog.schema(),
            contents: catalog.contents(),
            segments: parts.map(list).collect(),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(&(VERSION, self)).expect("plain data serializes")
    }

    /// The checksums of its segments.
    pub fn files(&self) -> Vec<u64> {
        self.segments.iter().map(|segment| segment.checksum).collect()
    }
}

impl Shard {
    /// The shard that a manifest describes, which was saved at `position`.
    pub fn restore(
        catalog: &Arc<Catalog>,
        number: u32,
        (manifest, position): (&[u8], &Position),
        storage: &dyn SegmentStorage,
    ) -> Result<Self, SnapshotError> {
        let (version, manifest) = postcard::take_from_bytes::<u32>(manifest)?;
        if version != VERSION {
            return Err(SnapshotError::Version(version));
        }
        let Manifest { schema, contents, segments } = postcard::from_bytes(manifest)?;
        if schema != catalog.schema() {
            return Err(SnapshotError::Schema(schema));
        }
        let files: Result<Vec<_>, _> =
            segments.iter().map(|it| storage.open(it.checksum)).collect();
        let files = files?;
        contents.map_or(Ok(()), |contents| catalog.admit(contents))?;

        let mut shard = Self::new(Arc::clone(catalog), number);
        for (listed, (file, columns)) in segments.iter().zip(files) {
            let codebook =
                catalog.codebooks().adopt(&Segment::excerpt(&file)?, listed.current_depth);
            let segment = Segment::open(file, codebook)?;
            // A column that does not belong here is computed again when it is needed.
            columns.iter().for_each(|file| _ = segment.caches.attach(file, listed.checksum));
            let mut part = Part::all_live(segment);
            catch_damage(|| listed.deleted.iter().for_each(|slot| part.remove(slot)))?;
            shard.parts.push(part);
        }
        let step = (shard.len() * schema.shards as usize / SAMPLED_ON_OPENING).max(SAMPLING_STEP);
        catch_damage(|| {
            shard.parts.iter().for_each(|part| part.segment.read().add_to_sample(step))
        })?;
        (shard.position, shard.saved) =
            (Some(position.clone()), Some((position.clone(), shard.files())));
        Ok(shard)
    }
}
