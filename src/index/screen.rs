//! What each pattern of a batch asks of the index, worked out once for all shards.
//!
//! This is the inverted index of the queries: a term or a whole conjunction that several of them
//! share gets one number, and so is fetched or computed once in each shard.

use std::hash::Hash;

use foldhash::HashMap;

use super::fragments::are_spelled_exactly;
use super::{Feature, Fragments, IndexLevel, tier_of};
use crate::graph::{Edge, LabelId};
use crate::matching::{Rules, Shape, VertexRule};

/// A test that this share of all vertices pass rules out too few graphs to be worth its lists.
const TOO_COMMON: f32 = 0.08;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    AtLeast {
        feature: Feature,
        tier: u8,
    },
    /// Some vertex passes the rule with this number in [`Screens::alternatives`].
    AnyOf(u32),
}

/// The conjunctions that a candidate must satisfy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Screen {
    pub(super) labels: u32,
    pub(super) fragments: u32,
    /// The pattern is itself a feature, so graphs that are listed for it match.
    pub(super) is_proof: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Screens {
    pub(super) terms: Vec<Term>,
    /// Lists of term numbers, each with the number of screens that use it.
    pub(super) conjunctions: Vec<(Vec<u32>, u32)>,
    pub(super) alternatives: HashMap<u32, Vec<Feature>>,
}

pub(crate) struct ScreensBuilder<'a> {
    level: IndexLevel,
    rules: &'a Rules,
    /// For each vertex rule, the share of vertices that it is likely to admit.
    shares: &'a [f32],
    screens: Screens,
    terms: HashMap<Term, u32>,
    conjunctions: HashMap<Vec<u32>, u32>,
    fragments: Fragments,
}

/// The terms of one pattern.
#[derive(Default)]
struct Demands {
    labels: Vec<u32>,
    fragments: Vec<u32>,
}

impl<'a> ScreensBuilder<'a> {
    pub fn new(level: IndexLevel, rules: &'a Rules, shares: &'a [f32]) -> Self {
        let (screens, terms, conjunctions, fragments) = Default::default();
        Self { level, rules, shares, screens, terms, conjunctions, fragments }
    }

    /// With `may_prove` off, every candidate is left to be verified.
    pub fn screen(&mut self, shape: &Shape, may_prove: bool) -> Screen {
        let mut demands = Demands::default();
        let is_feature = self.level != IndexLevel::None && self.demand(shape, &mut demands);
        Screen {
            labels: self.conjunction(demands.labels),
            fragments: self.conjunction(demands.fragments),
            is_proof: is_feature && may_prove,
        }
    }

    pub fn finish(self) -> Screens {
        self.screens
    }

    /// Adds the terms of whatever the pattern fixes. Returns whether one of them is all of it.
    fn demand(&mut self, shape: &Shape, demands: &mut Demands) -> bool {
        let (labels, edges) = self.fixed_part(shape);
        let features = Feature::of_labels(shape.direction, &labels, edges.iter().copied());
        let coarse = counted(features.collect());
        let mut fine = Vec::new();
        if self.level == IndexLevel::Fragments {
            let listed = self.fragments.list(shape.direction, &labels, edges.iter().copied());
            fine = counted(listed.unwrap_or_default().to_vec());
        }
        let whole = (shape.vertices.len(), shape.edges.len());
        let is_whole = |&(feature, _): &(Feature, u32)| feature.size() == whole;
        let is_feature = self.tests_only_labels(shape)
            && (coarse.iter().any(is_whole)
                || fine.iter().any(is_whole) && are_spelled_exactly(&labels, &edges));
        // A small tree that occurs once lies within a larger one, whose list is shorter.
        if fine.iter().any(|(feature, _)| feature.size() == (5, 4)) {
            fine.retain(|&(feature, count)| {
                count > 1 || !matches!(feature.size(), (3, 2) | (4, 3))
            });
        }
        for (features, terms) in [(coarse, &mut demands.labels), (fine, &mut demands.fragments)] {
            let term = |(feature, count)| Term::AtLeast { feature, tier: tier_of(count) as u8 };
            terms.extend(features.into_iter().map(|counted| self.term(term(counted))));
        }
        shape.vertices.iter().for_each(|&rule| self.demand_rule(rule, demands));
        is_feature
    }

    fn demand_rule(&mut self, rule: u32, demands: &mut Demands) {
        let rules = self.rules;
        let features = || match &rules.vertices[rule as usize] {
            VertexRule::Labels(labels) => {
                labels.iter().map(|&label| Feature::vertex(label)).collect()
            }
            VertexRule::Kinds(kinds) => kinds.iter().map(Feature::kind).collect(),
            _ => Vec::new(),
        };
        match &rules.vertices[rule as usize] {
            VertexRule::Labels(_) | VertexRule::Kinds(_)
                if self.shares[rule as usize] < TOO_COMMON =>
            {
                self.screens.alternatives.entry(rule).or_insert_with(features);
                demands.labels.push(self.term(Term::AnyOf(rule)));
            }
            VertexRule::AllOf(parts) => {
                parts.iter().for_each(|&part| self.demand_rule(part, demands))
            }
            VertexRule::Roots(shape) => drop(self.demand(shape, demands)),
            _ => {}
        }
    }

    /// The vertices that can have only one label, and the edges among them that can too.
    fn fixed_part(&self, shape: &Shape) -> (Vec<LabelId>, Vec<Edge<LabelId>>) {
        let mut labels = Vec::with_capacity(shape.vertices.len());
        let mut keep = |&rule: &u32| {
            labels.push(self.rules.only_labels[rule as usize]?);
            Some(labels.len() as u32 - 1)
        };
        let kept: Vec<_> = shape.vertices.iter().map(&mut keep).collect();
        let edges = shape.edges.iter().filter_map(|edge| {
            let label = self.rules.edges[edge.label as usize].only_label()?;
            Some(Edge::new(kept[edge.from as usize]?, kept[edge.to as usize]?, label))
        });
        (labels, edges.collect())
    }

    fn tests_only_labels(&self, shape: &Shape) -> bool {
        use crate::matching::EdgeRule;
        let Rules { vertices, edges, .. } = self.rules;
        shape.vertices.iter().all(|&rule| matches!(vertices[rule as usize], VertexRule::Label(_)))
            && shape.edges.iter().all(|e| matches!(edges[e.label as usize], EdgeRule::Label(_)))
    }

    fn term(&mut self, term: Term) -> u32 {
        number(&mut self.terms, term, |&term| self.screens.terms.push(term))
    }

    fn conjunction(&mut self, mut terms: Vec<u32>) -> u32 {
        terms.sort_unstable();
        terms.dedup();
        let conjunctions = &mut self.screens.conjunctions;
        let number =
            number(&mut self.conjunctions, terms, |terms| conjunctions.push((terms.clone(), 0)));
        conjunctions[number as usize].1 += 1;
        number
    }
}

/// The number of `value` among `numbers`; `record` is told of a new one.
fn number<T: Eq + Hash>(numbers: &mut HashMap<T, u32>, value: T, record: impl FnOnce(&T)) -> u32 {
    let next = numbers.len() as u32;
    *numbers.entry(value).or_insert_with_key(|value| {
        record(value);
        next
    })
}

fn counted(mut features: Vec<Feature>) -> Vec<(Feature, u32)> {
    features.sort_unstable();
    features.chunk_by(PartialEq::eq).map(|same| (same[0], same.len() as u32)).collect()
}
