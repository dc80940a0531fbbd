//! Shards without actors around them.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use crate::engine::query::Query;
use crate::engine::{
    Answer, BatchPlan, Catalog, IndexLevel, Occasion, Paging, Position, Schema, SearchRequest,
    SegmentStorage, Shard, ShardSearch,
};
use crate::graph::{Budget, Direction, Graph};
use crate::index::column::{ColumnFile, Damaged};

pub(super) const LEVELS: [IndexLevel; 3] =
    [IndexLevel::None, IndexLevel::Edges, IndexLevel::Fragments];

/// Shards, and a map of the same graphs.
pub(super) struct Harness {
    pub catalog: Arc<Catalog>,
    pub shards: Vec<Shard>,
    pub model: BTreeMap<String, Graph>,
}

/// All matches, without a deadline.
pub(super) fn request(query: Arc<dyn Query>, mappings: bool) -> SearchRequest {
    SearchRequest {
        query,
        paging: Paging { mappings, ..Paging::default() },
        budget: Budget::default(),
        max_hits: None,
    }
}

impl Harness {
    pub fn new(direction: Direction, shards: u32, index: IndexLevel) -> Self {
        let catalog = Catalog::new(Schema { direction, shards, index }, None);
        let shards = (0..shards).map(|number| Shard::new(catalog.clone(), number)).collect();
        Self { catalog, shards, model: BTreeMap::new() }
    }

    /// Moves every shard through a snapshot into a new process, and calls `meanwhile` after each.
    pub fn restart(&mut self, meanwhile: impl Fn(&mut Self)) {
        let (disk, mut saved) = (MemoryDisk::default(), Vec::new());
        for shard in &mut self.shards {
            shard
                .set_position(Some(Position { offset: fastrand::u64(1..), ..Position::default() }));
            let merged = shard.merge_now(Occasion::Snapshot, Some(&disk)).unwrap().unwrap();
            saved.extend(merged.snapshot.map(|(position, it)| (it.to_bytes(), position)));
        }
        self.catalog = Catalog::new(self.catalog.schema(), None);
        for ((manifest, position), number) in saved.iter().zip(0..) {
            let shard = Shard::restore(&self.catalog, number, (manifest, position), &disk).unwrap();
            self.shards[number as usize] = shard;
            meanwhile(self);
        }
    }

    pub fn plan(&self, requests: &[SearchRequest]) -> Arc<BatchPlan> {
        Arc::new(BatchPlan::new(&self.catalog, requests.iter().cloned().map(Arc::new).collect()))
    }

    /// Gives the shards the shortest possible slices, in turn, and calls `meanwhile` after each.
    pub fn search(
        &mut self,
        requests: &[SearchRequest],
        mut meanwhile: impl FnMut(&mut Self),
    ) -> Vec<Answer> {
        let plan = self.plan(requests);
        let mut searches: Vec<_> =
            self.shards.iter().map(|s| ShardSearch::begin(s, plan.clone())).collect();
        let mut partials = vec![Vec::new(); requests.len()];
        while !searches.iter().all(ShardSearch::is_done) {
            for (shard, search) in searches.iter_mut().enumerate().filter(|(_, s)| !s.is_done()) {
                let finished = search.advance(&self.shards[shard], Instant::now());
                finished.into_iter().for_each(|(place, partial)| partials[place].push(partial));
                meanwhile(self);
            }
        }
        assert!(partials.iter().all(|partials| partials.len() == self.shards.len()));
        requests.iter().zip(partials).map(|(request, all)| Answer::merge(request, all)).collect()
    }

    pub fn ask(&mut self, request: &SearchRequest) -> Answer {
        self.search(std::slice::from_ref(request), |_| {}).remove(0)
    }
}

impl Shard {
    /// Does on the heap the merges that a lull calls for.
    pub(crate) fn compact(&mut self) {
        self.merge_now(Occasion::Lull, None).unwrap();
    }
}

/// Files that are anonymous maps, each under its segment and with whether it is a derived column.
#[derive(Default)]
pub(super) struct MemoryDisk(Mutex<Vec<(u64, bool, Arc<ColumnFile>)>>);

impl SegmentStorage for MemoryDisk {
    fn create(
        &self,
        column: Option<(u64, &str)>,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Arc<ColumnFile>> {
        let mut bytes = Vec::new();
        fill(&mut bytes)?;
        let mut map = memmap2::MmapMut::map_anon(bytes.len())?;
        map.copy_from_slice(&bytes);
        let file = ColumnFile::mapped(bytes::Bytes::from_owner(map)).unwrap();
        let segment = column.map_or(file.checksum(), |(segment, _)| segment);
        self.0.lock().push((segment, column.is_some(), Arc::clone(&file)));
        Ok(file)
    }

    fn open(&self, segment: u64) -> Result<(Arc<ColumnFile>, Vec<Arc<ColumnFile>>), Damaged> {
        let files = self.0.lock();
        let own = |are_columns: bool| {
            let own = files.iter().filter(move |file| (file.0, file.1) == (segment, are_columns));
            own.map(|file| Arc::clone(&file.2))
        };
        Ok((own(false).next().unwrap(), own(true).collect()))
    }

    fn holds(&self, segment: u64) -> bool {
        self.0.lock().iter().any(|file| file.0 == segment)
    }
}
