//! What the first graph of an embedded store decides.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use pollster::block_on;

use super::*;
use crate::actors::{Pipeline, PipelineSettings};
use crate::engine::{Catalog, IndexLevel, Schema};
use crate::graph::{Contents, Direction};
use crate::protocol::Update;
use crate::store::{Requested, Store};

struct Empty {
    pipeline: Pipeline,
    committer: Arc<Committer>,
    updater: Updater,
    _folder: TempDir,
}

impl Empty {
    fn new(direction: Direction) -> Self {
        let folder = TempDir::new().unwrap();
        let requested = Requested { direction: Some(direction), shards: Some(2), contents: None };
        let store = Store::open(folder.path(), &requested).unwrap();
        let catalog = Catalog::new(Schema { direction, shards: 2, index: IndexLevel::Edges }, None);
        let shards = store.restore(&catalog, &|_| {}).unwrap();
        let pipeline = Pipeline::start(catalog, PipelineSettings::default()).unwrap();
        let committer =
            Arc::new(Committer::start(store, shards, &pipeline, Duration::MAX).unwrap());
        let updater = Updater::new(&pipeline.shards, committer.clone());
        Self { pipeline, committer, updater, _folder: folder }
    }

    /// Puts the graphs in one call, and says which were taken.
    fn put(&self, graphs: &[Value]) -> Vec<bool> {
        let put = |(id, graph): (usize, &Value)| {
            Ok(Update::put(id.to_string(), serde_json::from_value(graph.clone()).unwrap()))
        };
        let acks = block_on(self.updater.update(graphs.iter().enumerate().map(put).collect()));
        acks.iter().map(|ack| ack.error.is_none()).collect()
    }

    /// As the node and as the store have them.
    fn contents(&self) -> [Option<Contents>; 2] {
        let stored = self.committer.call(|worker| Ok(worker.store.schema().contents));
        [self.pipeline.shards.catalog().contents(), stored.unwrap()]
    }
}

fn molecule() -> Value {
    json!({"smiles": "CCO"})
}

fn plain(label: &str) -> Value {
    json!({"vertices": [label], "edges": []})
}

#[test]
fn a_graph_that_the_store_refuses_decides_nothing() {
    let empty = Empty::new(Direction::Undirected);
    empty.committer.close();
    assert_eq!(empty.put(&[molecule()]), [false]);
    assert_eq!(empty.pipeline.shards.catalog().contents(), None);
}

#[test]
fn a_molecule_decides_nothing_in_a_directed_collection() {
    let empty = Empty::new(Direction::Directed);
    assert_eq!(empty.put(&[molecule()]), [false]);
    assert_eq!(empty.contents(), [None; 2]);
    assert_eq!(empty.put(&[molecule(), plain("no element")]), [false, true]);
    assert_eq!(empty.contents(), [Some(Contents::Graphs); 2]);
}

#[test]
fn the_first_graph_of_a_call_decides_for_the_rest() {
    let empty = Empty::new(Direction::Undirected);
    assert_eq!(empty.put(&[molecule(), plain("C"), plain("no element")]), [true, true, false]);
    assert_eq!(empty.contents(), [Some(Contents::Molecules); 2]);
}

#[test]
fn of_two_first_graphs_at_once_only_one_is_taken() {
    for _ in 0..10 {
        let empty = &Empty::new(Direction::Undirected);
        let taken = std::thread::scope(|scope| {
            let put = |graph| scope.spawn(move || empty.put(&[graph])[0]);
            [put(molecule()), put(plain("no element"))].map(|thread| thread.join().unwrap())
        });
        assert_ne!(taken[0], taken[1]);
        let winner = if taken[0] { Contents::Molecules } else { Contents::Graphs };
        assert_eq!(empty.contents(), [Some(winner); 2]);
    }
}
