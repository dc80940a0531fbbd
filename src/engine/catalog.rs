//! What all shards of a collection share within one process.

use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::codebook::Codebooks;
use crate::chem::Semantics;
use crate::graph::{Contents, Direction};
use crate::index::IndexLevel;

/// What a shard must know of its collection. Only `index` may differ from one run to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Schema {
    pub direction: Direction,
    /// At least 1.
    pub shards: u32,
    pub index: IndexLevel,
}

pub(crate) struct Catalog {
    schema: Schema,
    contents: OnceLock<Contents>,
    semantics: RwLock<Semantics>,
    codebooks: Codebooks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum WrongContents {
    #[error("this collection holds plain graphs, so it cannot take a molecule")]
    HoldsGraphs,
    #[error("this collection holds molecules, so it cannot take a plain graph")]
    HoldsMolecules,
    #[error("bonds have no direction, so a directed collection cannot take a molecule")]
    Directed,
}

impl Catalog {
    /// With no `contents`, the first graph admitted decides them.
    pub fn new(schema: Schema, contents: Option<Contents>) -> Arc<Self> {
        let contents = contents.map_or_else(OnceLock::new, OnceLock::from);
        Arc::new(Self {
            schema,
            contents,
            semantics: RwLock::default(),
            codebooks: Codebooks::new(schema.index.deepest()),
        })
    }

    pub fn schema(&self) -> Schema {
        self.schema
    }

    pub fn contents(&self) -> Option<Contents> {
        self.contents.get().copied()
    }

    /// What the text of a molecule means here. Only a collection on Kafka that has not been upgraded
    /// has other than the current meanings.
    pub fn semantics(&self) -> Semantics {
        *self.semantics.read()
    }

    pub fn set_semantics(&self, semantics: Semantics) {
        *self.semantics.write() = semantics;
    }

    /// Checks that the collection can hold such contents. The first success fixes them.
    pub fn admit(&self, contents: Contents) -> Result<(), WrongContents> {
        if contents == Contents::Molecules && self.schema.direction.is_directed() {
            return Err(WrongContents::Directed);
        }
        match *self.contents.get_or_init(|| contents) {
            held if held == contents => Ok(()),
            Contents::Graphs => Err(WrongContents::HoldsGraphs),
            Contents::Molecules => Err(WrongContents::HoldsMolecules),
        }
    }

    pub fn codebooks(&self) -> &Codebooks {
        &self.codebooks
    }

    pub fn shard_of(&self, id: &str) -> u32 {
        shard_of(id, self.schema.shards)
    }
}

/// The partition that Kafka's Java client picks for this key. Stored data depends on it.
pub(crate) fn shard_of(id: &str, shards: u32) -> u32 {
    (murmur2(id.as_bytes()) & 0x7fff_ffff) % shards
}

fn murmur2(bytes: &[u8]) -> u32 {
    const KAFKA_SEED: u32 = 0x9747_b28c;
    const FACTOR: u32 = 0x5bd1_e995;
    let (words, rest) = bytes.as_chunks::<4>();
    let mut hash = words.iter().fold(KAFKA_SEED ^ bytes.len() as u32, |hash, &word| {
        let word = u32::from_le_bytes(word).wrapping_mul(FACTOR);
        hash.wrapping_mul(FACTOR) ^ (word ^ word >> 24).wrapping_mul(FACTOR)
    });
    if !rest.is_empty() {
        let word = rest.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
        hash = (hash ^ word).wrapping_mul(FACTOR);
    }
    hash = (hash ^ hash >> 13).wrapping_mul(FACTOR);
    hash ^ hash >> 15
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn murmur2_agrees_with_kafkas_java_client() {
        let cases = [("21", -973_932_308), ("foobar", -790_332_482), ("abc", 479_470_107)];
        for (key, hash) in cases {
            assert_eq!(murmur2(key.as_bytes()) as i32, hash, "{key}");
        }
    }
}
