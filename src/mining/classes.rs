//! How well patterns tell classes of graphs apart, and their ranking by that.

use std::collections::BTreeSet;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::MinedPattern;
use crate::graph::Label;

pub(crate) struct Classes {
    /// Sorted.
    names: Vec<Label>,
    sizes: Vec<u64>,
    /// Each graph's class, and a number of its own.
    by_id: HashMap<Label, (usize, u32)>,
}

/// How a pattern falls among the classes.
pub(crate) struct Separation {
    pub supports: Vec<u64>,
    /// The information gain: what the pattern's presence or absence says about a class, in bits.
    pub score: f64,
}

impl Classes {
    pub fn new(by_id: HashMap<Label, Label>) -> Self {
        let names = Vec::from_iter(BTreeSet::from_iter(by_id.values().cloned()));
        let mut sizes = vec![0; names.len()];
        let number = |((id, class), graph)| {
            let number = names.partition_point(|name| *name < class);
            sizes[number] += 1;
            (id, (number, graph))
        };
        let by_id = by_id.into_iter().zip(0..).map(number).collect();
        Self { names, sizes, by_id }
    }

    pub fn names(&self) -> &[Label] {
        &self.names
    }

    /// How many graphs have a class.
    pub fn graphs(&self) -> usize {
        self.by_id.len()
    }

    pub fn heap_bytes(&self) -> usize {
        self.by_id.capacity() * size_of::<(Label, (usize, u32))>()
    }

    pub fn separation(&self, supporting: &[Label]) -> Separation {
        let mut supports = vec![0; self.names.len()];
        for &(class, _) in supporting.iter().filter_map(|id| self.by_id.get(id)) {
            supports[class] += 1;
        }
        let others: Vec<_> =
            self.sizes.iter().zip(&supports).map(|(all, with)| all - with).collect();
        let saved = bits(&self.sizes) - bits(&supports) - bits(&others);
        // Rounding makes equal scores tie, whatever the order of the sums.
        let score = (saved / self.by_id.len() as f64 * 1e9).round().abs() / 1e9;
        Separation { supports, score }
    }
}

/// The bits that it takes to name the class of every graph of a group with these class sizes.
fn bits(sizes: &[u64]) -> f64 {
    let total = sizes.iter().sum::<u64>() as f64;
    let sizes = sizes.iter().filter(|&&size| size > 0).map(|&size| size as f64);
    sizes.map(|size| size * (total / size).log2()).sum()
}

/// Keeps all patterns of a job, and gives them best first.
pub(crate) struct ClassRanking<'a> {
    classes: &'a Classes,
    is_diverse: bool,
    keeps_ids: bool,
    /// Each with its graphs, if the ranking is diverse.
    patterns: Vec<(MinedPattern, Separation, RoaringBitmap)>,
    bytes: usize,
}

impl<'a> ClassRanking<'a> {
    /// A diverse ranking passes over a pattern if better ones cover most of its graphs.
    pub fn new(classes: &'a Classes, is_diverse: bool, keeps_ids: bool) -> Self {
        Self { classes, is_diverse, keeps_ids, patterns: Vec::new(), bytes: 0 }
    }

    /// Takes a pattern that has its supporting ids.
    pub fn push(&mut self, mut pattern: MinedPattern) {
        let ids = pattern.ids.as_deref().unwrap_or_default();
        let numbers = ids.iter().filter_map(|id| Some(self.classes.by_id.get(id)?.1));
        let mut numbers: Vec<_> = if self.is_diverse { numbers.collect() } else { Vec::new() };
        numbers.sort_unstable();
        let (graphs, separation) =
            (RoaringBitmap::from_iter(numbers), self.classes.separation(ids));
        pattern.ids.take_if(|_| !self.keeps_ids);
        self.bytes += size_of::<(MinedPattern, Separation, RoaringBitmap)>()
            + size_of_val(pattern.graph.vertices())
            + size_of_val(pattern.graph.edges())
            + pattern.ids.as_deref().map_or(0, size_of_val)
            + size_of_val(&*separation.supports)
            + graphs.serialized_size();
        self.patterns.push((pattern, separation, graphs));
    }

    pub fn heap_bytes(&self) -> usize {
        self.bytes
    }

    pub fn best_first(mut self) -> impl Iterator<Item = (MinedPattern, Separation)> + use<> {
        // The sort is stable, so among equals the smaller pattern tends to come first.
        self.patterns.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
        let mut covered = RoaringBitmap::new();
        self.patterns.into_iter().filter_map(move |(pattern, separation, graphs)| {
            (2 * graphs.intersection_len(&covered) <= graphs.len()).then(|| {
                covered |= graphs;
                (pattern, separation)
            })
        })
    }
}
