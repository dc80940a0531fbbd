//! Graphs as they are sent.

use serde_json::{Value, json};

use super::*;
use crate::graph::{Contents, EdgeFact, Limits, Test, VertexFact};

fn spec(value: Value) -> GraphSpec {
    let from_json: GraphSpec = serde_json::from_value(value.clone()).unwrap();
    let packed = rmp_serde::to_vec_named(&value).unwrap();
    assert_eq!(rmp_serde::from_slice::<GraphSpec>(&packed).unwrap(), from_json);
    from_json
}

#[test]
fn integers_are_labels_and_a_missing_label_is_empty() {
    let spec = spec(json!({"vertices": ["*", 7, -1], "edges": [[0, 1, 2], [1, 2]]}));
    let graph = spec.to_graph(None, &Limits::default()).unwrap();
    assert_eq!(sketch(&graph), "* 7 -1 | 0-1:2 1-2:");
    assert_eq!(json!(GraphSpec::from_graph(&graph))["edges"], json!([[0, 1, "2"], [1, 2, ""]]));
}

#[test]
fn patterns_have_lists_and_wildcards() {
    let spec =
        spec(json!({"vertices": [null, ["B", "A", "B"], [1]], "edges": [[0, 1], [1, 2, ""]]}));
    let pattern = spec.to_pattern(<_>::default(), None, &Limits::default()).unwrap().into_pattern();
    let is = |label: &str| Test::Is(VertexFact::Label(label.into()));
    assert_eq!(pattern.vertices(), [Test::Any, Test::OneOf(vec![is("A"), is("B")]), is("1")]);
    assert_eq!(pattern.edges()[0].label, Test::Any);
    assert_eq!(pattern.edges()[1].label, Test::Is(EdgeFact::Label("".into())));
}

#[test]
fn refusals_name_their_cause() {
    let limits = Limits { query_vertices: 2, ..Limits::default() };
    for (graph, cause) in [
        (json!({}), "exactly one of"),
        (json!({"vertices": [], "line": "g,0,0"}), "exactly one of"),
        (json!({"line": "g,0,0", "edges": []}), "exactly one of"),
        (json!({"vertices": ["A", null]}), "vertex 1 is a wildcard"),
        (json!({"line": "g,1,0,*"}), "vertex 0 is a wildcard"),
        (json!({"vertices": ["A"], "edges": [[0, 4]]}), "edge 0 names vertex 4, but there are 1"),
        (json!({"vertices": [1, 2, 3]}), "limits.query_vertices"),
        (json!({"smiles": "C"}), "holds plain graphs"),
    ] {
        let error = spec(graph).to_query_graph(Some(Contents::Graphs), &limits).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    for (graph, cause) in [
        (json!({"vertices": [1.5]}), "a label: a string or an integer"),
        (json!({"vertices": [[["A"]]]}), "only strings and integers"),
        (json!({"vertices": [], "edges": [[0, -1]]}), "a vertex number"),
        (json!({"vertices": [], "edges": [[0]]}), "[from, to]"),
        (json!({"vertices": [], "edges": [[0, 0, "a", "b"]]}), "has more"),
    ] {
        let error = serde_json::from_value::<GraphSpec>(graph).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
