//! Brings back the shards of a store: from a snapshot and the changes since where that is possible,
//! and otherwise from the graphs.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Store, StoreError};
use crate::engine::{Catalog, Occasion, SegmentStorage, Shard};
use crate::index::column::{Damaged, catch_damage};

const PAGE_GRAPHS: usize = 256;

/// A shard as its snapshot has it, and the ids that have changed since.
type Saved = (Shard, Vec<String>);

pub(crate) struct Restored {
    pub shard: Shard,
    /// The graphs that had to be read because no snapshot held them.
    pub replayed: usize,
}

impl Store {
    /// Every shard, in order, made on the current rayon pool. `progress` is told of graphs done.
    pub fn restore(
        &self,
        catalog: &Arc<Catalog>,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Restored>, StoreError> {
        // All snapshots come first, so that new graphs are coded in the codebook that they share.
        let numbers = (0..self.schema().shards).into_par_iter();
        let snapshots: Vec<_> = numbers.map(|shard| self.read_snapshot(catalog, shard)).collect();
        let finish = |(number, snapshot): (usize, Result<Option<Saved>, StoreError>)| {
            if let Some((shard, changed)) = snapshot? {
                match catch_damage(|| self.catch_up(shard, &changed)) {
                    Ok(Err(StoreError::Segment(cause))) | Err(cause) => {
                        self.snapshots().report_unusable(number as u32, &cause);
                    }
                    Ok(shard) => {
                        let shard = shard.inspect(|shard| progress(shard.len()))?;
                        return Ok(Restored { shard, replayed: changed.len() });
                    }
                }
            }
            let shard = self.rebuild(catalog, number as u32, progress)?;
            Ok(Restored { replayed: shard.len(), shard })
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
        Ok(snapshots.restore(catalog, number, &snapshot).map(|shard| (shard, changed)))
    }

    fn catch_up(&self, mut shard: Shard, changed: &[String]) -> Result<Shard, StoreError> {
        shard.set_position(None);
        for page in changed.chunks(PAGE_GRAPHS) {
            for id in page {
                match self.get(shard.number(), id)? {
                    Some(graph) => shard.put(id, &graph),
                    None => _ = shard.delete(id),
                }
            }
            self.seal_full_heads(&mut shard)?;
        }
        shard.set_position(Some(self.position(shard.number())));
        Ok(shard)
    }

    /// A shard made from its graphs alone.
    pub fn rebuild(
        &self,
        catalog: &Arc<Catalog>,
        number: u32,
        progress: &dyn Fn(usize),
    ) -> Result<Shard, StoreError> {
        let (mut shard, mut after) = (Shard::new(Arc::clone(catalog), number), None);
        loop {
            let mut page = self.page(number, after.as_deref(), PAGE_GRAPHS)?;
            catch_damage(|| page.iter().for_each(|(id, graph)| shard.put(id, graph)))?;
            self.seal_full_heads(&mut shard)?;
            progress(page.len());
            let Some((last, _)) = page.pop() else { break };
            after = Some(last);
        }
        shard.set_position(Some(self.position(number)));
        Ok(shard)
    }

    /// A reader keeps its segments on the heap.
    fn seal_full_heads(&self, shard: &mut Shard) -> Result<(), Damaged> {
        if shard.frozen_bytes() == 0 {
            return Ok(());
        }
        let folder = self.snapshots().folder_to_write(shard.number());
        shard.merge_now(Occasion::Busy, folder.as_ref().map(|it| it as &dyn SegmentStorage))?;
        folder.inspect(|folder| folder.keep_only(&shard.files()));
        Ok(())
    }
}
