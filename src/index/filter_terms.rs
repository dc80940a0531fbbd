//! From a pattern to its screen: the terms that any match must satisfy, rarest first.

use foldhash::HashMap;

use super::adjacency::are_spelled_exactly;
use super::screen::{Effort, Numbering, Term};
use super::{Depth, Feature, Frequencies, Lister, PathFingerprint, Screen, Screens, tier_of};
use crate::graph::{Edge, LabelId};
use crate::matching::{Programs, QueryGraph, VertexRule};

/// A test that this share of all vertices pass rules out too few graphs to be worth its lists.
const TOO_COMMON: f32 = 0.08;
/// For turning a share of vertices into a share of graphs.
const TYPICAL_VERTICES: f32 = 20.0;
/// Where verifying is cheap, no shard gets further than this down a list of terms.
const MOST_TERMS: usize = 24;
/// The paths from about this many vertices of a pattern rule out nearly as much as all of them.
const PATH_STARTS: usize = 9;

/// What a screen is made for. The default is a filter that is as sharp as it can be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScreenPurpose {
    /// The index may answer for a pattern that is itself a feature.
    pub may_prove: bool,
    /// A few candidates too many cost less than the lists that would rule them out.
    pub verifying_is_cheap: bool,
}

pub(crate) struct ScreensBuilder<'a> {
    depth: Depth,
    programs: &'a Programs,
    frequencies: &'a Frequencies,
    numbering: Numbering,
    lister: Lister,
    /// For each rule with [choices](Screens::choices), how common they are, unless one is too open.
    choice_frequencies: HashMap<u32, Option<u16>>,
    /// Kept for its memory.
    spare: FilterTerms,
}

/// What one pattern asks for.
#[derive(Default)]
struct FilterTerms {
    terms: Vec<Term>,
    /// For each term, what orders it, and in the low half its place among them.
    ranks: Vec<u64>,
    fingerprint: PathFingerprint,
}

impl FilterTerms {
    /// A hash breaks ties, so that the first terms are spread over the pattern, and are the same
    /// however it is numbered.
    #[inline]
    fn add(&mut self, term: Term, frequency: u16, hash: u64) {
        self.ranks
            .push(u64::from(frequency) << 48 | (hash >> 48 | 1) << 32 | self.terms.len() as u64);
        self.terms.push(term);
    }

    fn put_first(&mut self, place: usize) {
        self.ranks[place] = place as u64;
    }

    fn least_frequency(&self) -> Option<u16> {
        self.ranks.iter().min().map(|rank| (rank >> 48) as u16)
    }

    fn rarest(&mut self, most: usize) -> impl Iterator<Item = Term> {
        if self.ranks.len() > most {
            self.ranks.select_nth_unstable(most);
            self.ranks.truncate(most);
        }
        self.ranks.sort_unstable();
        self.ranks.iter().map(|&rank| self.terms[rank as u32 as usize])
    }
}

impl<'a> ScreensBuilder<'a> {
    pub fn new(depth: Depth, programs: &'a Programs, frequencies: &'a Frequencies) -> Self {
        let (numbering, lister, choice_frequencies, spare) = Default::default();
        Self { depth, programs, frequencies, numbering, lister, choice_frequencies, spare }
    }

    pub fn screen(&mut self, query: &QueryGraph, purpose: ScreenPurpose) -> Screen {
        let mut filter = std::mem::take(&mut self.spare);
        let whole = (self.depth != Depth::None).then(|| self.add_terms(query, &mut filter));
        let (effort, most) = match whole.flatten() {
            Some(place) if purpose.may_prove => {
                filter.put_first(place);
                (Effort::Proof, usize::MAX)
            }
            _ if purpose.verifying_is_cheap => (Effort::WhileItPays, MOST_TERMS),
            _ => (Effort::Exhaustive, usize::MAX),
        };
        let conjunction = self.numbering.conjunction(filter.rarest(most), effort);
        let screen = Screen { conjunction, fingerprint: std::mem::take(&mut filter.fingerprint) };
        filter.terms.clear();
        filter.ranks.clear();
        self.spare = filter;
        screen
    }

    pub fn finish(self) -> Screens {
        self.numbering.screens
    }

    /// Adds the terms of whatever the pattern fixes. Returns the place of one that is all of it.
    fn add_terms(&mut self, query: &QueryGraph, filter: &mut FilterTerms) -> Option<usize> {
        let (labels, edges) = self.fixed_part(query);
        let features =
            self.lister.list(self.depth, query.direction, &labels, edges.iter().copied());
        let size = (query.vertices.len(), query.edges.len());
        let has_large_trees = features.iter().any(|(feature, _)| feature.size() == (5, 4));
        let mut whole = None;
        for &(feature, count) in features {
            // A small tree that occurs once lies within a larger one, whose list is shorter.
            if has_large_trees && count == 1 && matches!(feature.size(), (3, 2) | (4, 3)) {
                continue;
            }
            if feature.size() == size
                && (!feature.is_fragment() || are_spelled_exactly(&labels, &edges))
            {
                whole = Some(filter.terms.len());
            }
            let tier = tier_of(count);
            let term = Term::AtLeast { feature, tier: tier as u8 };
            filter.add(term, self.frequencies.of(feature, tier), feature.hash());
        }
        if self.depth == Depth::Full {
            let stride = labels.len().div_ceil(PATH_STARTS).max(1);
            filter.fingerprint.unite(&self.lister.fingerprint(stride).unwrap_or_default());
        }
        query.vertices.iter().for_each(|&rule| self.add_rule_terms(rule, filter));
        whole.filter(|_| self.programs.rules.tests_only_labels(query))
    }

    fn add_rule_terms(&mut self, number: u32, filter: &mut FilterTerms) {
        let rule = &self.programs.rules.vertices[number as usize];
        let share = self.programs.vertex_shares[number as usize];
        let features = || match rule {
            VertexRule::Labels(labels) => labels.iter().copied().map(Feature::vertex).collect(),
            VertexRule::Kinds(kinds) => kinds.iter().map(Feature::kind).collect(),
            _ => Vec::new(),
        };
        match rule {
            VertexRule::Labels(_) | VertexRule::Kinds(_)
                if share < TOO_COMMON && !filter.terms.contains(&Term::AnyOf(number)) =>
            {
                self.numbering.screens.alternatives.entry(number).or_insert_with(features);
                filter.add(
                    Term::AnyOf(number),
                    self.frequencies.of_share(share * TYPICAL_VERTICES),
                    0,
                );
            }
            VertexRule::OneOf(parts) => {
                if let Some(frequency) = self.choices(number, parts) {
                    filter.add(Term::OneOf(number), frequency, 0);
                }
            }
            VertexRule::AllOf(parts) => {
                parts.iter().for_each(|&part| self.add_rule_terms(part, filter))
            }
            VertexRule::Roots(query) => _ = self.add_terms(query, filter),
            _ => {}
        }
    }

    /// Makes a screen for each part of a rule, and returns about how often one of them is passed.
    fn choices(&mut self, rule: u32, parts: &[u32]) -> Option<u16> {
        if let Some(&frequency) = self.choice_frequencies.get(&rule) {
            return frequency;
        }
        let mut screens = Vec::new();
        let frequency = parts.iter().try_fold(0_u16, |frequency, &part| {
            let (direction, mut filter) = (self.programs.direction, FilterTerms::default());
            self.add_terms(
                &QueryGraph { direction, vertices: vec![part], edges: Vec::new() },
                &mut filter,
            );
            let conjunction =
                self.numbering.conjunction(filter.rarest(usize::MAX), Effort::Exhaustive);
            screens.push(Screen { conjunction, fingerprint: filter.fingerprint });
            Some(frequency.saturating_add(filter.least_frequency()?))
        });
        self.numbering.screens.choices.insert(rule, screens);
        self.choice_frequencies.insert(rule, frequency);
        frequency
    }

    /// The vertices that can have only one label, and the edges among them that can too.
    fn fixed_part(&self, query: &QueryGraph) -> (Vec<LabelId>, Vec<Edge<LabelId>>) {
        let mut labels = Vec::with_capacity(query.vertices.len());
        let mut keep = |&rule: &u32| {
            labels.push(self.programs.rules.only_labels[rule as usize]?);
            Some(labels.len() as u32 - 1)
        };
        let kept: Vec<_> = query.vertices.iter().map(&mut keep).collect();
        let edges = query.edges.iter().filter_map(|edge| {
            let label = self.programs.rules.edges[edge.label as usize].only_label()?;
            Some(Edge::new(kept[edge.from as usize]?, kept[edge.to as usize]?, label))
        });
        (labels, edges.collect())
    }
}
