//! Three nodes on real brokers.

mod faults;

use std::time::Duration;

use serde_json::json;

use crate::kafka::site::{Site, has_problem, ids, query, vertex};
use crate::kafka::workload::Workload;
use crate::support::broker::PrivateBroker;
use crate::support::node::{Node, wait_for};
use crate::support::{self, results};

const SHARDS: f64 = 8.0;

/// Waits until every node holds its share of the shards, and no more.
fn await_balance(nodes: &[Node]) {
    await_copies(nodes, 1);
}

/// Waits until every node matches on its share of the shards, and each has so many copies.
fn await_copies(nodes: &[Node], copies: usize) {
    wait_for("the shards to be shared out", || {
        let of_each = |name| nodes.iter().map(|node| node.metric(name)).collect::<Vec<_>>();
        let (held, standby) =
            (of_each("graphsieve_shards_held"), of_each("graphsieve_shards_standby"));
        let share = SHARDS / nodes.len() as f64;
        let is_fair =
            held.iter().zip(standby).all(|(held, standby)| (held - standby - share).abs() < 1.0);
        let is_restored = of_each("graphsieve_shards_restoring").iter().all(|count| *count == 0.0);
        (is_fair && is_restored && held.iter().sum::<f64>() == SHARDS * copies as f64).then_some(())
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
fn three_nodes_filter_order_and_group_as_sqlite_does() {
    let Some(site) = Site::new("three-fields") else { return };
    let nodes = three_nodes(&site);
    crate::fields::model::check(&nodes, 2);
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

#[test]
fn a_standby_answers_for_a_silent_node_without_waiting_for_the_group() {
    let Some(site) = Site::new("standby") else { return };
    // Longer than the test would wait, so the group moves nothing.
    site.configure("session_timeout_ms = 200000");
    let mut nodes = ["a", "b", "c"].map(|directory| site.start(directory, &["--copies", "2"]));
    await_copies(&nodes, 2);
    (0..40).for_each(|id| assert_eq!(nodes[0].put(&id.to_string(), &vertex("A"))["status"], "ok"));
    let matches =
        |nodes: &[Node]| nodes.iter().map(|it| it.metric("graphsieve_matches_total")).sum::<f64>();
    // A busy machine can make a node look silent, and then a shard is matched twice.
    wait_for("each shard to be matched once", || {
        let before = matches(&nodes);
        assert_eq!(ids(&nodes[0].search(&query("q", "A"))).len(), 40);
        (matches(&nodes) - before == 40.0).then_some(())
    });

    nodes[1].kill();
    for node in [&nodes[0], &nodes[2]] {
        assert_eq!(node.delete("0")["status"], "ok");
        assert_eq!(ids(&node.search(&query("q", "A"))).len(), 39);
    }
}

#[test]
fn a_node_is_ready_only_with_its_shards_so_a_rolling_restart_repeats_no_reply() {
    let Some(site) = Site::new("rolling") else { return };
    // A busy machine must not cost a node its session.
    site.configure("session_timeout_ms = 60000");
    let mut nodes = Vec::from(three_nodes(&site));
    let workload = Workload::start(&site, 1, Duration::from_millis(10));
    for directory in ["a", "b", "c"] {
        workload.await_progress();
        nodes.remove(0).terminate();
        nodes.push(site.start(directory, &[]));
        assert!(nodes[2].metric("graphsieve_shards_held") >= 2.0);
    }
    assert_eq!(workload.finish(&nodes[0]).repeated, 0);
}

#[test]
fn three_brokers_get_safe_topics_and_a_node_follows_their_failover() {
    let Some(brokers) = PrivateBroker::three() else { return };
    let site = Site::on(brokers.address(), "failover");
    // Left to itself, a client would then trust a dead leader for longer than the test waits.
    site.configure("[kafka.properties]\ntopic.metadata.refresh.interval.ms = 600000");
    let node = site.start("a", &[]);
    assert!(site.replicas("graphs").iter().all(|replicas| replicas.len() == 3));
    assert_eq!(site.setting("collection", "min.insync.replicas"), "2");
    assert_eq!(node.metric("graphsieve_kafka_problems"), 0.0);
    site.put_and_await_ack("before");

    let by_hand = Site::on(brokers.address(), "by-hand");
    by_hand.create_topic("graphs", 1, &[("cleanup.policy", "compact")]);
    assert!(has_problem(&by_hand.start("a", &[]), "graphs", "few_replicas"));

    brokers.script(&["kill", &site.replicas("graphs")[0][0].to_string()]);
    wait_for("an answer", || (node.search(&query("q", "A"))["status"] == "ok").then_some(()));
    site.put_and_await_ack("after");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["after", "before"]);
}

#[test]
fn three_nodes_survive_a_restart_of_the_only_broker() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "last-broker");
    let nodes = three_nodes(&site);
    let workload = Workload::start(&site, 7, Duration::from_millis(20));
    workload.use_nodes(&nodes);
    workload.await_progress();
    broker.restart();
    workload.find_again(broker.address());
    workload.await_progress();
    await_balance(&nodes);
    workload.finish(&nodes[0]);
}
