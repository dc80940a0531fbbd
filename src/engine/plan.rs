//! A batch of queries, compiled once for all shards.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;
use parking_lot::Mutex;
use smallvec::{SmallVec, smallvec};

use super::kinds::Prepared;
use super::{Catalog, Kind, Query};
use crate::index::{MinedFeatures, MinedScreen, Purpose, Screen, Screens, ScreensBuilder};
use crate::matching::{Outline, Program, Programs, RuleCompiler, Shape, Tour};

pub(crate) struct Plan {
    queries: Vec<Arc<Query>>,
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

/// One search, for all the queries of a batch that differ only in their pages and deadlines, or
/// that have equal tours, as most do that only number their vertices differently.
pub(super) struct Subgraph {
    pub askers: SmallVec<[usize; 2]>,
    pub shape: Shape,
    pub induced: bool,
    pub mappings: bool,
    pub tour: Option<Tour>,
    pub screen: Screen,
    /// Each of these is made by the first shard that needs it, as most searches never do.
    pub mined_screen: OnceLock<MinedScreen>,
    program: OnceLock<Option<Box<Program>>>,
    outline: OnceLock<Box<Outline>>,
}

/// Searches with equal keys have equal answers.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Tour(&'a Tour),
    Shape(&'a Shape, bool, bool),
}

impl<'a> Key<'a> {
    fn new(tour: Option<&'a Tour>, shape: &'a Shape, induced: bool, mappings: bool) -> Self {
        tour.map_or(Self::Shape(shape, induced, mappings), Self::Tour)
    }

    fn of(search: &'a Subgraph) -> Self {
        Self::new(search.tour.as_ref(), &search.shape, search.induced, search.mappings)
    }
}

impl Plan {
    pub fn new(catalog: &Arc<Catalog>, queries: Vec<Arc<Query>>) -> Self {
        Self { compiled: Mutex::new(Arc::new(Compiled::new(catalog, &queries))), queries }
    }

    pub fn queries(&self) -> &[Arc<Query>] {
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
    fn new(catalog: &Catalog, queries: &[Arc<Query>]) -> Self {
        let schema = catalog.schema();
        let vocabulary_size = catalog.vocabulary().size();
        let mut compiler = RuleCompiler::new(catalog.vocabulary(), schema.direction);
        let (mut shapes, mut others) = (Vec::with_capacity(queries.len()), Vec::new());
        for (place, query) in queries.iter().enumerate() {
            match &query.kind {
                Kind::Subgraph { pattern, induced } => {
                    shapes.push((place, compiler.shape(pattern), *induced, query.mappings));
                }
                _ => others.push((place, Prepared::new(catalog, query))),
            }
        }
        let sample = catalog.sample.read();
        let programs = Programs::new(compiler.finish(), schema.direction, &sample.census);
        let mut screens = ScreensBuilder::new(schema.index, &programs, &sample.frequencies);

        let hasher = foldhash::fast::RandomState::default();
        let mut subgraphs = Vec::<Subgraph>::with_capacity(shapes.len());
        let mut distinct = HashTable::<usize>::with_capacity(shapes.len());
        for (place, shape, induced, mappings) in shapes {
            let tour = if induced { None } else { Tour::new(&shape, &programs.rules, mappings) };
            let key = Key::new(tour.as_ref(), &shape, induced, mappings);
            let (hash, key_at) = (hasher.hash_one(&key), |at: usize| Key::of(&subgraphs[at]));
            if let Some(&known) = distinct.find(hash, |&known| key_at(known) == key) {
                subgraphs[known].askers.push(place);
                continue;
            }
            distinct.insert_unique(hash, subgraphs.len(), |&known| hasher.hash_one(key_at(known)));
            let purpose = Purpose {
                may_prove: !induced && !mappings,
                verifying_is_cheap: tour.is_some() && sample.is_mostly_ported(),
            };
            subgraphs.push(Subgraph {
                askers: smallvec![place],
                screen: screens.screen(&shape, purpose),
                shape,
                induced,
                mappings,
                tour,
                mined_screen: OnceLock::new(),
                program: OnceLock::new(),
                outline: OnceLock::new(),
            });
        }
        let (screens, mined_features) = (screens.finish(), catalog.mined_features.read().clone());
        Self { vocabulary_size, screens, mined_features, programs, subgraphs, others }
    }

    /// `None` for a pattern that only the general matcher takes.
    #[inline]
    pub fn program(&self, subgraph: usize) -> Option<&Program> {
        let Subgraph { shape, induced, program, .. } = &self.subgraphs[subgraph];
        program.get_or_init(|| self.programs.compile(shape, *induced).map(Box::new)).as_deref()
    }

    pub fn outline(&self, subgraph: usize) -> &Outline {
        let Subgraph { shape, induced, outline, .. } = &self.subgraphs[subgraph];
        outline.get_or_init(|| Box::new(Outline::new(shape, &self.programs.rules, *induced)))
    }
}
