//! A batch of queries, compiled once for all shards.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::kinds::Prepared;
use super::{Catalog, Kind, Query};
use crate::index::{MinedFeatures, MinedScreen, Screen, Screens, ScreensBuilder};
use crate::matching::{Outline, Program, Programs, RuleCompiler, Shape};

pub(crate) struct Plan {
    queries: Vec<Query>,
    compiled: Mutex<Arc<Compiled>>,
}

pub(super) struct Compiled {
    vocabulary_size: usize,
    pub programs: Programs,
    pub screens: Screens,
    pub mined_features: Option<Arc<MinedFeatures>>,
    pub subgraphs: Vec<Subgraph>,
    /// The queries of other kinds, by their place in the batch.
    pub others: Vec<(usize, Prepared)>,
}

/// One search, for all the queries of a batch that differ only in their pages and deadlines.
pub(super) struct Subgraph {
    pub askers: Vec<usize>,
    pub mappings: bool,
    pub screen: Screen,
    pub program: Option<Program>,
    pub shape: Shape,
    pub induced: bool,
    /// Made by the first shard that has many candidates.
    pub mined_screen: OnceLock<MinedScreen>,
    outline: OnceLock<Outline>,
}

impl Plan {
    pub fn new(catalog: &Arc<Catalog>, queries: Vec<Query>) -> Self {
        Self { compiled: Mutex::new(Arc::new(Compiled::new(catalog, &queries))), queries }
    }

    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The compiled form for a shard that may use a vocabulary of this size.
    ///
    /// An update can slip in between planning and searching. If it replaced a match by one with a
    /// label that the plan has never heard of, the old plan would find neither.
    pub(super) fn compiled(&self, catalog: &Catalog, vocabulary_size: usize) -> Arc<Compiled> {
        let mut compiled = self.compiled.lock();
        if compiled.vocabulary_size < vocabulary_size {
            *compiled = Arc::new(Compiled::new(catalog, &self.queries));
        }
        Arc::clone(&compiled)
    }
}

impl Compiled {
    fn new(catalog: &Catalog, queries: &[Query]) -> Self {
        let schema = catalog.schema();
        let vocabulary_size = catalog.vocabulary().size();
        let mut compiler = RuleCompiler::new(catalog.vocabulary(), schema.direction);
        let mut askers = HashMap::<_, Vec<usize>>::default();
        let mut others = Vec::new();
        for (place, query) in queries.iter().enumerate() {
            if let Kind::Subgraph { pattern, induced } = &query.kind {
                askers
                    .entry((compiler.shape(pattern), *induced, query.mappings))
                    .or_default()
                    .push(place);
            } else {
                others.push((place, Prepared::new(catalog, query)));
            }
        }
        let mut distinct: Vec<_> = askers.into_iter().collect();
        distinct.sort_unstable_by_key(|(_, askers)| askers[0]);

        let programs = Programs::new(compiler.finish(), schema.direction, &catalog.census.read());
        let mut screens =
            ScreensBuilder::new(schema.index, &programs.rules, &programs.vertex_shares);
        let subgraphs = distinct.into_iter().map(|((shape, induced, mappings), askers)| Subgraph {
            askers,
            mappings,
            screen: screens.screen(&shape, !induced && !mappings),
            program: programs.compile(&shape, induced),
            shape,
            induced,
            mined_screen: OnceLock::new(),
            outline: OnceLock::new(),
        });
        let subgraphs = subgraphs.collect();
        let (screens, mined_features) = (screens.finish(), catalog.mined_features.read().clone());
        Self { vocabulary_size, screens, mined_features, programs, subgraphs, others }
    }

    /// Made on first use: most batches never need the general matcher.
    pub fn outline(&self, subgraph: usize) -> &Outline {
        let Subgraph { shape, induced, outline, .. } = &self.subgraphs[subgraph];
        outline.get_or_init(|| Outline::new(shape, &self.programs.rules, *induced))
    }
}
