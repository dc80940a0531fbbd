//! Topics that others have made, limited, emptied or deleted.

use std::process::Command;

use serde_json::{Value, json};

use super::site::{Site, has_problem, ids, put, query, vertex};
use crate::support::broker::PrivateBroker;
use crate::support::node::wait_for;

#[test]
fn an_emptied_collection_topic_changes_no_answer() {
    let Some(site) = Site::new("emptied") else { return };
    site.create_topic("collection", 1, &[]);
    let arrow = |from, to| json!({"vertices": [from, to], "edges": [[0, 1]]});
    let (file, line) =
        (site.path("graphs.jsonl"), |id| json!({"id": id, "graph": arrow("A", "B")}));
    std::fs::write(&file, format!("{}\n{}\n", line("kept"), line("deleted"))).unwrap();
    let mut node = site.start("a", &["--directed", "--load", &file]);
    assert!(has_problem(&node, "collection", "expires") && node.log().contains("retention.ms"));
    node.delete("deleted");
    node.terminate();

    site.expire_records("collection");
    let node = site.start("b", &["--load", &file]);
    assert_eq!(ids(&node.search(&json!({"graph": arrow("A", "B")}))), ["kept"]);
    assert_eq!(ids(&node.search(&json!({"graph": arrow("B", "A")}))), [""; 0]);

    // A node that is running puts the records back.
    site.expire_records("collection");
    assert_eq!(site.reader("collection").next_json()["direction"], "directed");
}

#[test]
fn topics_that_take_only_small_batches_stall_nothing() {
    let Some(site) = Site::new("small") else { return };
    let small = ("max.message.bytes", "8000");
    site.create_topic("graphs", 2, &[small, ("cleanup.policy", "compact")]);
    for name in ["results", "acks", "batches", "partials"] {
        site.create_topic(name, 1, &[small]);
    }
    let nodes = ["a", "b"].map(|directory| site.start(directory, &[]));
    let puts =
        |name| (0..2_000).map(|number| put(&format!("{name}-{number}"), "A")).collect::<Value>();
    let acks = site.reader("acks");
    site.writer(&[]).send_json("updates", &puts("kafka"));
    assert!(acks.replies(2_000).values().all(|ack| ack["status"] == "ok"));
    let by_http = nodes[0].post("/v1/updates", &puts("http")).json();
    assert!(by_http.as_array().unwrap().iter().all(|ack| ack["status"] == "ok"));
    assert_eq!(ids(&nodes[1].search(&query("q", "A"))).len(), 4_000);

    site.alter_topic("graphs", &[("max.message.bytes", "2000"), ("cleanup.policy", "compact")]);
    site.writer(&[]).send_json("updates", &puts("lowered"));
    assert!(acks.replies(2_000).values().all(|ack| ack["status"] == "ok"));
}

#[test]
fn a_deleted_topic_stays_deleted_and_is_reported() {
    let Some(site) = Site::new("deleted") else { return };
    let node = site.start("a", &[]);
    site.put_and_await_ack("first");
    site.delete_topic("graphs");
    site.writer(&[]).send_json("updates", &put("second", "A"));
    wait_for("the writer to give up", || node.log().contains("will begin again").then_some(()));
    assert_eq!(site.replicas("graphs").len(), 0);
    let is_reported = || {
        has_problem(&node, "graphs", "missing") && has_problem(&node, "updates", "writer_stopped")
    };
    wait_for("both problems", || is_reported().then_some(()));
    assert_ne!(node.get("/readyz").status, 200);
}

/// Like a managed service's: records of 8 MiB at most, and no say in the size of segments.
const POLICY: &str = r#"
import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;

public class Managed implements org.apache.kafka.server.policy.CreateTopicPolicy {
  public void validate(RequestMetadata topic) {
    var bytes = Long.parseLong(topic.configs().getOrDefault("max.message.bytes", "0"));
    var isTuned = topic.configs().containsKey("segment.ms");
    if (bytes > 8 << 20 || isTuned) throw new PolicyViolationException("not offered");
  }

  public void configure(Map<String, ?> config) {}

  public void close() {}
}"#;

#[test]
fn topics_are_created_within_a_policy_of_the_brokers() {
    let Some(_) = crate::support::broker::shared() else { return };
    let classes = tempfile::tempdir().unwrap();
    std::fs::write(classes.path().join("Managed.java"), POLICY).unwrap();
    let jars = Command::new(crate::support::repository("scripts/kafka"))
        .arg("classpath")
        .output()
        .unwrap();
    let mut javac = Command::new("javac");
    javac.args([
        "-proc:none",
        "-cp",
        String::from_utf8(jars.stdout).unwrap().trim(),
        "Managed.java",
    ]);
    assert!(javac.current_dir(classes.path()).status().unwrap().success());
    let variables = vec![
        ("KAFKA_CLASSPATH", classes.path().to_str().unwrap().to_owned()),
        ("KAFKA_PROPERTIES", "create.topic.policy.class.name=Managed".to_owned()),
    ];
    let Some(broker) = PrivateBroker::start_with(&[], variables) else { return };
    let site = Site::on(broker.address(), "managed");
    let node = site.start("a", &[]);
    let settings = ["max.message.bytes", "cleanup.policy"].map(|key| site.setting("graphs", key));
    assert_eq!(settings, ["8388608", "compact"]);
    assert_eq!(node.put("g", &vertex(&"A".repeat(9 << 20)))["error"]["code"], "limit_exceeded");
    site.put_and_await_ack("g");

    // The script brings a killed broker back.
    broker.script(&["kill", "1"]);
    broker.restart();
    wait_for("an answer", || (node.search(&query("q", "A"))["count"] == 1).then_some(()));
}
