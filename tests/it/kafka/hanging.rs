//! Transactions that brokers count as committed, though they wrote no markers for them.

use serde_json::Value;

use super::site::{Site, ids, put, query};
use crate::support::broker::PrivateBroker;
use crate::support::node::wait_for;

const OFFSETS: &str = "__consumer_offsets-0";

#[test]
fn a_transaction_whose_markers_the_broker_lost_is_closed() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "hanging");
    let start = |directory| site.start(directory, &["--shards", "1"]);
    let mut node = start("a");
    site.put_and_await_ack("first");
    node.terminate();

    broker.lose_last_markers(&[&site.topic("graphs-0"), OFFSETS]);
    let mut node = start("b");
    site.put_and_await_ack("second");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["first", "second"]);
    assert!(node.log().contains(r#"left open","shards":1"#));
    node.terminate();

    broker.lose_last_markers(&[OFFSETS]);
    let node = start("c");
    site.put_and_await_ack("third");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["first", "second", "third"]);
    assert!(node.log().contains(r#"left open","shards":0"#));
}

#[test]
fn a_repair_that_is_aborted_loses_no_update() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "aborted");
    let start = |directory| site.start(directory, &["--shards", "1"]);
    let mut writer = start("a");
    // A node reads the topic's size limit when it starts, so the heir must start before that falls.
    let mut heir = start("b");
    site.put_and_await_ack("first");
    heir.signal(libc::SIGSTOP);
    writer.terminate();

    // The offsets were committed twice: with the graph, and after its ack.
    broker.lose_last_markers(&[&site.topic("graphs-0"), OFFSETS, OFFSETS]);
    let limit = |bytes| {
        site.alter_topic("graphs", &[("cleanup.policy", "compact"), ("max.message.bytes", bytes)]);
    };
    // Room for a marker, but not for the record that would close the transaction.
    limit("80");
    heir.signal(libc::SIGCONT);
    wait_for("the repair to fail", || {
        let log = heir.log();
        log.split_once(r#"left open","shards":1"#)?.1.contains("too large").then_some(())
    });
    limit("1000000");
    site.put_and_await_ack("second");
    heir.terminate();

    assert_eq!(ids(&start("c").search(&query("q", "A"))), ["first", "second"]);
}

#[test]
fn on_three_brokers_a_commit_to_a_partition_without_a_leader_loses_no_update() {
    let Some(brokers) = PrivateBroker::three() else { return };
    // On a slow machine the transaction may time out before its commit, which proves nothing.
    assert!((0..4).any(|_| loses_a_marker_and_no_update(&brokers)));
}

/// False if the brokers lost no marker.
fn loses_a_marker_and_no_update(brokers: &PrivateBroker) -> bool {
    let site = Site::on(brokers.address(), "leaderless");
    site.configure("session_timeout_ms = 200000");
    let limit = |bytes| [("cleanup.policy", "compact"), ("max.message.bytes", bytes)];
    site.create_topic("graphs", 2, &limit("1000000"));
    let mut node = site.start("a", &[]);
    let [first, second] = [0, 1].map(|shard| site.replicas("graphs")[shard][0].to_string());
    site.put_and_await_ack("before");
    let (writer, graphs) = (site.writer(&[]), site.reader_of_uncommitted("graphs"));
    writer.send_json("updates", &Value::Array(Vec::new()));

    // The transaction writes to the first partition, and waits for the leader of the second.
    brokers.script(&["halt", &second]);
    let names: Vec<_> = (0..20).map(|number| format!("g{number:02}")).collect();
    writer.send_json("updates", &names.iter().map(|id| put(id, "B")).collect());
    while !rdkafka::Message::key(&graphs.next()).unwrap().starts_with(b"g") {}
    node.signal(libc::SIGSTOP);
    brokers.restart();
    // It commits while the first partition has no leader.
    brokers.script(&["halt", &first]);
    node.signal(libc::SIGCONT);
    let committed = site.reader("graphs");
    let is_committed = (0..100).any(|_| {
        let record = committed.poll(std::time::Duration::from_millis(100));
        record.is_some_and(|record| rdkafka::Message::key(&record).unwrap().starts_with(b"g"))
    });
    // Room for a marker but not for the record that would close the transaction, so that the repair
    // is aborted, as it is when the node dies in it.
    site.alter_topic("graphs", &limit("80"));
    brokers.restart();
    if !is_committed {
        return false;
    }
    wait_for("the repair to fail", || {
        node.log().split_once(r#"left open","shards":1"#)?.1.contains("too large").then_some(())
    });
    site.alter_topic("graphs", &limit("1000000"));

    assert!(site.reader("acks").replies(21).values().all(|ack| ack["status"] == "ok"));
    assert_eq!(ids(&node.search(&query("q", "B"))), names);
    true
}
