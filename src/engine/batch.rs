//! A batch of requests, prepared once for all shards.

use std::sync::Arc;

use parking_lot::Mutex;

use super::collect::Detail;
use super::query::{Plan, Preparation};
use super::{Catalog, SearchRequest};

pub(crate) struct BatchPlan {
    requests: Vec<Arc<SearchRequest>>,
    /// With the size that the vocabulary had when they were made.
    plans: Mutex<(usize, Vec<SharedPlan>)>,
}

/// The place in the batch of each member of a plan.
pub(super) type Places = Arc<[usize]>;
type SharedPlan = (Arc<dyn Plan>, Places);

impl BatchPlan {
    pub fn new(catalog: &Arc<Catalog>, requests: Vec<Arc<SearchRequest>>) -> Self {
        Self { plans: Mutex::new(prepare(catalog, &requests)), requests }
    }

    pub fn queries(&self) -> &[Arc<SearchRequest>] {
        &self.requests
    }

    /// The plans for a shard that may use a vocabulary of this size.
    ///
    /// An update can slip in between planning and searching. If it replaced a match by one with a
    /// label that the plans do not know, they would find neither, so they are made again.
    pub(super) fn plans(&self, catalog: &Catalog, vocabulary_size: usize) -> Vec<SharedPlan> {
        let mut plans = self.plans.lock();
        if plans.0 < vocabulary_size {
            *plans = prepare(catalog, &self.requests);
        }
        plans.1.clone()
    }
}

fn prepare(catalog: &Catalog, requests: &[Arc<SearchRequest>]) -> (usize, Vec<SharedPlan>) {
    let vocabulary_size = catalog.vocabulary().size();
    let waiting = requests.iter().map(|r| Some((&*r.query, r.detail()))).collect();
    let mut batch =
        Preparation { catalog, detail: Detail::default(), members: Vec::new(), waiting };
    let plan = |place: usize| {
        let (query, detail) = batch.waiting[place].take()?;
        (batch.members, batch.detail) = (vec![place], detail);
        Some((query.prepare(&mut batch), batch.members[..].into()))
    };
    (vocabulary_size, (0..requests.len()).filter_map(plan).collect())
}
