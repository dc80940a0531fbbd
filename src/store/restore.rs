//! Brings the shards of a store into memory: from a snapshot and the changes since where that is
//! possible, and otherwise from the graphs.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Store, StoreError};
use crate::engine::{Catalog, Shard};

const PAGE_GRAPHS: usize = 256;

/// A shard as its snapshot has it, and the ids that have changed since.
type Saved = (Shard, Vec<String>);

pub(crate) struct Restored {
    pub shard: Shard,
    /// The graphs that had to be read because no snapshot held them.
    pub replayed: usize,
    /// No snapshot was used, so any that lies there should be replaced.
    pub rebuilt: bool,
}

impl Store {
    /// Every shard, in order, made on the current rayon pool. `progress` is told of graphs done.
    pub fn restore(
        &self,
        catalog: &Arc<Catalog>,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Restored>, StoreError> {
        // All snapshots come first: one can keep its index only if no label has yet been given a
        // number that it uses for another.
        let numbers = (0..self.schema().shards).into_par_iter();
        let snapshots: Vec<_> = numbers.map(|shard| self.read_snapshot(catalog, shard)).collect();
        let finish = |(number, snapshot): (usize, Result<Option<Saved>, StoreError>)| {
            let mut restored = match snapshot? {
                Some((shard, changed)) => self.catch_up(shard, &changed, progress)?,
                None => self.rebuild(Shard::new(Arc::clone(catalog), number as u32), progress)?,
            };
            restored.shard.compact();
            Ok(restored)
        };
        snapshots.into_par_iter().enumerate().map(finish).collect()
    }

    fn read_snapshot(
        &self,
        catalog: &Arc<Catalog>,
        number: u32,
    ) -> Result<Option<Saved>, StoreError> {
        let snapshots = self.snapshots();
        let Some(snapshot) = snapshots.load(number) else { return Ok(None) };
        let Some(changed) = self.changed_since(number, &snapshot.position)? else {
            snapshots
                .report_unusable(number, &"it is stale: the store's journal does not lead to it");
            return Ok(None);
        };
        let shard = Shard::restore(Arc::clone(catalog), snapshot.bytes());
        let shard = shard.inspect_err(|cause| snapshots.report_unusable(number, cause));
        Ok(shard.ok().map(|shard| (shard, changed)))
    }

    fn catch_up(
        &self,
        mut shard: Shard,
        changed: &[String],
        progress: &dyn Fn(usize),
    ) -> Result<Restored, StoreError> {
        for page in changed.chunks(PAGE_GRAPHS) {
            for id in page {
                match self.get(shard.number(), id)? {
                    Some(graph) => shard.put(id, &graph),
                    None => _ = shard.delete(id),
                }
            }
            shard.compact();
        }
        progress(shard.len());
        Ok(Restored { shard, replayed: changed.len(), rebuilt: false })
    }

    fn rebuild(&self, mut shard: Shard, progress: &dyn Fn(usize)) -> Result<Restored, StoreError> {
        let mut after = None;
        loop {
            let mut page = self.page(shard.number(), after.as_deref(), PAGE_GRAPHS)?;
            page.iter().for_each(|(id, graph)| shard.put(id, graph));
            progress(page.len());
            match page.pop() {
                Some((last, _)) => after = Some(last),
                None => return Ok(Restored { replayed: shard.len(), shard, rebuilt: true }),
            }
        }
    }
}
