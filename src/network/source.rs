//! Where a network comes from, and why it may fail to open.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::formats::ReadError;
pub(crate) use crate::formats::network::NetworkFormat;

/// A `[networks.NAME]` table of the settings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NetworkSource {
    /// The network's file, in any of its formats.
    pub edges: PathBuf,
    /// A table of vertices and their types.
    #[serde(default)]
    pub types: Option<PathBuf>,
    /// Reads edges as directed. RDF always is, and other formats are if they say so.
    #[serde(default)]
    pub directed: bool,
    /// The format of `edges`, where its content does not tell.
    #[serde(default)]
    pub format: Option<NetworkFormat>,
    /// Whether tables start with column names, where their content does not tell.
    #[serde(default)]
    pub header: Option<bool>,
    /// The attribute of vertices, or the column of `types`, that holds the types.
    #[serde(default)]
    pub type_attribute: Option<String>,
    /// The most memory that the distance labels may take. The default grows with the network.
    #[serde(default)]
    pub memory_mib: Option<u32>,
    /// The most vertex ids in the rows of one result.
    #[serde(default = "default_max_result_ids")]
    pub max_result_ids: usize,
    /// Where the index is saved. The default is the user's cache folder.
    #[serde(default)]
    pub index_dir: Option<PathBuf>,
    /// Stops at an unreadable line instead of skipping it.
    #[serde(default)]
    pub strict: bool,
    /// How many threads build the index, or 0 for one on each core.
    #[serde(skip)]
    pub threads: usize,
}

fn default_max_result_ids() -> usize {
    4_000_000
}

impl NetworkSource {
    pub fn new(edges: impl Into<PathBuf>) -> Self {
        Self {
            edges: edges.into(),
            types: None,
            directed: false,
            format: None,
            header: None,
            type_attribute: None,
            memory_mib: None,
            max_result_ids: default_max_result_ids(),
            index_dir: None,
            strict: false,
            threads: 0,
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        std::iter::once(&self.edges).chain(&self.types)
    }

    /// In bytes. Labels that need more than 1 KiB a vertex take long to build, and gain little over
    /// a search.
    pub(super) fn memory_budget(&self, vertices: usize) -> usize {
        match self.memory_mib {
            Some(mib) => (mib as usize).saturating_mul(1 << 20),
            None => vertices.saturating_mul(1 << 10).clamp(64 << 20, 512 << 20),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error(transparent)]
    Text(#[from] ReadError),
    #[error("cannot start the threads that build the index: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}
