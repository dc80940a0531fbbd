//! Only a graph that is taken decides whether a collection holds molecules.

use serde_json::{Value, json};

use super::site::{Site, ids, json_of, put, query, vertex};

fn molecule() -> Value {
    json!({"smiles": "CCO"})
}

#[test]
fn a_molecule_leaves_a_directed_collection_as_it_was() {
    let Some(site) = Site::new("refused-molecule") else { return };
    let mut node = site.start("a", &["--directed"]);
    let records = site.written("collection");
    assert_eq!(node.put("m", &molecule())["error"]["code"], "invalid_graph");
    site.writer(&[]).send_json("updates", &json!({"op": "put", "id": "m", "graph": molecule()}));
    assert_eq!(site.reader("acks").next_json()["error"]["code"], "invalid_graph");
    node.terminate();
    assert!(site.refusal(&["--molecules"]).contains("bonds have no direction"));
    assert_eq!(site.written("collection"), records);
    assert_eq!(site.start("a", &[]).put("g", &vertex("A"))["status"], "ok");
}

#[test]
fn a_graph_too_large_for_the_topic_decides_nothing() {
    let Some(site) = Site::new("refused-large") else { return };
    site.create_topic("graphs", 1, &[("cleanup.policy", "compact"), ("max.message.bytes", "4096")]);
    let node = site.start("a", &[]);
    let label = "A".repeat(5_000);
    assert_eq!(node.put("g", &vertex(&label))["error"]["code"], "limit_exceeded");
    site.writer(&[]).send_json("updates", &put("g", &label));
    assert_eq!(site.reader("acks").next_json()["error"]["code"], "limit_exceeded");
    assert_eq!(node.put("m", &molecule())["status"], "ok");
}

#[test]
fn a_directed_collection_with_a_record_of_molecules_starts() {
    let Some(site) = Site::new("recorded-molecules") else { return };
    site.start("a", &["--directed"]).terminate();
    let topic_id = &json_of(&site.reader("collection").next())["graphs_topic_id"];
    let record = json!({"version": 1, "graphs_topic_id": topic_id, "contents": "molecules"});
    site.writer(&[]).send_json("collection", &record);

    let mut node = site.start("a", &["--directed"]);
    assert_eq!(node.put("g", &vertex("A"))["status"], "ok");
    node.terminate();
    assert_eq!(ids(&site.start("b", &[]).search(&query("q", "A"))), ["g"]);
}

#[test]
fn settings_for_directed_molecules_create_nothing() {
    let Some(site) = Site::new("directed-molecules") else { return };
    let mut both = site.serve("a", &["--directed"]);
    let output = both.env("GRAPHSIEVE_MOLECULES", "true").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("bonds have no direction"));
    assert_eq!(site.start("a", &[]).put("m", &molecule())["status"], "ok");
}
