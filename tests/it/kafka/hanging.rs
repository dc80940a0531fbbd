//! Transactions that a stopping broker counts as committed, though it wrote no markers for them.

use super::site::{Site, ids, query};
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
