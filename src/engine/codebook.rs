//! The numbering of labels that segments share, so that a batch is planned once for them all.
//!
//! A codebook only grows, and goes with the last segment that uses it. New graphs are coded in the
//! *current* one, until that is full or numbers them badly, and is *retired*. Merges then move the
//! graphs that are left of it to another.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};

use super::sample::{Sample, WINDOW_GRAPHS};
use crate::graph::{BitSet, Coded, Contents, Direction, Label, VertexKind, Vocabulary};
use crate::index::{Depth, MinedFeatures};

/// A codebook is full at so many labels and kinds, whose numbers still fit two bytes.
const MOST_WORDS: usize = if cfg!(test) { 2_000 } else { 60_000 };
const MOST_BYTES: usize = 16 << 20;
/// So few are not worth any effort to be rid of.
pub(super) const FEW_WORDS: usize = MOST_WORDS / 16;
/// After the first window, one graph in so many is sampled.
pub(super) const SAMPLING_STEP: usize = 32;

pub(crate) struct Codebook {
    vocabulary: Arc<Vocabulary>,
    /// Random. Stored segments with the same one are tried together when they are opened.
    lineage: u64,
    is_retired: AtomicBool,
    /// What new segments index.
    depth: Mutex<Depth>,
    /// How many graphs have been put.
    graphs: AtomicUsize,
    pub(super) sample: RwLock<Sample>,
    pub(super) mined_features: RwLock<Option<Arc<MinedFeatures>>>,
}

/// What a plan is made for: the segments of one codebook and one depth.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub direction: Direction,
    pub codebook: &'a Codebook,
    pub depth: Depth,
}

impl<'a> Scope<'a> {
    pub fn vocabulary(self) -> &'a Vocabulary {
        &self.codebook.vocabulary
    }
}

/// The part of a codebook that a stored segment needs.
#[derive(Serialize, Deserialize)]
pub(super) struct Excerpt {
    lineage: u64,
    labels: Vec<(u32, Label)>,
    edge_labels: Vec<(u32, Label)>,
    kinds: Vec<(u32, VertexKind)>,
}

impl Excerpt {
    pub fn len(&self) -> usize {
        self.labels.len() + self.edge_labels.len() + self.kinds.len()
    }

    /// Whether `vocabulary` gives, or can be made to give, each of these its number.
    fn claim(&self, vocabulary: &Vocabulary) -> bool {
        self.labels.iter().all(|(number, it)| vocabulary.labels.claim(*number, it))
            && self.edge_labels.iter().all(|(number, it)| vocabulary.edge_labels.claim(*number, it))
            && self.kinds.iter().all(|(number, it)| vocabulary.kinds.claim(*number, it))
    }
}

impl Codebook {
    pub fn vocabulary(&self) -> &Arc<Vocabulary> {
        &self.vocabulary
    }

    pub(super) fn is_retired(&self) -> bool {
        self.is_retired.load(Relaxed)
    }

    pub(super) fn depth(&self) -> Depth {
        *self.depth.lock()
    }

    fn is_full(&self) -> bool {
        let Vocabulary { labels, edge_labels, kinds } = &*self.vocabulary;
        labels.bound() + edge_labels.bound() + kinds.bound() >= MOST_WORDS
            || self.vocabulary.heap_bytes() >= MOST_BYTES
    }

    /// With `used`, only those labels of vertices, labels of edges and kinds.
    pub(super) fn excerpt(&self, used: Option<&[BitSet; 3]>) -> Excerpt {
        let chosen = |place: usize| used.map(|used| &used[place]);
        Excerpt {
            lineage: self.lineage,
            labels: self.vocabulary.labels.entries(chosen(0)),
            edge_labels: self.vocabulary.edge_labels.entries(chosen(1)),
            kinds: self.vocabulary.kinds.entries(chosen(2)),
        }
    }
}

/// The codebooks of a collection in one process.
pub(crate) struct Codebooks {
    deepest: Depth,
    state: Mutex<CodebookRegistry>,
}

struct CodebookRegistry {
    all: Vec<Weak<Codebook>>,
    current: Weak<Codebook>,
    /// What the next current one starts with: a depth, and labels of vertices and of edges.
    next_depth: Depth,
    next_labels: [Vec<Label>; 2],
}

impl CodebookRegistry {
    fn add(&mut self, lineage: u64, depth: Depth) -> Arc<Codebook> {
        let (vocabulary, graphs, sample, mined_features) = Default::default();
        let (is_retired, depth) = (AtomicBool::new(true), Mutex::new(depth));
        let codebook = Arc::new(Codebook {
            vocabulary,
            lineage,
            is_retired,
            depth,
            graphs,
            sample,
            mined_features,
        });
        self.all.retain(|known| known.strong_count() > 0);
        self.all.push(Arc::downgrade(&codebook));
        codebook
    }

    fn make_current(&mut self, codebook: &Arc<Codebook>) {
        codebook.is_retired.store(false, Relaxed);
        self.current = Arc::downgrade(codebook);
    }
}

impl Codebooks {
    pub(super) fn new(deepest: Depth) -> Self {
        let (all, current, next_labels) = Default::default();
        let state = Mutex::new(CodebookRegistry { all, current, next_depth: deepest, next_labels });
        Self { deepest, state }
    }

    /// `None` while no segment uses one.
    pub fn current(&self) -> Option<Arc<Codebook>> {
        self.state.lock().current.upgrade()
    }

    pub(super) fn current_or_new(&self) -> Arc<Codebook> {
        let state = &mut *self.state.lock();
        state.current.upgrade().unwrap_or_else(|| {
            let codebook = state.add(fastrand::u64(..), state.next_depth);
            let Vocabulary { labels, edge_labels, .. } = &*codebook.vocabulary;
            let seeds = std::mem::take(&mut state.next_labels);
            for (dictionary, seeds) in [labels, edge_labels].into_iter().zip(seeds) {
                seeds.iter().for_each(|label| _ = dictionary.intern(label));
            }
            state.make_current(&codebook);
            codebook
        })
    }

    /// An empty one for the result of one merge.
    pub(super) fn private(&self, depth: Depth) -> Arc<Codebook> {
        self.state.lock().add(fastrand::u64(..), depth)
    }

    /// One that agrees with a stored segment. If the segment's was current, at `current_depth`, it
    /// becomes so again unless another is.
    pub(super) fn adopt(&self, excerpt: &Excerpt, current_depth: Option<Depth>) -> Arc<Codebook> {
        let state = &mut *self.state.lock();
        let mut known = state.all.iter().filter_map(Weak::upgrade);
        let known = known.find(|it| it.lineage == excerpt.lineage && excerpt.claim(&it.vocabulary));
        let codebook = known.unwrap_or_else(|| {
            let codebook = state.add(excerpt.lineage, self.deepest);
            assert!(excerpt.claim(&codebook.vocabulary), "an excerpt contradicts itself");
            codebook
        });
        if let Some(depth) = current_depth
            && state.current.strong_count() == 0
            && !codebook.is_full()
        {
            *codebook.depth.lock() = depth;
            state.make_current(&codebook);
        }
        codebook
    }

    /// Learns from a graph that has been put in `codebook`, and that may have made it grow.
    pub(super) fn observe(&self, codebook: &Codebook, put: NewGraph<'_>) {
        let NewGraph { coded, contents, is_half_edges, has_new_words } = put;
        let number = codebook.graphs.fetch_add(1, Relaxed);
        let mut advice = None;
        if number < WINDOW_GRAPHS || number.is_multiple_of(SAMPLING_STEP) {
            let (mut sample, depth) = (codebook.sample.write(), codebook.depth());
            match contents {
                // Molecules have few labels, and gain from every depth.
                Contents::Molecules => sample.add(coded, is_half_edges, depth),
                Contents::Graphs => advice = sample.add_new(coded, is_half_edges, depth),
            }
        }
        let renumber = advice.and_then(|advice| {
            *codebook.depth.lock() = advice.depth.min(self.deepest);
            advice.renumber
        });
        if renumber.is_none() && !(has_new_words && codebook.is_full()) {
            return;
        }
        let state = &mut *self.state.lock();
        if !codebook.is_retired.swap(true, Relaxed) {
            let Vocabulary { labels, edge_labels, .. } = &*codebook.vocabulary;
            let [vertices, edges] = renumber.unwrap_or_default();
            state.next_labels = [(vertices, labels), (edges, edge_labels)]
                .map(|(chosen, words)| chosen.iter().map(|label| words.value(label.0)).collect());
            (state.current, state.next_depth) = (Weak::new(), codebook.depth());
        }
    }

    /// The memory of all labels, and of the counts that plans are ordered by.
    pub fn heap_bytes(&self) -> usize {
        let all: Vec<_> = self.state.lock().all.iter().filter_map(Weak::upgrade).collect();
        let bytes =
            |it: &Arc<Codebook>| it.vocabulary.heap_bytes() + crate::index::Frequencies::BYTES;
        all.iter().map(bytes).sum()
    }
}

#[derive(Clone, Copy)]
pub(super) struct NewGraph<'a> {
    pub coded: &'a Coded,
    pub contents: Contents,
    pub is_half_edges: bool,
    pub has_new_words: bool,
}
