//! A set of mined fragments, in a prefix tree of their minimum DFS codes.
//!
//! To find the fragments of a graph or a query, the tree is traversed and not the graph, so no
//! fragment is ever built that does not begin a feature. The codes themselves are the keys, so
//! nothing can collide.

use std::fmt;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::graph::dfs_code::{Alphabet, Link, Minimizer, Step};
use crate::graph::{LabelId, Numbered};
use crate::mining::embed::{
    self, CodeTree, CodeTreeBuilder, Embedder, GraphSet, HostChunk, LinkTable,
};

/// The slices of work after which the traversal of a chunk is given up. Molecules need a few.
const SLICES_FOR_GRAPHS: usize = 40;
const SLICES_FOR_QUERY: usize = 2;

/// A fragment, and the share of the sample that held it.
#[derive(Clone)]
pub(super) struct Fragment {
    pub graph: Numbered,
    pub share: f64,
}

pub(crate) struct MinedFeatures {
    /// In the order of the tree's targets.
    pub(super) fragments: Vec<Fragment>,
    links: LinkTable,
    tree: CodeTree,
    idle_embedders: Mutex<Vec<Embedder>>,
}

/// What one query asks of the lists.
#[derive(Debug, Default)]
pub(crate) struct MinedScreen {
    pub(super) features: Vec<u32>,
    /// The query is one of them, so the graphs that are listed for it match.
    pub(super) is_proof: bool,
}

impl MinedFeatures {
    /// The fragments must be connected, and no two isomorphic.
    pub(super) fn new(fragments: Vec<Fragment>) -> Self {
        let mut occurrences = HashMap::<LabelId, usize>::default();
        for &label in fragments.iter().flat_map(|fragment| &fragment.graph.vertices) {
            *occurrences.entry(label).or_default() += 1;
        }
        // Codes that start at a rare label have few embeddings.
        let rank = |label: &LabelId| (occurrences.get(label).copied().unwrap_or(0), *label);
        let links_of = |graph: &Numbered| -> Vec<_> {
            graph.edges.iter().map(|edge| Link::of(edge, &graph.vertices).map(rank)).collect()
        };
        let direction = fragments.first().map(|first| first.graph.direction).unwrap_or_default();
        let alphabet = Alphabet::new(fragments.iter().flat_map(|f| links_of(&f.graph)), direction);

        let mut minimizer = Minimizer::default();
        let with_code = |fragment: Fragment| {
            let edges = fragment.graph.edges.iter().zip(links_of(&fragment.graph));
            let steps: Vec<_> = edges
                .filter_map(|(e, link)| Some(Step::new(e.from, e.to, alphabet.find(&link)?)))
                .collect();
            (minimizer.minimum(&steps, alphabet.reverses()).to_vec(), fragment)
        };
        let mut coded: Vec<_> = fragments.into_iter().map(with_code).collect();
        coded.sort_by_cached_key(|(code, _)| Vec::from_iter(code.iter().map(|step| step.rank())));
        let mut tree = CodeTreeBuilder::default();
        coded.iter().for_each(|(code, _)| tree.add_target(code, &[]));
        Self {
            fragments: coded.into_iter().map(|(_, fragment)| fragment).collect(),
            links: LinkTable::new(&alphabet, |&(_, label)| Some(label)),
            tree: tree.finish(),
            idle_embedders: Mutex::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.fragments.len()
    }

    /// The features in what a pattern fixes. `is_whole` says that any graph that contains `fixed`
    /// matches. A very dense pattern may be given only some of its features, which is still sound.
    pub fn screen(&self, fixed: &Numbered, is_whole: bool) -> MinedScreen {
        let mut features = Vec::new();
        self.embed([(0, fixed)], SLICES_FOR_QUERY, |feature, _| features.push(feature));
        let size = |graph: &Numbered| (graph.vertices.len(), graph.edges.len());
        let is_all = |&feature: &u32| size(&self.fragments[feature as usize].graph) == size(fixed);
        MinedScreen { is_proof: is_whole && features.iter().any(is_all), features }
    }

    /// Calls `found` with each feature and the number of each graph that holds it. Returns the
    /// graphs that were too dense to finish.
    pub(super) fn find_in<'a>(
        &self,
        graphs: impl IntoIterator<Item = (u32, &'a Numbered)>,
        found: impl FnMut(u32, u32),
    ) -> Vec<u32> {
        self.embed(graphs, SLICES_FOR_GRAPHS, found)
    }

    fn embed<'a>(
        &self,
        graphs: impl IntoIterator<Item = (u32, &'a Numbered)>,
        most_slices: usize,
        mut found: impl FnMut(u32, u32),
    ) -> Vec<u32> {
        let mut embedder = self.idle_embedders.lock().pop().unwrap_or_default();
        let hosts = graphs.into_iter().map(|(number, graph)| (number, self.links.host(graph)));
        let mut unfinished = Vec::new();
        for chunk in HostChunk::deal(hosts.collect()) {
            embedder.begin(&self.tree, &chunk, std::iter::repeat_n(GraphSet::MAX, self.len()));
            let mut slices = 1..most_slices;
            if !embedder.advance(&self.tree, &chunk, || slices.next().is_none()) {
                unfinished.extend(chunk.members());
            }
            for (feature, graphs) in embedder.occurrences() {
                embed::each(graphs).for_each(|position| found(feature, chunk.members()[position]));
            }
        }
        self.idle_embedders.lock().push(embedder);
        unfinished
    }
}

impl fmt::Debug for MinedFeatures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} mined features", self.len())
    }
}
