//! The files in deploy/ against a real node and a real Prometheus, and the load test against a node.

use std::collections::BTreeSet;
use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::node::{self, Node, wait_for};
use crate::support::{self, broker, repository};

fn read(path: &str) -> String {
    fs::read_to_string(repository("deploy").join(path)).unwrap()
}

/// A program that the test needs. Without it the test is skipped.
fn tool(program: impl AsRef<Path>) -> Option<Command> {
    let program = program.as_ref();
    if Command::new(program).arg("--version").output().is_err() {
        support::skip(&program.display().to_string());
        return None;
    }
    Some(Command::new(program))
}

fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{command:?}: {text}");
    text
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
}

fn metric_names(text: &str) -> BTreeSet<String> {
    let is_metric = |word: &&str| word.starts_with("graphsieve_") || word.starts_with("process_");
    words(text).filter(is_metric).map(str::to_owned).collect()
}

/// A node on Kafka, with its topic prefix.
fn node_on(brokers: &str) -> (Node, String) {
    let prefix = broker::prefix("deploy");
    (Node::start(&["--brokers", brokers, "--topic-prefix", &prefix]), prefix)
}

fn exercise(node: &Node) {
    let graph = json!({"vertices": ["A"]});
    node.put("g", &graph);
    assert_eq!(node.search(&json!({"graph": graph}))["count"], 1);
}

#[test]
fn every_alert_is_explained_and_passes_its_test() {
    let (rules, tests) = (read("prometheus/alerts.yml"), read("prometheus/alerts.test.yml"));
    let manual = fs::read_to_string(repository("docs/deploying.md")).unwrap();
    let alerts =
        |text| words(text).filter(|word| word.starts_with("Graphsieve")).collect::<BTreeSet<_>>();
    assert_eq!(alerts(&rules), alerts(&tests));
    assert_eq!(alerts(&rules), alerts(&manual));

    for arguments in [["check", "config", "prometheus.yml"], ["test", "rules", "alerts.test.yml"]] {
        let Some(mut promtool) = tool("promtool") else { return };
        succeeds(promtool.args(arguments).current_dir(repository("deploy/prometheus")));
    }
}

#[test]
fn every_metric_that_is_named_is_exported() {
    let Some(brokers) = broker::shared() else { return };
    let mut exported = BTreeSet::new();
    let data = TempDir::new().unwrap();
    for node in [node_on(&brokers).0, Node::start(&["--data", data.path().to_str().unwrap()])] {
        exercise(&node);
        node.stats();
        let page = node.get("/metrics").text();
        exported.extend(page.lines().filter(|line| !line.starts_with('#')).flat_map(metric_names));
    }
    let named = metric_names(&(read("prometheus/alerts.yml") + &read("grafana/dashboard.json")));
    assert!(named.len() > 20);
    assert_eq!(named.difference(&exported).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_settings_that_are_named_exist() {
    let data = TempDir::new().unwrap();
    let settings = data.path().join("graphsieve.toml");
    let without_brokers = read("kubernetes/graphsieve.toml").replace("kafka:9092", "");
    assert!(without_brokers.contains(r#"brokers = """#));
    fs::write(&settings, without_brokers).unwrap();
    let files = ["Dockerfile", "compose.yaml", "kubernetes/nodes.yaml"].map(read).concat();
    let mut command = node::serve(&[]);
    for name in words(&files).filter(|word| word.starts_with("GRAPHSIEVE_")) {
        match name.trim_start_matches("GRAPHSIEVE_") {
            "CONFIG" => command.env(name, &settings),
            "DATA_DIR" => command.env(name, data.path().join("data")),
            "ACCESS_ALLOW_ANONYMOUS" => command.env(name, "true"),
            "ACCESS_READ_TOKEN" | "ACCESS_WRITE_TOKEN" => {
                command.env(name, format!("secret-of-{name}"))
            }
            "LISTEN" => command.env(name, "127.0.0.1:0"),
            _ => command.env(name, ""),
        };
    }
    let node = Node::spawn(&mut command).ready();
    assert!(!node.log().contains("GRAPHSIEVE_"), "{}", node.log());
    for path in ["/healthz", "/readyz", "/metrics"] {
        assert_eq!(node.get(path).status, 200, "{path} must need no token");
    }
    assert_eq!(node.get("/v1/stats").status, 401);
}

struct Prometheus {
    child: Child,
    address: String,
}

impl Prometheus {
    fn query(&self, expression: &str) -> Option<Value> {
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        let request = agent.get(format!("http://{}/api/v1/query", self.address));
        let body = request.query("query", expression).call().ok()?.body_mut().read_to_vec().ok()?;
        Some(serde_json::from_slice::<Value>(&body).ok()?["data"]["result"].take())
    }
}

impl Drop for Prometheus {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

#[test]
fn prometheus_scrapes_a_node_and_evaluates_the_dashboard() {
    let Some(mut command) = tool("prometheus") else { return };
    let Some(brokers) = broker::shared() else { return };
    let (node, _) = node_on(&brokers);
    exercise(&node);

    let folder = TempDir::new().unwrap();
    let target = format!("{:?}", node.url.trim_start_matches("http://"));
    let config =
        read("prometheus/prometheus.yml").replace(r#""node-1:7400", "node-2:7400""#, &target);
    assert!(config.contains(&target));
    fs::write(folder.path().join("prometheus.yml"), config.replace("15s", "500ms")).unwrap();
    fs::write(folder.path().join("alerts.yml"), read("prometheus/alerts.yml")).unwrap();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
    command.arg(format!("--web.listen-address={address}"));
    let child = command.current_dir(folder.path()).stderr(Stdio::null()).spawn().unwrap();
    let prometheus = Prometheus { child, address };

    let first = |expression: &str| prometheus.query(expression)?.get(0).cloned();
    assert_eq!(wait_for("a scrape", || first("sum(graphsieve_shard_graphs) > 0"))["value"][1], "1");
    let dashboard: Value = serde_json::from_str(&read("grafana/dashboard.json")).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let targets: Vec<_> =
        panels.filter_map(|panel| panel["targets"].as_array()).flatten().collect();
    assert!(targets.len() > 20);
    for target in targets {
        let expression = target["expr"].as_str().unwrap();
        let expression = expression.replace("$job", "graphsieve").replace("$__rate_interval", "5m");
        wait_for(&expression, || first(&expression));
    }
}

#[test]
fn the_load_test_gets_every_reply_from_a_node_and_cleans_up() {
    let Some(brokers) = broker::shared() else { return };
    let (node, prefix) = node_on(&brokers);
    exercise(&node);
    let folder = TempDir::new().unwrap();
    let (queries, report) =
        (folder.path().join("queries.jsonl"), folder.path().join("report.html"));
    let lines = [json!({"graph": {"vertices": ["A"]}}), json!({"graph": {"vertices": [null]}})];
    fs::write(&queries, lines.map(|line| format!("{line}\n")).concat()).unwrap();

    for target in [node.url.clone(), format!("kafka://{brokers}")] {
        let program =
            Path::new(env!("CARGO_BIN_EXE_graphsieve")).with_file_name("graphsieve-loadtest");
        let Some(mut command) = tool(program) else { return };
        command.arg(&queries).args(["--target", &target, "--topic-prefix", &prefix]);
        command.args(["--seconds", "1", "--updates", "20", "--report"]).arg(&report);
        let text = succeeds(command.args(["--metrics", &format!("{}/metrics", node.url)]));
        assert!(text.contains(&"| 0 ".repeat(7)), "{text}");
        assert_eq!(fs::read_to_string(&report).unwrap().matches("<svg").count(), 5);
        assert_eq!(node.stats()["graphs"], 1);
    }
}
