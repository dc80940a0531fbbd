//! The `graphs` topic as the database, and the data directory as its cache.

use std::time::Duration;

use rdkafka::Message;
use serde_json::{Value, json};

use super::site::{Record, Site, ids, put, query, vertex};
use super::workload::Workload;
use crate::support::node::wait_for;
use crate::support::repository;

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
fn an_update_that_is_read_again_does_not_replace_a_newer_one() {
    let Some(site) = Site::new("replay") else { return };
    let mut node = site.start("a", &[]);
    let (writer, acks) = (site.writer(&[]), site.reader("acks"));
    writer.queue(Record::to("updates").payload(put("g", "old").to_string().as_bytes()));
    acks.next();
    assert_eq!(node.put("g", &vertex("new"))["status"], "ok");
    node.kill();
    let node = site.start("a", &[]);
    writer.send_json("updates", &put("later", "later"));
    while acks.next_json()["id"] != "later" {}
    assert_eq!(ids(&node.search(&query("q", "new"))), ["g"]);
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

/// The fixture holds records as the first release wrote them. It must never be edited.
#[test]
fn records_of_format_1_still_open() {
    let Some(brokers) = crate::support::broker::shared() else { return };
    let fixture = std::fs::read(repository("tests/it/kafka/format-1.json")).unwrap();
    for collection in serde_json::from_slice::<Vec<Value>>(&fixture).unwrap() {
        let site = Site::on(&brokers, "format-1");
        site.create_topic("graphs", 2, &[("cleanup.policy", "compact")]);
        site.create_topic("collection", 1, &[]);
        let writer = site.writer(&[]);
        for facts in collection["collection"].as_array().unwrap() {
            writer.send_json("collection", facts);
        }
        for record in collection["graphs"].as_array().unwrap() {
            let value = record["hex"].as_str().map(|hex| {
                let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
                (0..hex.len()).step_by(2).map(byte).collect::<Vec<_>>()
            });
            let key = record["key"].as_str().unwrap().as_bytes();
            let keyed = Record::to("graphs")
                .key(key)
                .partition(record["partition"].as_i64().unwrap() as i32);
            writer.send(Record { payload: value.as_deref(), ..keyed });
        }
        let node = site.start("a", &[]);
        for check in collection["checks"].as_array().unwrap() {
            assert_eq!(json!(ids(&node.search(&check["query"]))), check["ids"]);
        }
    }
}
