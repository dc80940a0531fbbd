//! Fields through the whole pipeline.

use super::*;

fn catalogue(settings: PipelineSettings) -> TestNode {
    let node = TestNode::start(SCHEMA, settings);
    for (id, smiles, fields) in [
        ("ethanol", "CCO", json!({"price": 3, "tags": ["solvent", "fuel"], "_mw": 1})),
        ("acid", "CC(=O)O", json!({"price": 12.5, "tags": ["solvent"], "active": true})),
        ("phenol", "c1ccccc1O", json!({"price": "on request", "active": true})),
        ("salt", "[Na+].[Cl-]", json!({"active": false})),
    ] {
        node.put(id, json!({"smiles": smiles, "fields": fields}));
    }
    node
}

#[test]
fn records_have_stored_and_computed_fields() {
    let node = catalogue(patient());
    let query = json!({
        "where": "price < $most OR _components = 2", "params": {"most": 5}, "order_by": "_id",
        "select": ["_formula", "_mw", "_vertices", "_edges", "active", "*", "_graph"], "limit": 1,
    });
    let response = json!(node.ask(query));
    let graph =
        json!({"smiles": "CCO", "fields": {"price": 3, "tags": ["solvent", "fuel"], "_mw": 1}});
    let record = json!({
        "_formula": "C2H6O", "_mw": 46.069, "_vertices": 3, "_edges": 2, "active": null, "price": 3,
        "tags": ["solvent", "fuel"], "_graph": graph,
    });
    assert_eq!((&response["count"], &response["records"]), (&json!(2), &json!([record])));
    let fetched_as_query = node.ask(json!({"graph": graph, "kind": "exact", "count": false}));
    assert_eq!((ids(&fetched_as_query), fetched_as_query.count), (vec!["ethanol".into()], None));
}

#[test]
fn lists_are_ordered_and_counted_by_their_members() {
    let response = catalogue(patient()).ask(json!({"order_by": "tags", "group_by": "tags"}));
    assert_eq!(ids(&response), ["ethanol", "acid", "salt", "phenol"]);
    let groups = [(json!("solvent"), 2), (json!(null), 2), (json!("fuel"), 1)];
    assert_eq!(
        json!(response.groups),
        json!(groups.map(|(value, count)| json!({"value": value, "count": count})))
    );
}

#[test]
fn the_nearest_are_the_nearest_of_those_that_pass() {
    let query = json!({
        "kind": "similar", "graph": {"smiles": "CCO"}, "nearest": 2, "where": "active",
        "order_by": "price desc", "group_by": "active", "mappings": true,
    });
    let response = catalogue(patient()).ask(query);
    assert_eq!((ids(&response), response.count), (vec!["phenol".into(), "acid".into()], Some(2)));
    assert_eq!((response.distances.unwrap()[1], response.mappings.unwrap().len()), (2, 2));
    assert_eq!(json!(response.groups), json!([{"value": true, "count": 2}]));
}

#[test]
fn a_mistake_is_named() {
    let node = catalogue(patient());
    let response = node.ask(json!({"where": "prise < 5", "select": ["_logP"]}));
    assert_eq!(response.count, Some(0));
    let warnings = [("_logP", "_logp"), ("prise", "price")].map(|(name, nearest)| {
        format!("no graph has the field {name:?}; the nearest is {nearest:?}")
    });
    assert_eq!(response.warnings.unwrap(), warnings);
    for (query, cause) in [
        (json!({"where": "price <"}), "field `where`, character 8"),
        (json!({"none": [{"smarts": "C"}, {"smarts": "C("}]}), "`none[1]`: "),
        (json!({"where": "price", "mappings": true}), "`mappings` needs the field `graph`"),
        (json!({"order_by": "price", "after": "0:acid"}), "`after` must be"),
        (json!({"kind": "exact", "where": "price"}), "needs the field `graph`"),
        (json!({"kind": "mine", "min_support": 1, "where": "("}), "field `where`, character 2"),
        (
            json!({"kind": "mine", "min_support": 1, "class_field": "activ"}),
            "the nearest is \"active\"",
        ),
        (json!({"select": vec!["a"; 3_000]}), "past the limit of 2048"),
    ] {
        let message = node.ask(query).error.unwrap().message;
        assert!(message.contains(cause), "{message}");
    }
    let fields: serde_json::Map<_, _> =
        (0..5_000).map(|name| (name.to_string(), json!(1))).collect();
    let acks =
        node.update(json!({"op": "put", "id": "wide", "graph": {"smiles": "C", "fields": fields}}));
    assert!(acks[0].error.as_ref().unwrap().message.contains("limits.fields"));
}

#[test]
fn mining_takes_a_filter_and_classes() {
    let node = catalogue(patient());
    let supports = |query| -> Vec<_> {
        node.ask(query).patterns.unwrap().iter().map(|it| it.support).collect()
    };
    let mine = json!({"kind": "mine", "min_support": "100%", "where": "tags = 'solvent'"});
    assert_eq!(supports(mine), [2, 2, 2]);
    let mine = json!({"kind": "mine", "min_support": 1, "none": [{"smiles": "O"}]});
    assert_eq!(supports(mine), [0; 0]);

    let mut by_class = json!({"kind": "mine", "min_support": 1, "class_field": "active"});
    let ranked = node.ask(by_class.clone());
    let best = json!(ranked.patterns.unwrap()[0]);
    assert_eq!(
        (&best["classes"], &best["score"]),
        (&json!({"false": 0, "true": 2}), &json!(0.918_295_834))
    );
    by_class["diverse"] = json!(true);
    assert_eq!((ranked.count > Some(10), node.ask(by_class).count), (true, Some(1)));
}

#[test]
fn large_records_are_charged_before_they_are_read() {
    let budget_bytes = 4 << 20;
    let node = TestNode::start(SCHEMA, PipelineSettings { budget_bytes, ..patient() });
    let fields = json!({"text": "x".repeat(20_000)});
    (0..40).for_each(|id| node.put(&id.to_string(), json!({"vertices": ["A"], "fields": fields})));
    let response = node.ask(json!({"select": ["text"]}));
    assert_eq!((response.status, response.records.as_ref().unwrap().len()), (Status::Ok, 40));
    assert!((2 * 800_000..=budget_bytes).contains(&node.pipeline.queries.budget().peak_bytes()));
    let parts = response.encode_parts(Encoding::MessagePack, 100_000);
    let parts: Vec<_> =
        parts.iter().map(|part| Encoding::MessagePack.decode(part).unwrap()).collect();
    assert!(parts.len() > 8);
    assert_eq!(json!(Response::join(parts)), json!(response));
}
