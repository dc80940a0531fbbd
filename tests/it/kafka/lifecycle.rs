//! A node's start and stop, and its broker's.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

use super::site::{Site, ids, put, query};
use crate::support::broker::PrivateBroker;
use crate::support::node::wait_for;

#[test]
fn a_healthy_start_and_stop_log_no_warning() {
    let Some(site) = Site::new("quiet") else { return };
    // A busy machine must not cost the node its session, which would be worth a warning.
    site.configure("session_timeout_ms = 60000");
    for id in ["created", "restarted"] {
        let mut node = site.start("a", &[]);
        let (writer, acks, results) =
            (site.writer(&[]), site.reader("acks"), site.reader("results"));
        writer.send_json("updates", &put(id, id));
        while acks.next_json()["id"] != id {}
        writer.send_json("queries", &query(id, id));
        while results.next_json()["id"] != id {}
        node.terminate();
        for line in node.log().lines() {
            assert_eq!(serde_json::from_str::<Value>(line).unwrap()["level"], "INFO", "{line}");
        }
    }
}

#[test]
fn a_stopping_node_hands_over_before_it_has_drained() {
    let Some(site) = Site::new("draining") else { return };
    site.configure("session_timeout_ms = 200000\n[search]\ntimeout_ms = 200000");
    let mut stopping = site.start("a", &[]);
    let address = stopping.url.trim_start_matches("http://").to_owned();
    let mut unfinished = TcpStream::connect(&address).unwrap();
    let head = format!(
        "POST /v1/search HTTP/1.1\r\nhost: {address}\r\ncontent-type: application/json\r\n\
         content-length: 100\r\nexpect: 100-continue\r\n\r\n"
    );
    unfinished.write_all(head.as_bytes()).unwrap();
    let mut status = [0; 12];
    unfinished.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 100");
    stopping.signal(libc::SIGTERM);

    let heir = site.start("b", &[]);
    wait_for("every shard to move", || {
        (heir.metric("graphsieve_shards_held") == 8.0).then_some(())
    });
    site.writer(&[]).send_json("updates", &put("g", "A"));
    assert_eq!(site.reader("acks").next_json()["status"], "ok");
    assert_eq!(ids(&heir.search(&query("q", "A"))), ["g"]);
    assert!(stopping.is_running());
    drop(unfinished);
    assert!(stopping.wait().success());
}

#[test]
fn the_writer_of_updates_does_not_hang_after_a_broker_restart() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let site = Site::on(broker.address(), "outage");
    // Longer than the outage, so the same writer goes on.
    site.configure("session_timeout_ms = 200000");
    let node = site.start("a", &[]);
    site.put_and_await_ack("before");
    // The writer commits once more after an ack, and is then idle.
    std::thread::sleep(Duration::from_secs(2));
    broker.restart();
    site.put_and_await_ack("after");
    assert_eq!(ids(&node.search(&query("q", "A"))), ["after", "before"]);
    assert!(!node.log().contains("cannot commit updates"));
}

/// OpenSSL's exit handler frees memory that librdkafka's threads use, and free as they end.
#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn the_process_runs_no_exit_handlers_under_its_threads() {
    let Some(site) = Site::new("exit") else { return };
    site.create_topic("graphs", 1, &[]);
    // The loader then reports each library that it starts, and each that `exit` tears down.
    let output = site.serve("a", &[]).env("LD_DEBUG", "files").output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1));
    assert!(log.contains("must be compact") && log.contains("calling init"));
    assert!(!log.contains("calling fini"));
}

#[test]
fn no_property_keeps_the_writer_from_starting() {
    let Some(site) = Site::new("properties") else { return };
    site.configure("[kafka.properties]\nsocket.timeout.ms = 60000\ndelivery.timeout.ms = 120000");
    let node = site.start("a", &[]);
    site.put_and_await_ack("g");
    assert!(node.log().contains("delivery.timeout.ms"));

    // This suits every client but the writer, whose records must expire.
    site.configure("[kafka.properties]\nlinger.ms = 40000");
    assert!(site.refusal(&[]).contains("linger.ms"));
}
