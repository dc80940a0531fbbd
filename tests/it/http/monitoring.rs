use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{assert_refused, example};
use crate::support::node::{Node, serve};
use crate::support::{repository, skip};

fn busy_node(folder: &tempfile::TempDir) -> Node {
    let data = folder.path().to_str().unwrap();
    let node = Node::start(&["--data", data, "--load", &example("molecules.smi")]);
    node.search(&json!([{"graph": {"smiles": "c1ccccc1CCN"}}, {"graph": {"smiles": "C1"}}]));
    node.delete("absent");
    node.get("/no/such/route");
    node
}

#[test]
fn promtool_accepts_a_live_page() {
    let folder = tempfile::tempdir().unwrap();
    let page = busy_node(&folder).get("/metrics");
    let mut command = Command::new("promtool");
    command.args(["check", "metrics"]).stdin(Stdio::piped()).stderr(Stdio::piped());
    let Ok(mut promtool) = command.spawn() else { return skip("promtool") };
    promtool.stdin.take().unwrap().write_all(&page.body).unwrap();
    let output = promtool.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn metrics_count_what_happened_and_are_all_in_the_manual() {
    let folder = tempfile::tempdir().unwrap();
    let node = busy_node(&folder);
    assert_eq!(node.metric(r#"graphsieve_requests_total{kind="subgraph",status="ok"}"#), 1.0);
    assert_eq!(node.metric(r#"graphsieve_requests_total{kind="subgraph",status="error"}"#), 1.0);
    assert_eq!(node.metric("graphsieve_shard_graphs{"), 60.0);
    assert_eq!(node.metric("graphsieve_commit_size_sum"), 61.0);
    assert_eq!(node.metric("graphsieve_ready"), 1.0);

    let page = node.get("/metrics").text();
    assert!(page.contains(r#"graphsieve_stage_duration_seconds_bucket{stage="match",le="0.001"}"#));
    assert!(!page.contains("quantile") && !page.contains("/no/such") && !page.contains("absent"));
    let manual = std::fs::read_to_string(repository("docs/monitoring.md")).unwrap();
    for line in page.lines().filter_map(|line| line.strip_prefix("# TYPE ")) {
        let name = line.split(' ').next().unwrap();
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn the_log_is_json_lines_and_stats_come_last() {
    let mut node = Node::start(&["--load", &example("graphs.jsonl"), "--stats"]);
    node.search(&json!({"graph": {"vertices": []}}));
    node.terminate();
    let lines: Vec<Value> =
        node.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["message"] == "loaded" && line["graphs"] == 16));
    let stats = lines.last().unwrap();
    assert_eq!((&stats["graphs"], &stats["queries"]), (&json!(16), &json!(1)));
}

#[test]
fn a_node_that_is_still_loading_is_alive_not_ready_and_can_be_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("never-written");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut node = Node::spawn(&mut serve(&["--load", pipe.to_str().unwrap()]));
    assert_eq!(node.get("/healthz").status, 200);
    assert_refused(&node.get("/readyz"), 503, "unavailable", "restoring");
    assert_refused(&node.post("/v1/search", &json!([])), 503, "unavailable", "restoring");
    node.terminate();
}
