//! Nothing puts an old update over a newer one.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::json;

use super::site::{Record, Site, ids, put, query, vertex};
use crate::support::broker::PrivateBroker;
use crate::support::node::wait_for;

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
fn lost_offsets_bring_no_old_update_back_and_lose_no_new_one() {
    let Some(site) = Site::new("offsets") else { return };
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "100"),
        ("min.cleanable.dirty.ratio", "0"),
        ("delete.retention.ms", "0"),
    ];
    site.create_topic("graphs", 1, &eager);
    let mut node = site.start("a", &[]);
    assert_eq!(site.update(&put("g", "old"))["status"], "ok");
    assert_eq!(node.put("g", &vertex("new"))["status"], "ok");
    wait_for("the record that came from the topic to be compacted away", || {
        node.put("filler", &vertex("B"));
        let graphs = site.reader("graphs");
        let records = [graphs.next()]
            .into_iter()
            .chain(std::iter::from_fn(|| graphs.poll(Duration::from_millis(300))));
        (records.filter(|record| rdkafka::Message::key(record) == Some(b"g")).count() == 1)
            .then_some(())
    });

    let mishaps: [(&str, &dyn Fn()); 3] = [
        ("deleted", &|| site.delete_group("updates")),
        ("out-of-range", &|| site.set_offset("updates", 1_000_000)),
        ("rewound", &|| site.set_offset("updates", 0)),
    ];
    for (name, mishap) in mishaps {
        node.terminate();
        site.writer(&[]).send_json("updates", &put(&format!("waiting-{name}"), name));
        mishap();
        node = site.start(name, &[]);
        assert_eq!(site.update(&put(&format!("later-{name}"), name))["status"], "ok");
        assert_eq!(ids(&node.search(&query("q", "new"))), ["g"], "{name}");
        assert_eq!(ids(&node.search(&query("q", name))).len(), 2, "{name}");
    }
}

#[test]
fn an_updates_topic_that_is_created_again_is_read_from_its_start() {
    let Some(site) = Site::new("new-updates") else { return };
    let mut node = site.start("a", &["--shards", "1"]);
    site.put_and_await_ack("first");
    node.terminate();
    site.delete_topic("updates");
    let node = site.start("a", &[]);
    site.put_and_await_ack("second");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["first", "second"]);
}

#[test]
fn an_update_at_an_offset_that_is_used_again_is_never_taken_for_written() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "truncated");
    let mut node = site.start("a", &["--shards", "1"]);
    ["first", "second"].into_iter().for_each(|id| site.put_and_await_ack(id));
    node.terminate();
    broker.lose_records(&site.topic("updates-0"));

    site.writer(&[]).send_json("updates", &put("in-doubt", "A"));
    let node = site.start("a", &[]);
    assert_eq!(site.reader("acks").replies(3)["in-doubt"]["error"]["code"], "unavailable");
    site.put_and_await_ack("later");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["first", "later", "second"]);
    assert_eq!(node.delete("%00graphsieve/checkpoint-0/0")["error"]["code"], "invalid_request");
}

#[test]
fn a_node_that_wakes_does_not_write_what_waited_for_it() {
    let Some(site) = Site::new("abandoned") else { return };
    let [mut frozen, other] = ["a", "b"].map(|directory| site.start(directory, &[]));
    assert_eq!(frozen.put("g", &vertex("first"))["status"], "ok");
    frozen.signal(libc::SIGSTOP);
    let (address, body) = (frozen.url.trim_start_matches("http://"), vertex("old").to_string());
    let mut abandoned = TcpStream::connect(address).unwrap();
    let request = format!(
        "PUT /v1/graphs/g HTTP/1.1\r\nhost: {address}\r\ncontent-type: application/json\r\n\
         connection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    );
    abandoned.write_all(request.as_bytes()).unwrap();
    // The client's timeout.
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!(other.put("g", &vertex("new"))["status"], "ok");

    frozen.signal(libc::SIGCONT);
    let mut reply = String::new();
    abandoned.read_to_string(&mut reply).unwrap();
    assert!(reply.contains("503") && reply.contains("nothing was written"), "{reply}");
    let newest = json!({"graph": vertex("new"), "timeout_ms": 60_000});
    assert_eq!(ids(&other.search(&newest)), ["g"]);
    wait_for("the node to write again", || {
        (frozen.put("h", &vertex("A"))["status"] == "ok").then_some(())
    });
}
