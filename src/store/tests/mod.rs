mod model;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::*;
use crate::engine::{Catalog, IndexLevel, Occasion, Schema, shard_of};
use crate::graph::{Direction, Edge, Graph};

const SHARDS: u32 = 2;
const ANY: Requested = Requested { direction: None, shards: Some(SHARDS), contents: None };

type StoreModel = BTreeMap<String, Graph>;

fn graph(label: impl ToString) -> Graph {
    let vertices = vec![label.to_string().into(), "B".into()];
    Graph::new(vertices, vec![Edge::new(0, 1, "e".into())]).unwrap()
}

fn commit(store: &mut Store, changes: &[(String, Option<Graph>)]) {
    let entries = changes.iter().map(|(id, graph)| CommitEntry {
        shard: shard_of(id, SHARDS),
        id,
        graph: graph.as_ref(),
    });
    store.commit(&entries.collect::<Vec<_>>()).unwrap();
}

fn put_many(store: &mut Store, label: &str) {
    commit(store, &(0..200).map(|id| (id.to_string(), Some(graph(label)))).collect::<Vec<_>>());
}

fn restore(store: &Store) -> Result<Vec<Restored>, StoreError> {
    let schema =
        Schema { direction: Direction::Undirected, shards: SHARDS, index: IndexLevel::Edges };
    store.restore(&Catalog::new(schema, store.schema().contents), &|_| {})
}

fn graphs_of(restored: &[Restored]) -> StoreModel {
    restored.iter().flat_map(|restored| restored.shard.page(None, 10_000)).collect()
}

fn save_snapshots(store: &mut Store) {
    for Restored { mut shard, .. } in restore(store).unwrap() {
        let (number, snapshots) = (shard.number(), store.snapshots());
        let folder = snapshots.folder_to_write(number).unwrap();
        let merged = shard.merge_now(Occasion::Snapshot, Some(&folder)).unwrap();
        if let Some((position, manifest)) = merged.and_then(|merged| merged.snapshot) {
            snapshots.save(number, &position, &manifest.to_bytes(), &manifest.files()).unwrap();
            store.trim_journal(&[(number, position)]).unwrap();
        }
    }
}

fn is_rebuilt(restored: &Restored) -> bool {
    !restored.shard.has_snapshot()
}

fn refusal(path: &Path, requested: &Requested) -> StoreError {
    Store::open(path, requested).err().unwrap()
}

#[test]
fn a_snapshot_and_the_changes_since_give_the_latest_graphs() {
    let folder = tempfile::tempdir().unwrap();
    let (mut random, mut model) = (fastrand::Rng::with_seed(3), StoreModel::new());
    for round in 0..20 {
        let mut store = Store::open(folder.path(), &ANY).unwrap();
        let restored = restore(&store).unwrap();
        assert_eq!(graphs_of(&restored), model);
        assert!(restored.iter().all(|it| is_rebuilt(it) == (round == 0)));
        for step in 0..3 {
            let change =
                |_| (random.u8(..12).to_string(), random.bool().then(|| graph(random.u8(..))));
            let changes: Vec<_> = (0..6).map(change).collect();
            commit(&mut store, &changes);
            for (id, graph) in changes {
                match graph {
                    Some(graph) => model.insert(id, graph),
                    None => model.remove(&id),
                };
            }
            if (round + step) % 5 == 0 {
                save_snapshots(&mut store);
            }
        }
    }
}

#[test]
fn a_snapshot_from_another_past_is_not_used() {
    let [ours, theirs] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let file = |folder: &tempfile::TempDir| folder.path().join("graphs.redb");
    put_many(&mut Store::open(ours.path(), &ANY).unwrap(), "shared");
    fs::copy(file(&ours), file(&theirs)).unwrap();
    for (folder, label) in [(&ours, "ours"), (&theirs, "theirs")] {
        let mut store = Store::open(folder.path(), &ANY).unwrap();
        put_many(&mut store, label);
        save_snapshots(&mut store);
    }
    fs::copy(file(&theirs), file(&ours)).unwrap();
    let restored = restore(&Store::open(ours.path(), &ANY).unwrap()).unwrap();
    assert!(restored.iter().all(is_rebuilt));
    assert_eq!(graphs_of(&restored)["7"], graph("theirs"));
}

#[test]
fn damage_anywhere_is_refused_untouched_or_does_no_harm() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("graphs.redb");
    let mut store = Store::open(folder.path(), &ANY).unwrap();
    put_many(&mut store, "old");
    put_many(&mut store, "new");
    let expected = graphs_of(&restore(&store).unwrap());
    let as_if_killed = fs::read(&file).unwrap();
    drop(store);

    for whole in [as_if_killed, fs::read(&file).unwrap()] {
        let flips =
            (0..whole.len()).step_by(4_096).map(|page| page + 40).chain((0..320).step_by(16));
        let flipped = flips.map(|place| {
            let mut bytes = whole.clone();
            bytes[place] ^= 0x10;
            bytes
        });
        let cut = [0, 100, 4_096, whole.len() / 2].map(|length| whole[..length].to_vec());
        let mut refused = 0;
        for (case, bytes) in flipped.chain(cut).enumerate() {
            fs::write(&file, &bytes).unwrap();
            match Store::open(folder.path(), &ANY).and_then(|store| restore(&store)) {
                Ok(restored) => assert_eq!(graphs_of(&restored), expected, "case {case}"),
                Err(error) => {
                    assert!(matches!(error, StoreError::Damaged { .. }), "case {case}: {error}");
                    assert!(fs::read(&file).unwrap() == bytes, "case {case} was written to");
                    refused += 1;
                }
            }
        }
        assert!(refused > 8, "{refused}");
    }
}

#[test]
fn a_record_is_tied_to_its_id_and_its_bytes() {
    let contents = crate::graph::Contents::Graphs;
    let mut bytes = record::encode("a", &graph("A"), &mut Vec::new()).to_vec();
    assert_eq!(record::decode("a", &bytes, contents).unwrap(), graph("A"));
    assert!(record::decode("b", &bytes, contents).is_err());
    *bytes.last_mut().unwrap() ^= 1;
    assert!(record::decode("a", &bytes, contents).is_err());
}

#[test]
fn readers_share_a_directory_and_a_writer_has_it_alone() {
    let folder = tempfile::tempdir().unwrap();
    let read = || Store::open_to_read(folder.path(), &ANY);
    assert!(matches!(read(), Err(StoreError::NoCollection(_))));
    let writer = Store::open(folder.path(), &ANY).unwrap();
    assert!(matches!(read(), Err(StoreError::InUse(_))));
    assert!(matches!(refusal(folder.path(), &ANY), StoreError::InUse(_)));
    drop(writer);
    let _readers = [read().unwrap(), read().unwrap()];
    assert!(matches!(refusal(folder.path(), &ANY), StoreError::InUse(_)));
}

#[test]
fn what_was_fixed_at_creation_cannot_be_asked_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    put_many(&mut Store::open(folder.path(), &ANY).unwrap(), "A");
    let asked = [
        (Requested { shards: Some(5), ..ANY }, "2 shards"),
        (Requested { direction: Some(Direction::Directed), ..ANY }, "undirected edges"),
        (Requested { contents: Some(crate::graph::Contents::Molecules), ..ANY }, "plain graphs"),
    ];
    for (requested, stored) in asked {
        assert!(refusal(folder.path(), &requested).to_string().contains(stored));
    }
}

#[test]
fn a_directed_store_that_was_created_for_molecules_takes_plain_graphs() {
    use crate::graph::Contents;
    let folder = tempfile::tempdir().unwrap();
    let (direction, contents) = (Some(Direction::Directed), Some(Contents::Molecules));
    drop(Store::open(folder.path(), &Requested { direction, contents, ..ANY }).unwrap());
    let mut store = Store::open(folder.path(), &ANY).unwrap();
    assert_eq!(store.schema().contents, None);
    put_many(&mut store, "A");
    drop(store);
    let store = Store::open(folder.path(), &ANY).unwrap();
    assert_eq!(store.schema().contents, Some(Contents::Graphs));
}

#[test]
fn a_later_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    drop(Store::open(folder.path(), &ANY).unwrap());
    let database = redb::Database::open(folder.path().join("graphs.redb")).unwrap();
    let write = database.begin_write().unwrap();
    write
        .open_table(redb::TableDefinition::<(), u32>::new("format"))
        .unwrap()
        .insert((), 3)
        .unwrap();
    write.commit().unwrap();
    drop(database);
    assert!(matches!(refusal(folder.path(), &ANY), StoreError::NewerFormat { found: 3, .. }));
}

#[test]
fn a_store_and_a_cache_are_not_taken_for_each_other() {
    let folder = tempfile::tempdir().unwrap();
    save_snapshots(&mut Store::open(folder.path(), &ANY).unwrap());
    assert!(matches!(Snapshots::open_cache(folder.path()), Err(StoreError::NotACache(_))));
    fs::remove_file(folder.path().join("graphs.redb")).unwrap();
    assert!(matches!(refusal(folder.path(), &ANY), StoreError::OnlySnapshots(_)));
}
