//! Network queries sent to a running service, through each of its doors.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::Scratch;
use crate::kafka::site::Site;
use crate::support::node::Node;
use crate::support::{graphsieve, repository, results};

/// The example as the directed and typed `shop`, and as the undirected `wires`.
fn settings(scratch: &Scratch) -> String {
    let [edges, types] =
        ["network", "network-types"].map(|name| repository(&format!("examples/{name}.txt")));
    let both = format!("edges = {edges:?}\nindex_dir = {:?}", scratch.0.path());
    format!(
        "[networks.shop]\n{both}\ntypes = {types:?}\ndirected = true\n\
         [networks.wires]\n{both}\nmax_result_ids = 10\n"
    )
}

fn start(scratch: &Scratch) -> Node {
    Node::start(&["--config", scratch.file("config.toml", settings(scratch)).to_str().unwrap()])
}

/// Queries, each with its whole result.
fn cases() -> (Vec<Value>, Vec<Value>) {
    let between =
        |kind, network, from, to| json!({"kind": kind, "network": network, "from": from, "to": to});
    let pattern = json!({"types": ["queue", "database"], "links": [[0, 1, 3]]});
    let counted = json!({"types": ["client", "database"], "links": [[0, 1, 2]]});
    let direct = json!({"types": ["service", "queue"], "links": [[0, 1, 1]]});
    let count =
        |pattern| json!({"kind": "pattern", "network": "shop", "pattern": pattern, "limit": 0});
    let cases = [
        (between("reach", "shop", "web", "ledger-db"), json!({"reachable": true})),
        (between("reach", "shop", "ledger-db", "web"), json!({"reachable": false})),
        (between("distance", "shop", "mobile", "mailer"), json!({"distance": 5})),
        (between("distance", "wires", "mobile", "mailer"), json!({"distance": 3})),
        (between("distance", "shop", "mailer", "web"), json!({"distance": null})),
        (
            between("path", "shop", "web", "orders-db"),
            json!({"path": ["web", "gateway", "checkout", "orders", "orders-db"]}),
        ),
        (between("path", "shop", "orders-db", "web"), json!({"path": null})),
        (count(pattern), json!({"count": 2, "rows": []})),
        (count(counted), json!({"count": 3, "rows": []})),
        (
            json!({"kind": "pattern", "network": "shop", "pattern": direct}),
            json!({"count": 1, "rows": [["orders", "order-events"]]}),
        ),
    ];
    let complete = |(number, (mut query, mut result)): (usize, (Value, Value))| {
        query["id"] = format!("q{number}").into();
        (result["id"], result["status"]) = (query["id"].clone(), "ok".into());
        (query, result)
    };
    cases.into_iter().enumerate().map(complete).unzip()
}

fn as_lines(queries: &[Value]) -> String {
    queries.iter().map(|query| format!("{query}\n")).collect()
}

fn rows_of(result: &Value) -> Vec<Value> {
    result["rows"].as_array().unwrap_or_else(|| panic!("{result}")).clone()
}

#[test]
fn every_kind_is_answered_over_http() {
    let scratch = Scratch::new();
    let (node, (queries, expected)) = (start(&scratch), cases());
    assert_eq!(Vec::from_iter(queries.iter().map(|query| node.search(query))), expected);
    assert_eq!(node.search(&json!(queries)), json!(expected));
    // The command speaks MessagePack.
    let file = scratch.file("queries.jsonl", as_lines(&queries));
    assert_eq!(results(graphsieve().args(["search", &node.url]).arg(file)), expected);
}

#[test]
fn the_pages_of_a_pattern_hold_each_row_once() {
    let scratch = Scratch::new();
    let node = start(&scratch);
    let pattern = json!({"types": [null, null], "links": [[0, 1, 1]]});
    let mut query = json!({"kind": "pattern", "network": "wires", "pattern": pattern, "limit": 5});
    let mut rows = Vec::new();
    for _ in 0..11 {
        let page = node.search(&query);
        assert_eq!(page["count"], 52);
        rows.extend(rows_of(&page));
        query["after"] = page["next"].clone();
    }
    assert_eq!((rows.len(), &query["after"]), (52, &Value::Null));

    let edges = std::fs::read_to_string(repository("examples/network.txt")).unwrap();
    let edges = edges.lines().skip(1).map(|line| line.split_once(' ').unwrap());
    let both_ways = edges.flat_map(|(from, to)| [json!([from, to]), json!([to, from])]);
    assert_eq!(HashSet::<_>::from_iter(rows), both_ways.collect());
}

#[test]
fn a_refusal_has_its_status_and_names_the_cause() {
    let scratch = Scratch::new();
    let node = start(&scratch);
    let reach = |network: Option<&str>, to: Option<&str>| json!({"kind": "reach", "network": network, "from": "web", "to": to});
    let pattern = |network, types: Value| json!({"kind": "pattern", "network": network, "pattern": {"types": types}});
    for (query, status, code, cause) in [
        (reach(Some("roads"), Some("cart")), 404, "not_found", "no network \"roads\""),
        (reach(Some("shop"), Some("moon")), 404, "not_found", "no vertex \"moon\""),
        (reach(None, Some("cart")), 400, "invalid_request", "are \"shop\", \"wires\""),
        (reach(Some("shop"), None), 400, "invalid_request", "needs the field `to`"),
        (pattern("shop", json!(["cloud"])), 404, "not_found", "no type \"cloud\""),
        (pattern("wires", json!([null])), 400, "limit_exceeded", "max_result_ids"),
    ] {
        let reply = node.post("/v1/search", &query);
        let error = &reply.json()["error"];
        assert_eq!((reply.status, &error["code"]), (status, &json!(code)), "{query}");
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
    }
}

#[test]
fn every_kind_is_answered_over_kafka() {
    let Some(site) = Site::new("networks") else { return };
    let scratch = Scratch::new();
    site.configure(&format!("session_timeout_ms = 2000\n{}", settings(&scratch)));
    let (_node, (queries, expected)) = (site.start("a", &[]), cases());

    site.writer(&[]).send_json("queries", &json!(queries));
    let replies = site.reader("results").replies(queries.len());
    for result in &expected {
        assert_eq!(&replies[result["id"].as_str().unwrap()], result);
    }
    let file = scratch.file("queries.jsonl", as_lines(&queries));
    assert_eq!(results(site.command("search").arg(file)), expected);
}

#[test]
fn a_route_that_meets_its_deadline_is_partial() {
    let scratch = Scratch::new();
    let chain: String = (0..20_000).map(|vertex| format!("{vertex} {}\n", vertex + 1)).collect();
    let (edges, folder) = (scratch.file("chain.txt", chain), scratch.0.path());
    let config =
        format!("[networks.chain]\nedges = {edges:?}\nindex_dir = {folder:?}\nmemory_mib = 0");
    let node = Node::start(&["--config", scratch.file("config.toml", config).to_str().unwrap()]);
    let mut query = json!({"kind": "distance", "from": "0", "to": "20000"});
    assert_eq!(node.search(&query)["distance"], 20_000);

    query["timeout_ms"] = 0.into();
    let warnings = ["the deadline passed during the search"];
    assert_eq!(node.search(&query), json!({"id": null, "status": "partial", "warnings": warnings}));
}
