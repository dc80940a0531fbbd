//! A batch of requests, prepared once for all segments that share a codebook and a depth.

use std::sync::Arc;

use parking_lot::Mutex;

use super::codebook::{Codebook, Scope};
use super::collect::Detail;
use super::query::{Plan, Preparation};
use super::segment::Segment;
use super::{Catalog, SearchRequest};
use crate::index::Depth;

pub(crate) struct BatchPlan {
    requests: Vec<Arc<SearchRequest>>,
    prepared: Mutex<Vec<Arc<ScopePlans>>>,
}

struct ScopePlans {
    codebook: Arc<Codebook>,
    depth: Depth,
    /// With the size that the vocabulary had when they were made.
    plans: Mutex<Option<(usize, Vec<SharedPlan>)>>,
}

/// The place in the batch of each member of a plan.
pub(super) type Places = Arc<[usize]>;
type SharedPlan = (Arc<dyn Plan>, Places);

impl BatchPlan {
    /// Prepares it for the current codebook, which most segments have. Searches do so for others.
    pub fn new(catalog: &Arc<Catalog>, requests: Vec<Arc<SearchRequest>>) -> Self {
        let batch = Self { requests, prepared: Mutex::default() };
        if let Some(codebook) = catalog.codebooks().current() {
            batch.shared_plans(catalog, &codebook, codebook.depth(), 0);
        }
        batch
    }

    pub fn queries(&self) -> &[Arc<SearchRequest>] {
        &self.requests
    }

    pub(super) fn plans(&self, catalog: &Catalog, segment: &Segment) -> Vec<SharedPlan> {
        let (codebook, depth) = (&segment.codebook, segment.index.depth());
        // There may be many segments with a codebook each, whose plans would add up.
        if Arc::strong_count(codebook) == 1 {
            return self.prepare(catalog, codebook, depth);
        }
        self.shared_plans(catalog, codebook, depth, segment.vocabulary_size)
    }

    /// An update can slip in between planning and searching. If it replaced a match by one with a
    /// label that the plans do not know, they would find neither, so they are made again.
    fn shared_plans(
        &self,
        catalog: &Catalog,
        codebook: &Arc<Codebook>,
        depth: Depth,
        vocabulary_size: usize,
    ) -> Vec<SharedPlan> {
        let mut prepared = self.prepared.lock();
        let known =
            prepared.iter().find(|it| Arc::ptr_eq(&it.codebook, codebook) && it.depth == depth);
        let scope = known.cloned().unwrap_or_else(|| {
            let codebook = Arc::clone(codebook);
            let scope = Arc::new(ScopePlans { codebook, depth, plans: Mutex::default() });
            prepared.push(Arc::clone(&scope));
            scope
        });
        drop(prepared);
        let mut plans = scope.plans.lock();
        plans.take_if(|(size, _)| *size < vocabulary_size);
        let prepare = || (codebook.vocabulary().size(), self.prepare(catalog, codebook, depth));
        plans.get_or_insert_with(prepare).1.clone()
    }

    fn prepare(&self, catalog: &Catalog, codebook: &Codebook, depth: Depth) -> Vec<SharedPlan> {
        let scope = Scope { direction: catalog.schema().direction, codebook, depth };
        let waiting = self.requests.iter().map(|r| Some((&*r.query, r.detail()))).collect();
        let mut batch =
            Preparation { catalog, scope, detail: Detail::default(), members: Vec::new(), waiting };
        let plan = |place: usize| {
            let (query, detail) = batch.waiting[place].take()?;
            (batch.members, batch.detail) = (vec![place], detail);
            Some((query.prepare(&mut batch), batch.members[..].into()))
        };
        (0..self.requests.len()).filter_map(plan).collect()
    }
}
