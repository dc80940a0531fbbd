//! SIGKILL at seeded moments, under concurrent puts and deletes, against a model.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use super::everything;
use crate::support::node::{Client, Node, serve, wait_for};

const KILLS: u64 = 50;
const WRITERS: usize = 3;
const IDS_PER_WRITER: usize = 12;
const COLOURS: usize = 3;

/// For each id, what it may hold: the acknowledged value, then any whose ack never came.
type Model = BTreeMap<String, Vec<Option<Value>>>;

fn colour(number: usize) -> String {
    format!("colour{number}")
}

/// Writes its own ids, a few in each request, until the node is gone.
fn write(node: &Client, writer: usize, mut random: Rng, acks: &AtomicUsize, model: &mut Model) {
    loop {
        let change = |_| {
            let id = format!("{writer}-{}", random.usize(..IDS_PER_WRITER));
            let labels =
                [colour(random.usize(..COLOURS)), "hub".into(), random.u32(..).to_string()];
            let graph = json!({"vertices": labels, "edges": [[0, 1, "e"], [1, 2, "e"]]});
            (id, (random.u8(..4) > 0).then_some(graph))
        };
        let changes: Vec<_> = (0..=writer * 2).map(change).collect();
        let updates = changes.iter().map(|(id, graph)| match graph {
            Some(graph) => json!({"op": "put", "id": id, "graph": graph}),
            None => json!({"op": "delete", "id": id}),
        });
        let Ok(reply) = node.try_json("POST", "/v1/updates", &updates.collect()) else {
            for (id, graph) in changes {
                model.entry(id).or_insert(vec![None]).push(graph);
            }
            return;
        };
        assert!(reply.json().as_array().unwrap().iter().all(|ack| ack["status"] == "ok"));
        model.extend(changes.into_iter().map(|(id, graph)| (id, vec![graph])));
        acks.fetch_add(1, Ordering::Relaxed);
    }
}

/// Checks the node against the models, and settles them on what it holds.
fn check(node: &Client, models: &mut [Model], kill: u64) {
    let stored = everything(node);
    for (id, allowed) in models.iter_mut().flatten() {
        let found = stored.get(id).cloned();
        assert!(
            allowed.contains(&found),
            "after kill {kill}, {id} is {found:?}, not in {allowed:?}"
        );
        *allowed = vec![found];
    }
    assert!(stored.keys().all(|id| models.iter().any(|model| model.contains_key(id))));
    for colour in (0..COLOURS).map(colour) {
        let result =
            node.search(&json!({"graph": {"vertices": [colour, "hub"], "edges": [[0, 1]]}}));
        let found: BTreeSet<_> =
            result["ids"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
        let expected = stored.iter().filter(|(_, graph)| graph["vertices"][0] == colour);
        assert_eq!(found, expected.map(|(id, _)| id.as_str()).collect(), "after kill {kill}");
    }
}

#[test]
fn every_acknowledged_update_survives_fifty_kills() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = Rng::with_seed(50);
    let mut models = vec![Model::new(); WRITERS];
    let spawn = |snapshot_interval_ms: u64| {
        let mut command = serve(&["--shards", "3"]);
        command.env("GRAPHSIEVE_STORE_SNAPSHOT_INTERVAL_MS", snapshot_interval_ms.to_string());
        Node::spawn(command.arg("--data").arg(folder.path()))
    };
    for kill in 0..KILLS {
        if kill % 5 == 0 {
            // One more, while the store is being created or recovered.
            let mut node = spawn(1);
            thread::sleep(Duration::from_micros(random.u64(..10_000)));
            node.kill();
        }
        // Kills fall during snapshots, between them, and long after the last.
        let mut node = spawn([1, 20, 1_000_000][random.usize(..3)]).ready();
        check(&node, &mut models, kill);
        let acks = AtomicUsize::new(0);
        thread::scope(|scope| {
            for (writer, model) in models.iter_mut().enumerate() {
                let (client, random, acks) = (node.client(), random.fork(), &acks);
                scope.spawn(move || write(&client, writer, random, acks, model));
            }
            let wanted = random.usize(1..12);
            wait_for("some acks", || (acks.load(Ordering::Relaxed) >= wanted).then_some(()));
            thread::sleep(Duration::from_micros(random.u64(..20_000)));
            node.kill();
        });
    }
    check(&spawn(1).ready(), &mut models, KILLS);
}
