//! The console's files and routes. `tests/browser` tests what a browser makes of them.

use serde_json::{Value, json};

use crate::support::node::Node;
use crate::support::repository;

#[test]
fn every_file_is_in_the_binary_under_a_strict_policy() {
    let node = Node::start(&[]);
    for file in std::fs::read_dir(repository("src/http/console/assets")).unwrap() {
        let file = file.unwrap();
        let reply = match file.file_name().to_str().unwrap() {
            "index.html" => node.get("/"),
            name => node.get(&format!("/console/assets/{name}")),
        };
        assert_eq!(reply.body, std::fs::read(file.path()).unwrap(), "{file:?}");
        let policy = reply.headers["content-security-policy"].to_str().unwrap();
        assert!(
            policy.starts_with("default-src 'none';") && !policy.contains("unsafe"),
            "{policy}"
        );
    }
    assert_eq!(node.get("/console/assets/other.js").status, 404);
}

#[test]
fn a_match_is_drawn_with_its_atoms_marked() {
    let node = Node::start(&[]);
    node.put("phenol", &json!({"smiles": "Oc1ccccc1"}));
    let typed = node.post("/console/query", &json!({"text": "[OH]c", "kind": "subgraph"})).json();
    let found = node.search(&json!({"graph": typed["graph"], "mappings": true}));
    let matches = json!([["phenol", found["mappings"][0]], ["deleted", [0, 1]]]);
    let page = json!({"graph": typed["graph"], "kind": "subgraph", "matches": matches});
    let pictures = node.post("/console/matches", &page).json();

    let labels = |part: &str, keep: fn(&Value) -> bool| -> String {
        let kept = pictures[0][part].as_array().unwrap().iter().filter(|item| keep(item));
        kept.map(|item| item["label"].as_str().unwrap()).collect()
    };
    assert_eq!(labels("vertices", |atom| atom["marked"] == true), "OC");
    assert_eq!(labels("edges", |bond| bond["marked"] == true), "1");
    assert_eq!(labels("edges", |bond| bond["label"] != "1"), "222");
    assert!(pictures[1].is_null());
}

#[test]
fn a_bad_request_is_refused_with_its_cause() {
    let node = Node::start(&[]);
    node.put("plain", &json!({"vertices": ["A"]}));
    for (route, body, cause) in [
        ("query", json!({"text": "c1ccccc1", "kind": "subgraph"}), "plain graphs"),
        (
            "query",
            json!({"text": "{\"vertices\": [\"A\"], \"edge\": []}", "kind": "exact"}),
            "edge",
        ),
        ("query", json!({"text": "x", "kind": "exact", "format": "png"}), "unknown format"),
        ("stored", json!("absent"), "no graph has the id"),
        ("patterns", json!(vec![json!({"vertices": []}); 101]), "limit of 100"),
        ("download", json!({"ids": ["plain"], "format": "tu"}), "sdf, smiles or jsonl"),
    ] {
        let reply = node.post(&format!("/console/{route}"), &body);
        assert!(
            (400..500).contains(&reply.status) && reply.text().contains(cause),
            "{}",
            reply.text()
        );
    }
}
