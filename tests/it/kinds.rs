//! Similarity, missing edges, supergraph and exact search, through the command line and HTTP.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::node::Node;
use crate::support::{self, count_and_id_sum, graphsieve, reference_answers, results};

fn search(collection: &Path, queries: &Path, flags: &[&str]) -> Vec<Value> {
    results(graphsieve().arg("search").arg(collection).arg(queries).args(flags))
}

fn by_id(results: &[Value], row: impl Fn(&Value) -> Vec<u64>) -> HashMap<String, Vec<u64>> {
    results.iter().map(|result| (result["id"].as_str().unwrap().to_owned(), row(result))).collect()
}

/// Checks a workload at each of three limits, and that distances agree with the lower ones.
fn check_limits(collection: &str, workload: &str, flags: &[&str], limits: [u64; 3]) {
    let Some(data) = support::data() else { return };
    let (collection, queries) =
        (data.join(collection), data.join(format!("queries/{workload}.gspan")));
    let answers = reference_answers(&data, workload);
    for (column, limit) in limits.into_iter().enumerate() {
        let found = search(&collection, &queries, &[flags, &[&limit.to_string()]].concat());
        let counts = by_id(&found, |result| {
            let distances = result["distances"].as_array().unwrap();
            assert_eq!(result["count"], distances.len());
            let within =
                |&limit: &u64| distances.iter().filter(|d| d.as_u64() <= Some(limit)).count();
            limits[..=column].iter().map(|limit| within(limit) as u64).collect()
        });
        let expected = answers.iter().map(|(id, row)| (id.clone(), row[..=column].to_vec()));
        assert_eq!(counts, expected.collect(), "at {limit}");
    }
}

#[test]
fn aids_ged_gives_the_reference_answers() {
    let flags = ["--kind", "similar", "--max-distance"];
    check_limits("collections/aids.gspan.gz", "aids-ged", &flags, [2, 4, 6]);
}

#[test]
fn compound_missing_gives_the_reference_answers() {
    check_limits("collections/Compound_422", "compound-missing", &["--missing-edges"], [0, 1, 2]);
}

#[test]
fn fragments_super_gives_the_reference_answers() {
    let Some(data) = support::data() else { return };
    let (collection, queries) =
        (data.join("collections/fragments.gspan.gz"), data.join("queries/fragments-super.gspan"));
    let found = search(&collection, &queries, &["--kind", "supergraph"]);
    assert_eq!(by_id(&found, count_and_id_sum), reference_answers(&data, "fragments-super"));
}

#[test]
fn exact_finds_what_is_at_distance_zero() {
    let Some(data) = support::data() else { return };
    let compounds = data.join("collections/Compound_422");
    let exact = search(&compounds, &compounds, &["--kind", "exact"]);
    let similar = search(&compounds, &compounds, &["--kind", "similar", "--max-distance", "0"]);
    assert!(exact.iter().all(|result| result["ids"].as_array().unwrap().contains(&result["id"])));
    assert_eq!(by_id(&exact, count_and_id_sum), by_id(&similar, count_and_id_sum));
}

fn graph(vertices: usize, edges: &[[u32; 2]]) -> Value {
    let edges: Vec<_> = edges.iter().map(|[from, to]| json!([from, to, "e"])).collect();
    json!({"vertices": vec!["A"; vertices], "edges": edges})
}

#[test]
fn a_service_answers_every_kind_as_its_collection_changes() {
    let node = Node::start(&[]);
    let triangle = graph(3, &[[0, 1], [1, 2], [2, 0]]);
    node.put("k4", &graph(4, &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]));
    node.put("path", &graph(3, &[[2, 0], [0, 1]]));
    node.put("empty", &graph(0, &[]));
    let ask = |mut query: Value| {
        query.as_object_mut().unwrap().entry("graph").or_insert(triangle.clone());
        let result = node.search(&query);
        assert_eq!(result["status"], "ok", "{result}");
        (result["ids"].clone(), result["distances"].clone())
    };

    let nearest = json!({"kind": "similar", "nearest": 2});
    assert_eq!(ask(nearest.clone()), (json!(["path", "k4"]), json!([1, 4])));
    assert_eq!(ask(json!({"missing_edges": 1})), (json!(["k4", "path"]), json!([0, 1])));
    assert_eq!(ask(json!({"kind": "exact"})).0, json!([]));
    let looped = json!({"kind": "similar", "max_distance": 2, "graph": graph(1, &[[0, 0]])});
    assert_eq!(ask(looped), (json!(["empty"]), json!([2])));

    node.put("k4", &graph(3, &[[1, 0], [0, 2], [2, 1]]));
    node.delete("empty");
    node.delete("path");
    assert_eq!(ask(nearest), (json!(["k4"]), json!([0])));
    assert_eq!(ask(json!({"kind": "exact"})).0, json!(["k4"]));
    assert_eq!(ask(json!({"kind": "supergraph"})).0, json!(["k4"]));
}

#[test]
fn a_query_that_does_not_suit_its_kind_is_told_why() {
    let node = Node::start(&[]);
    node.put("g", &graph(1, &[]));
    let (plain, wild) = (graph(1, &[]), json!({"vertices": [null]}));
    for (query, cause) in [
        (json!({"kind": "similar", "graph": plain}), "max_distance"),
        (json!({"kind": "exact", "graph": plain, "nearest": 1}), "nearest"),
        (json!({"kind": "supergraph", "graph": plain, "missing_edges": 1}), "missing_edges"),
        (json!({"kind": "similar", "graph": wild, "nearest": 1}), "wildcard"),
        (json!({"kind": "exact", "graph": wild}), "wildcard"),
        (json!({"kind": "supergraph", "graph": wild}), "wildcard"),
    ] {
        let result = node.post("/v1/search", &query).json();
        assert!(result["error"]["message"].as_str().unwrap().contains(cause), "{result}");
    }
}
