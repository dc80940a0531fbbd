//! A network with its index: opening it, and the questions about two vertices.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::draft::RankedGraph;
use super::labels::HubLabels;
use super::path_finder::{PathFinder, SpareSearches};
use super::pattern::HubTable;
use super::saved::{IndexFile, Indexed};
use super::{NetworkError, NetworkSource, OpenError, read};
use crate::graph::{Budget, Label};

const UNLIMITED: &str = "an unlimited budget never expires";

/// One large graph with its index. It never changes, so threads share it freely.
pub(crate) struct Network {
    pub(super) graph: RankedGraph,
    pub(super) labels: HubLabels,
    pub(super) hub_table: HubTable,
    pub(super) spare: SpareSearches,
    /// A hash of the edges and types, the same on every node that holds this network.
    pub(super) identity: u64,
    pub(super) max_result_ids: usize,
    pub(super) build_time: Option<Duration>,
}

/// Two vertices of the network that looked them up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ends {
    pub(super) from: u32,
    pub(super) to: u32,
}

/// The size of a network and of its index.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct NetworkStats {
    pub vertices: usize,
    pub edges: usize,
    pub types: usize,
    pub directed: bool,
    pub index_bytes: usize,
    /// False if the labels stopped at their memory budget, so that queries also search.
    pub fully_indexed: bool,
}

impl Network {
    /// Loads the saved index of `source`, or builds and saves it. Also returns warnings.
    pub fn open(source: &NetworkSource) -> Result<(Self, Vec<String>), OpenError> {
        let slot = IndexFile::of(source);
        if let Some(Indexed { graph, labels, warnings }) = slot.as_ref().and_then(IndexFile::load) {
            return Ok((Self::new(graph, labels, source.max_result_ids), warnings));
        }
        let (draft, mut warnings) = read::read(source)?;
        let threads = rayon::ThreadPoolBuilder::new().num_threads(source.threads).build()?;
        let started = Instant::now();
        let graph = draft.rank();
        let budget = source.memory_budget(graph.vertices.len());
        let labels = threads.install(|| HubLabels::build(&graph.topology, budget));
        let build_time = Some(started.elapsed());
        if !labels.is_complete() {
            warnings.push(format!(
                "{}: the index stops at its budget of {} MiB (--memory-mib), so queries finish \
                 with a search: they are exact, but slower",
                source.edges.display(),
                budget >> 20
            ));
        }
        let mut indexed = Indexed { graph, labels, warnings };
        let failure = slot.and_then(|slot| slot.save(source, &indexed).err());
        indexed.warnings.extend(failure);
        let network = Self::new(indexed.graph, indexed.labels, source.max_result_ids);
        Ok((Self { build_time, ..network }, indexed.warnings))
    }

    pub(super) fn new(graph: RankedGraph, labels: HubLabels, max_result_ids: usize) -> Self {
        let mut identity = Xxh3::new();
        identity.update(bytemuck::cast_slice(&graph.topology.forward.items));
        identity.update(bytemuck::cast_slice(&graph.members.items));
        Self {
            graph,
            labels,
            hub_table: HubTable::default(),
            spare: SpareSearches::default(),
            identity: identity.digest(),
            max_result_ids,
            build_time: None,
        }
    }

    #[inline]
    pub fn ends(&self, from: &str, to: &str) -> Result<Ends, NetworkError> {
        let vertex = |name: &str| {
            self.graph.vertices.find(name).ok_or_else(|| NetworkError::UnknownVertex(name.into()))
        };
        Ok(Ends { from: vertex(from)?, to: vertex(to)? })
    }

    /// Brings the labels of a few dozen pairs into the cache. A query mostly waits for memory, and
    /// these waits overlap, so doing this first makes a run of queries quicker.
    pub fn prefetch(&self, pairs: impl Iterator<Item = Ends> + Clone) {
        self.labels.prefetch(pairs.map(|Ends { from, to }| (from, to)));
    }

    pub fn reaches(&self, Ends { from, to }: Ends) -> bool {
        self.path_finder(Budget::unlimited()).reaches(from, to).expect(UNLIMITED)
    }

    pub fn distance(&self, Ends { from, to }: Ends) -> Option<u32> {
        self.path_finder(Budget::unlimited()).distance(from, to).expect(UNLIMITED)
    }

    pub fn path(&self, Ends { from, to }: Ends) -> Option<Vec<Label>> {
        self.path_finder(Budget::unlimited()).path(from, to).expect(UNLIMITED)
    }

    pub fn stats(&self) -> NetworkStats {
        NetworkStats {
            vertices: self.graph.vertices.len(),
            edges: self.graph.topology.edges(),
            types: self.graph.types.len(),
            directed: self.graph.topology.direction().is_directed(),
            index_bytes: self.labels.bytes(),
            fully_indexed: self.labels.is_complete(),
        }
    }

    /// How long the index took to build, unless it was loaded.
    pub fn build_time(&self) -> Option<Duration> {
        self.build_time
    }

    pub(super) fn path_finder(&self, budget: Budget) -> PathFinder<'_> {
        PathFinder { graph: &self.graph, labels: &self.labels, spare: &self.spare, budget }
    }
}
