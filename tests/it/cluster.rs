//! Three nodes on a real broker.

mod faults;

use serde_json::json;

use crate::kafka::site::{Site, ids, query, vertex};
use crate::support::node::{Node, wait_for};
use crate::support::{self, results};

const SHARDS: f64 = 8.0;

/// Waits until every node holds its share of the shards, and no more.
fn await_balance(nodes: &[Node]) {
    wait_for("the shards to be shared out", || {
        let held: Vec<_> = nodes.iter().map(|node| node.metric("graphsieve_shards_held")).collect();
        let share = SHARDS / nodes.len() as f64;
        let is_fair = held.iter().all(|held| (held - share).abs() < 1.0);
        let is_restored =
            nodes.iter().all(|node| node.metric("graphsieve_shards_restoring") == 0.0);
        (is_fair && is_restored && held.iter().sum::<f64>() == SHARDS).then_some(())
    });
}

fn three_nodes(site: &Site) -> [Node; 3] {
    let nodes = ["a", "b", "c"]
        .map(|directory| Node::spawn(&mut site.serve(directory, &[])))
        .map(Node::ready);
    await_balance(&nodes);
    nodes
}

#[test]
fn three_nodes_give_the_reference_answers_for_yeast_mix() {
    let (Some(site), Some(data)) = (Site::new("three-yeast"), support::data()) else { return };
    site.configure("part_bytes = 100000");
    let nodes = three_nodes(&site);
    assert!(
        site.command("load")
            .arg(data.join("collections/yeast.gspan.gz"))
            .status()
            .unwrap()
            .success()
    );
    site.check_reference_answers(&data, "yeast-mix");
    assert!(nodes.iter().all(|node| node.stats()["graphs"] == 83_020));
    assert!(site.written("partials") > 0);
}

#[test]
fn three_nodes_mine_compound_422() {
    let (Some(site), Some(data)) = (Site::new("three-mine"), support::data()) else { return };
    site.configure("part_bytes = 100000");
    let _nodes = three_nodes(&site);
    assert!(
        site.command("load").arg(data.join("collections/Compound_422")).status().unwrap().success()
    );
    let patterns =
        results(site.command("mine").args(["--min-support", "42", "--timeout-ms", "300000"]));
    assert_eq!(patterns.len(), 15_966);
}

#[test]
fn the_first_graph_settles_the_contents_for_every_node() {
    let Some(site) = Site::new("contents") else { return };
    let nodes = three_nodes(&site);
    let graphs = [json!({"smiles": "CO"}), vertex("no element")];
    let acks = std::thread::scope(|scope| {
        let put = |at: usize| {
            let (client, graph) = (nodes[at].client(), &graphs[at]);
            scope.spawn(move || client.put(&at.to_string(), graph))
        };
        [put(0), put(1)].map(|thread| thread.join().unwrap())
    });
    let winners: Vec<_> =
        acks.iter().filter(|ack| ack["status"] == "ok").map(|ack| &ack["id"]).collect();
    assert_eq!(winners.len(), 1, "{acks:?}");
    let everything = json!({"graph": {"vertices": [], "edges": []}});
    nodes.iter().for_each(|node| assert_eq!(json!(ids(&node.search(&everything))), json!(winners)));
}

#[test]
fn a_silent_node_makes_results_partial_and_a_stopped_one_hands_over() {
    let Some(site) = Site::new("silent") else { return };
    // Longer than the test would wait, so only a clean hand-over can move the shards.
    site.configure("session_timeout_ms = 200000");
    let [a, mut b, c] = three_nodes(&site);
    (0..40).for_each(|id| assert_eq!(a.put(&id.to_string(), &vertex("A"))["status"], "ok"));
    let held = b.metric("graphsieve_shards_held");
    b.signal(libc::SIGSTOP);
    let result = a.search(&json!({"graph": vertex("A"), "timeout_ms": 3_000}));
    assert_eq!(result["status"], "partial");
    assert_eq!(result["missing_shards"].as_array().unwrap().len() as f64, held);
    b.signal(libc::SIGCONT);
    b.terminate();
    let rest = [a, c];
    await_balance(&rest);
    assert_eq!(ids(&rest[1].search(&query("q", "A"))).len(), 40);
}
