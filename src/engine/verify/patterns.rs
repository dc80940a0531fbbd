//! The subgraph queries of a batch, compiled once for all segments of a scope.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;
use smallvec::{SmallVec, smallvec};

use crate::engine::codebook::Scope;
use crate::engine::collect::Detail;
use crate::graph::{LabelId, Numbered, Pattern};
use crate::index::{
    Candidates, MinedFeatures, MinedLists, MinedScreen, Screen, ScreenPurpose, Screens,
    ScreensBuilder,
};
use crate::matching::{
    MatchPlan, Program, Programs, QueryAdjacency, QueryGraph, RuleCompiler, Rules,
};

/// With fewer candidates in a shard, verifying them costs less than finding mined features.
const LEAST_CANDIDATES: usize = 32;

pub(crate) struct CompiledPatterns {
    pub programs: Programs,
    pub screens: Screens,
    pub mined_features: Option<Arc<MinedFeatures>>,
    pub subgraphs: Vec<CompiledPattern>,
    /// For each member, the place of its pattern in `subgraphs`.
    pub pattern_of: Vec<usize>,
}

/// One pattern, for all the queries of a batch that differ only in their pages and deadlines, or
/// that have equal match plans, as most do that only number their vertices differently.
pub(crate) struct CompiledPattern {
    pub members: SmallVec<[usize; 2]>,
    pub query: QueryGraph,
    pub induced: bool,
    /// Enough for each of its members.
    pub detail: Detail,
    pub plan: Option<MatchPlan>,
    pub screen: Screen,
    /// Each of these is made by the first shard that needs it, as most searches never do.
    pub mined_screen: OnceLock<MinedScreen>,
    program: OnceLock<Option<Box<Program>>>,
    adjacency: OnceLock<Box<QueryAdjacency>>,
}

/// Patterns with equal keys have equal answers.
#[derive(PartialEq, Eq, Hash)]
enum PatternKey<'a> {
    MatchPlan(&'a MatchPlan),
    QueryGraph(&'a QueryGraph, bool, bool),
}

impl<'a> PatternKey<'a> {
    fn new(
        plan: Option<&'a MatchPlan>,
        query: &'a QueryGraph,
        induced: bool,
        mappings: bool,
    ) -> Self {
        plan.map_or(Self::QueryGraph(query, induced, mappings), Self::MatchPlan)
    }

    fn of(search: &'a CompiledPattern) -> Self {
        Self::new(search.plan.as_ref(), &search.query, search.induced, search.detail.mappings)
    }
}

impl CompiledPatterns {
    /// Each member is a pattern, whether it is induced, and what is wanted of its matches.
    pub fn new<'a>(
        scope: Scope<'a>,
        members: impl Iterator<Item = (&'a Pattern, bool, Detail)>,
    ) -> Self {
        let mut compiler = RuleCompiler::new(scope.vocabulary(), scope.direction);
        let queries: Vec<_> = members
            .map(|(pattern, induced, detail)| (compiler.query(pattern), induced, detail))
            .collect();
        let sample = scope.codebook.sample.read();
        let programs = Programs::new(compiler.finish(), scope.direction, &sample.label_counts);
        let mut screens = ScreensBuilder::new(scope.depth, &programs, &sample.frequencies);

        let hasher = foldhash::fast::RandomState::default();
        let mut subgraphs = Vec::<CompiledPattern>::with_capacity(queries.len());
        let mut distinct = HashTable::<usize>::with_capacity(queries.len());
        let mut pattern_of = Vec::with_capacity(queries.len());
        for (member, (query, induced, detail)) in queries.into_iter().enumerate() {
            let mappings = detail.mappings;
            let plan =
                if induced { None } else { MatchPlan::new(&query, &programs.rules, mappings) };
            let key = PatternKey::new(plan.as_ref(), &query, induced, mappings);
            let (hash, key_at) =
                (hasher.hash_one(&key), |at: usize| PatternKey::of(&subgraphs[at]));
            if let Some(&known) = distinct.find(hash, |&known| key_at(known) == key) {
                let shared = &mut subgraphs[known];
                shared.members.push(member);
                shared.detail.max_hits = shared.detail.max_hits.max(detail.max_hits);
                pattern_of.push(known);
                continue;
            }
            distinct.insert_unique(hash, subgraphs.len(), |&known| hasher.hash_one(key_at(known)));
            let purpose = ScreenPurpose {
                may_prove: !induced && !mappings,
                verifying_is_cheap: plan.is_some() && sample.is_mostly_half_edges(),
            };
            pattern_of.push(subgraphs.len());
            subgraphs.push(CompiledPattern {
                members: smallvec![member],
                screen: screens.screen(&query, purpose),
                query,
                induced,
                detail,
                plan,
                mined_screen: OnceLock::new(),
                program: OnceLock::new(),
                adjacency: OnceLock::new(),
            });
        }
        let (screens, mined_features) =
            (screens.finish(), scope.codebook.mined_features.read().clone());
        Self { screens, mined_features, programs, subgraphs, pattern_of }
    }

    /// `None` for a pattern that only the general matcher takes.
    #[inline]
    pub fn program(&self, subgraph: usize) -> Option<&Program> {
        let CompiledPattern { query, induced, program, .. } = &self.subgraphs[subgraph];
        program.get_or_init(|| self.programs.compile(query, *induced).map(Box::new)).as_deref()
    }

    pub fn adjacency(&self, subgraph: usize) -> &QueryAdjacency {
        let CompiledPattern { query, induced, adjacency, .. } = &self.subgraphs[subgraph];
        adjacency
            .get_or_init(|| Box::new(QueryAdjacency::new(query, &self.programs.rules, *induced)))
    }

    /// Applies a shard's lists, if they are of the features that this batch was planned with.
    pub fn narrow_by_mined(&self, subgraph: usize, lists: &MinedLists, found: &mut Candidates) {
        let features = lists.features();
        if found.unverified.len() < LEAST_CANDIDATES
            || !self.mined_features.as_ref().is_some_and(|planned| Arc::ptr_eq(planned, features))
        {
            return;
        }
        let (subgraph, rules) = (&self.subgraphs[subgraph], &self.programs.rules);
        let screen = subgraph.mined_screen.get_or_init(|| {
            features.screen(&subgraph.fixed_labels(rules), subgraph.asks_only_for_labels(rules))
        });
        lists.narrow(screen, found);
    }
}

impl CompiledPattern {
    /// The pattern as a plain graph. What may have several labels gets one that no feature has.
    fn fixed_labels(&self, rules: &Rules) -> Numbered {
        const OPEN: LabelId = LabelId(u32::MAX);
        let vertex = |&rule: &u32| rules.only_labels[rule as usize].unwrap_or(OPEN);
        let edge = |&rule: &u32| rules.edges[rule as usize].only_label().unwrap_or(OPEN);
        self.query.relabelled(vertex, edge)
    }

    fn asks_only_for_labels(&self, rules: &Rules) -> bool {
        !self.induced && !self.detail.mappings && rules.tests_only_labels(&self.query)
    }
}
