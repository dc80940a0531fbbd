//! The `graphs` topic as the database, and the data directory as its cache.

use std::time::Duration;

use rdkafka::Message;
use serde_json::json;

use super::site::{Record, Site, has_problem, ids, put, query, vertex};
use super::workload::Workload;
use crate::support::broker::PrivateBroker;
use crate::support::node::wait_for;

#[test]
fn acknowledged_updates_survive_ten_kills() {
    let Some(site) = Site::new("kills") else { return };
    site.configure("session_timeout_ms = 1500\nsnapshot_interval_ms = 0");
    let mut random = fastrand::Rng::with_seed(3);
    let mut node = site.start("a", &[]);
    let workload = Workload::start(&site, 3, Duration::from_millis(4));
    for _ in 0..10 {
        workload.use_nodes([&node]);
        workload.await_progress();
        std::thread::sleep(Duration::from_millis(random.u64(..1_000)));
        node.kill();
        node = site.start("a", &[]);
    }
    workload.finish(&node);
}

#[test]
fn partitioners_do_not_matter_and_a_compacted_topic_restores() {
    let Some(site) = Site::new("compacted") else { return };
    site.create_topic("updates", 7, &[]);
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "100"),
        ("min.cleanable.dirty.ratio", "0"),
        ("delete.retention.ms", "2000"),
    ];
    site.create_topic("graphs", 2, &eager);
    let mut node = site.start("stale", &["--shards", "2"]);
    let acks = site.reader("acks");
    let names: Vec<_> = (0..20).map(|number| format!("g{number:02}")).collect();
    let (java, c) =
        (site.writer(&[("partitioner", "murmur2")]), site.writer(&[("partitioner", "consistent")]));
    for id in &names {
        java.queue(
            Record::to("updates").key(id.as_bytes()).payload(put(id, "A").to_string().as_bytes()),
        );
    }
    acks.replies(20);
    node.terminate();

    let mut node = site.start("other", &[]);
    names[5..].iter().for_each(|id| c.queue(Record::to("updates").key(id.as_bytes())));
    assert!(acks.replies(15).values().all(|ack| ack["op"] == "delete" && ack["status"] == "ok"));
    assert_eq!(ids(&node.search(&query("q", "A"))), names[..5]);
    wait_for("the deleted graphs and their tombstones to be compacted away", || {
        // Only a write rolls a segment, and only rolled segments are compacted.
        // These two ids hash to different partitions.
        for id in ["x", "é"] {
            java.send_json("updates", &put(id, "B"));
        }
        let graphs = site.reader("graphs");
        let rest = std::iter::from_fn(|| graphs.poll(Duration::from_millis(300)));
        let records = [graphs.next()].into_iter().chain(rest);
        (records.filter(|record| record.key().unwrap().starts_with(b"g")).count() == 5)
            .then_some(())
    });
    node.terminate();

    for directory in ["empty", "stale"] {
        let mut node = site.start(directory, &[]);
        assert_eq!(ids(&node.search(&query("q", "A"))), names[..5]);
        assert_eq!(node.log().contains("dropped deletes"), directory == "stale");
        node.terminate();
    }
}

#[test]
fn snapshots_are_used_only_with_their_own_topic() {
    let Some(site) = Site::new("snapshots") else { return };
    let file = site.path("graphs.jsonl");
    std::fs::write(&file, format!("{}\n", json!({"id": "loaded", "graph": vertex("A")}))).unwrap();
    let arguments = ["--shards", "1", "--load", &file];
    let mut node = site.start("a", &arguments);
    node.put("kept", &vertex("A"));
    node.delete("loaded");
    node.terminate();

    let mut node = site.start("a", &arguments);
    assert!(node.log().contains(r#""from_snapshot":true"#));
    assert_eq!(ids(&node.search(&query("q", "A"))), ["kept"]);
    node.terminate();

    site.delete_topic("graphs");
    let mut node = site.start("b", &["--shards", "1", "--directed"]);
    (0..4).for_each(|number| _ = node.put(&format!("new{number}"), &vertex("A")));
    node.terminate();
    let mut node = site.start("a", &[]);
    assert!(node.log().contains("another graphs topic"));
    assert_eq!(ids(&node.search(&query("q", "A"))), ["new0", "new1", "new2", "new3"]);

    site.delete_topic("graphs");
    site.create_topic("graphs", 1, &[("cleanup.policy", "compact")]);
    assert!(!node.wait().success());
    assert!(node.log().contains("was replaced"));
}

#[test]
fn a_node_that_disagrees_with_the_collection_says_why() {
    let Some(site) = Site::new("disagree") else { return };
    let mut node = site.start("a", &["--shards", "3"]);
    assert_eq!(node.put("g", &vertex("A"))["status"], "ok");
    node.terminate();
    assert!(site.refusal(&["--shards", "4"]).contains("shards = 3, but this node has 4"));
    assert!(site.refusal(&["--directed"]).contains("direction"));
    assert!(site.refusal(&["--molecules"]).contains("contents"));
    site.writer(&[]).send_json("collection", &json!({"version": 2}));
    assert!(site.refusal(&[]).contains("format version 2"));

    let site = Site::on(&site.brokers, "uncompacted");
    site.create_topic("graphs", 1, &[]);
    assert!(site.refusal(&[]).contains("must be compact"));
}

#[test]
fn a_damaged_graph_record_is_refused_with_its_place() {
    let Some(site) = Site::new("damaged") else { return };
    site.start("a", &["--shards", "1"]).terminate();
    site.writer(&[]).send(Record::to("graphs").key(b"g").payload(b"\x01\xc1"));
    assert!(site.refusal(&[]).contains("graphs, partition 0, offset 0: it is damaged"));
}

#[test]
fn a_flipped_byte_in_a_segment_is_never_served() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "flipped");
    let mut node = site.start("a", &["--shards", "1"]);
    for label in ["before", "precious", "after"] {
        assert_eq!(node.put(label, &vertex(&format!("a {label} label")))["status"], "ok");
    }
    node.terminate();
    broker.flip_a_byte(&site.topic("graphs-0"), "precious label");
    let refusal = site.refusal(&[]);
    assert!(
        refusal.contains("graphs, partition 0, offset") && refusal.contains("CRC"),
        "{refusal}"
    );
    let export = site.command("export").output().unwrap();
    assert!(!export.status.success() && String::from_utf8_lossy(&export.stderr).contains("CRC"));

    // Passing over the damage would lose an update, so the writer stops and says so.
    let site = Site::on(broker.address(), "flipped-update");
    site.start("a", &[]).terminate();
    site.writer(&[]).send_json("updates", &put("g", &"precious".repeat(100)));
    broker.flip_a_byte(&site.topic("updates-0"), "precious");
    let node = site.start("a", &[]);
    let lag = || node.metric(r#"graphsieve_consumer_lag_records{topic="updates"}"#);
    wait_for("an alarm", || {
        (has_problem(&node, "updates", "writer_stopped") && lag() == 1.0).then_some(())
    });
    assert!(node.log().contains("CRC"));
    assert_eq!(site.written("graphs"), 0);
}

#[test]
fn a_snapshot_that_cannot_be_saved_is_counted() {
    let Some(site) = Site::new("unsaved") else { return };
    site.configure("snapshot_interval_ms = 0");
    let node = site.start("a", &["--shards", "1"]);
    std::fs::create_dir_all(site.path("a/snapshots/shard-0.snapshot/in-the-way")).unwrap();
    assert_eq!(node.put("g", &vertex("A"))["status"], "ok");
    wait_for("a failure", || {
        (node.metric("graphsieve_snapshot_failures_total") > 0.0).then_some(())
    });
}
