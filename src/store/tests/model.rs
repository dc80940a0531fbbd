//! Puts, deletes, seals, merges, kills, full disks and damaged files, against a plain map.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::*;
use crate::engine::query::subgraph::Subgraph;
use crate::engine::{
    Answer, BatchPlan, Merge, Paging, SearchRequest, SegmentStorage, Shard, ShardSearch,
    compare_ids,
};
use crate::graph::{Budget, Pattern};
use crate::index::column::{ColumnFile, Damaged};

const COLOURS: u8 = 3;

/// A folder on a disk with so many bytes free.
struct SmallDisk<'a>(&'a dyn SegmentStorage, Cell<usize>);

impl SegmentStorage for SmallDisk<'_> {
    fn create(
        &self,
        column: Option<(u64, &str)>,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Arc<ColumnFile>> {
        self.0.create(column, &mut |file| {
            let mut bytes = Vec::new();
            fill(&mut bytes)?;
            let room = self.1.replace(self.1.get().saturating_sub(bytes.len()));
            file.write_all(&bytes[..room.min(bytes.len())])?;
            if room < bytes.len() { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        })
    }

    fn open(&self, segment: u64) -> Result<(Arc<ColumnFile>, Vec<Arc<ColumnFile>>), Damaged> {
        self.0.open(segment)
    }

    fn holds(&self, segment: u64) -> bool {
        self.0.holds(segment)
    }
}

/// A process, which takes the steps of a service's threads one at a time.
struct Process {
    store: Store,
    catalog: Arc<Catalog>,
    shards: Vec<Shard>,
    planned: Vec<Option<Merge>>,
}

#[derive(Debug, Default)]
struct Tally {
    snapshots: usize,
    full_disks: usize,
    opened: usize,
    rebuilt: usize,
}

impl Process {
    fn start(path: &Path, tally: &mut Tally) -> Self {
        let store = Store::open(path, &ANY).unwrap();
        let schema = Schema {
            direction: Direction::Undirected,
            shards: SHARDS,
            index: IndexLevel::Fragments,
        };
        let catalog = Catalog::new(schema, store.schema().contents);
        let restored = store.restore(&catalog, &|_| {}).unwrap();
        let rebuilt = restored.iter().filter(|restored| is_rebuilt(restored)).count();
        tally.rebuilt += rebuilt;
        tally.opened += restored.len() - rebuilt;
        let shards = restored.into_iter().map(|restored| restored.shard).collect();
        Self { store, catalog, shards, planned: (0..SHARDS).map(|_| None).collect() }
    }

    fn update(&mut self, rng: &mut Rng, model: &mut StoreModel) {
        let puts_in_four = rng.u8(1..5);
        let change = |_| {
            let id = format!("{}{}", ["", "\"", "g"][rng.usize(..3)], rng.u8(..40));
            (id, (rng.u8(..4) < puts_in_four).then(|| random_graph(rng)))
        };
        let changes: Vec<_> = (0..24).map(change).collect();
        commit(&mut self.store, &changes);
        for (id, graph) in changes {
            let shard = &mut self.shards[shard_of(&id, SHARDS) as usize];
            match graph {
                Some(graph) => {
                    shard.put(&id, &graph);
                    model.insert(id, graph);
                }
                None => assert_eq!(shard.delete(&id), model.remove(&id).is_some()),
            }
            shard.set_position(Some(self.store.position(shard.number())));
        }
    }

    /// Takes the first `steps` of the four that follow the planning of a merge.
    fn finish_merge(
        &mut self,
        number: u32,
        free_bytes: usize,
        steps: u8,
        tally: &mut Tally,
    ) -> Option<()> {
        let (merge, snapshots) = (self.planned[number as usize].take()?, self.store.snapshots());
        let (shard, folder) =
            (&mut self.shards[number as usize], snapshots.folder_to_write(number)?);
        let merged = merge.run(Some(&SmallDisk(&folder, free_bytes.into()))).unwrap();
        tally.full_disks += usize::from(merged.failure.is_some());
        (steps > 1).then_some(())?;
        if let Some((position, manifest)) = &merged.snapshot {
            snapshots.save(number, position, &manifest.to_bytes(), &manifest.files()).unwrap();
            tally.snapshots += 1;
        }
        (steps > 2).then_some(())?;
        shard.install(&merged);
        folder.keep_only(&shard.files());
        (steps > 3).then_some(())?;
        self.store.trim_journal(&[(number, merged.snapshot?.0)]).unwrap();
        Some(())
    }

    fn check(&self, model: &StoreModel, rng: &mut Rng) {
        let mut expected: Vec<_> = model.clone().into_iter().collect();
        expected.sort_by(|(a, _), (b, _)| {
            shard_of(a, SHARDS).cmp(&shard_of(b, SHARDS)).then(compare_ids(a, b))
        });
        let held: Vec<_> =
            self.shards.iter().flat_map(|shard| shard.page(None, usize::MAX)).collect();
        assert_eq!(held, expected);

        let wanted = graph(rng.u8(..COLOURS));
        let paging = Paging { limit: rng.bool().then(|| rng.usize(..30)), ..Paging::default() };
        expected.retain(|(_, graph)| graph.vertices()[0] == wanted.vertices()[0]);
        let listed = expected.iter().map(|(id, _)| id).take(paging.limit.unwrap_or(usize::MAX));
        let query = Arc::new(Subgraph { pattern: Pattern::of_labels(&wanted), induced: false });
        let request =
            Arc::new(SearchRequest { query, paging, budget: Budget::default(), max_hits: None });
        let plan = Arc::new(BatchPlan::new(&self.catalog, vec![Arc::clone(&request)]));
        let until = Instant::now() + Duration::from_secs(600);
        let search =
            |shard| ShardSearch::begin(shard, Arc::clone(&plan)).advance(shard, until).remove(0).1;
        let answer = Answer::merge(&request, self.shards.iter().map(search).collect());
        assert_eq!((answer.count as usize, answer.ids), (expected.len(), listed.collect()));
    }
}

/// A coloured edge, beside labels that never recur and so fill one codebook after another.
fn random_graph(rng: &mut Rng) -> Graph {
    let edge = graph(rng.u8(..COLOURS));
    let fresh = (0..rng.usize(..24)).map(|_| format!("x{}", rng.u64(..)).into());
    let vertices = edge.vertices().iter().cloned().chain(fresh).collect();
    Graph::new(vertices, edge.edges().to_vec()).unwrap()
}

/// Flips a byte of one of a shard's files, cuts it, removes it or puts another in its place.
fn damage(path: &Path, rng: &mut Rng) -> Option<()> {
    let files = fs::read_dir(path.join(format!("snapshots/shard-{}", rng.u32(..SHARDS)))).ok()?;
    let files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    let (file, other) = (rng.choice(&files)?, rng.choice(&files)?);
    let mut bytes = fs::read(file).unwrap();
    let place = rng.choice(0..bytes.len())?;
    match rng.u8(..4) {
        0 => bytes[place] ^= 1,
        1 => bytes.truncate(place),
        2 => bytes = fs::read(other).unwrap(),
        _ => return fs::remove_file(file).ok(),
    }
    fs::write(file, bytes).ok()
}

#[test]
fn whatever_befalls_segments_the_shards_agree_with_a_map() {
    let tally = &mut Tally::default();
    for seed in 0..4 {
        let (rng, model) = (&mut Rng::with_seed(seed), &mut StoreModel::new());
        let folder = tempfile::tempdir().unwrap();
        let mut process = Process::start(folder.path(), tally);
        for _ in 0..150 {
            let shard = rng.u32(..SHARDS);
            match rng.u8(..16) {
                0..4 => process.update(rng, model),
                4..9 if process.planned[shard as usize].is_none() => {
                    let occasion =
                        [Occasion::Busy, Occasion::Lull, Occasion::Snapshot][rng.usize(..3)];
                    process.planned[shard as usize] =
                        process.shards[shard as usize].plan_merge(occasion);
                }
                4..13 => _ = process.finish_merge(shard, usize::MAX, 4, tally),
                13..15 => _ = process.finish_merge(shard, rng.usize(..8_000), 4, tally),
                _ => {
                    process.finish_merge(shard, usize::MAX, rng.u8(1..4), tally);
                    drop(process);
                    rng.bool().then(|| damage(folder.path(), rng));
                    process = Process::start(folder.path(), tally);
                }
            }
            process.check(model, rng);
        }
    }
    let Tally { snapshots, full_disks, opened, rebuilt } = *tally;
    assert!(snapshots > 30 && full_disks > 5 && opened > 20 && rebuilt > 8, "{tally:?}");
}
