//! Answers, when nothing goes wrong.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::model::Tiny;
use super::*;
use crate::protocol::ErrorCode;

/// Runs seeded updates and queries beside a model, and returns every list of ids in its order.
fn run_against_model(seed: u64, schema: Schema, settings: PipelineSettings) -> Vec<Vec<String>> {
    let (node, mut rng) = (TestNode::start(schema, settings), Rng::with_seed(seed));
    let mut model = BTreeMap::<String, Tiny>::new();
    let mut transcript = Vec::new();
    for _ in 0..5 {
        let updates = (0..40).map(|_| {
            let id = format!("g{}", rng.u8(..60));
            if rng.u8(..4) == 0 {
                model.remove(&id);
                return json!({"op": "delete", "id": id});
            }
            let graph = Tiny::random(&mut rng, schema.direction, 6);
            model.insert(id.clone(), graph.clone());
            json!({"op": "put", "id": id, "graph": graph.json()})
        });
        assert!(node.update(updates.collect()).iter().all(|ack| ack.status == Status::Ok));

        let queries: Vec<_> = (0..16).map(|_| random_query(&mut rng, schema.direction)).collect();
        let spell = |(kind, query): &(&str, Tiny)| json!({"kind": kind, "graph": query.json(), "mappings": *kind == "subgraph"});
        let responses = block_on(node.begin(queries.iter().map(spell).collect()));
        for ((kind, query), response) in queries.iter().zip(&responses) {
            check(kind, query, response, &model, &format!("seed {seed}, {schema:?}"));
        }
        transcript.extend(responses.iter().map(ids));
    }
    transcript
}

fn random_query(rng: &mut Rng, direction: Direction) -> (&'static str, Tiny) {
    match rng.u8(..6) {
        0 => ("supergraph", Tiny::random(rng, direction, 7)),
        1 => ("exact", Tiny::random(rng, direction, 3)),
        _ => ("subgraph", Tiny::random(rng, direction, 4).with_wildcards(rng)),
    }
}

fn check(
    kind: &str,
    query: &Tiny,
    response: &Response,
    model: &BTreeMap<String, Tiny>,
    case: &str,
) {
    let matches = |graph: &Tiny| match kind {
        "subgraph" => graph.contains(query),
        "supergraph" => query.contains(graph),
        _ => graph.is_isomorphic_to(query),
    };
    let expected = model.iter().filter(|(_, graph)| matches(graph)).map(|(id, _)| id.clone());
    let expected: Vec<_> = expected.collect();
    assert_eq!(response.status, Status::Ok, "{case}: {response:?}");
    let mut found = ids(response);
    for (id, mapping) in found.iter().zip(response.mappings.iter().flatten()) {
        let mapping: Vec<_> = mapping.iter().map(|vertex| vertex.unwrap() as usize).collect();
        assert!(model[id].embeds(query, &mapping), "{case}: {query:?} in {id} by {mapping:?}");
    }
    assert_eq!(
        response.mappings.as_ref().map(Vec::len),
        (kind == "subgraph").then_some(found.len())
    );
    found.sort();
    assert_eq!(found, expected, "{case}: {kind} {query:?}");
    assert_eq!(response.count, Some(expected.len() as u64));
}

#[test]
fn every_index_thread_count_and_batch_size_agrees_with_brute_force_and_on_the_order() {
    for seed in 0..4 {
        let (direction, shards) =
            (Direction::from_flag(seed % 2 == 1), [8, 3, 1, 5][seed as usize]);
        let mut transcripts = BTreeSet::new();
        for index in [IndexLevel::None, IndexLevel::Edges, IndexLevel::Fragments] {
            for threads in [1, 2, 5] {
                for batch_size in [1, 5, 4_096] {
                    let settings = PipelineSettings { threads, batch_size, ..patient() };
                    let schema = Schema { direction, shards, index };
                    transcripts.insert(run_against_model(seed, schema, settings));
                }
            }
        }
        assert_eq!(transcripts.len(), 1, "seed {seed}: the order of ids differs");
        assert!(transcripts.iter().flatten().filter(|ids| !ids.is_empty()).count() > 30);
    }
}

#[test]
fn paging_neither_skips_nor_repeats_a_graph_that_stays() {
    let node = TestNode::with_edges(100, patient());
    let (mut seen, mut after) = (Vec::new(), None);
    for page in 0.. {
        let response = node.ask(json!({"graph": edge(), "limit": 7, "after": after}));
        seen.extend(ids(&response));
        node.update(json!({"op": "delete", "id": seen.last()}));
        node.put(&format!("new{page}"), edge());
        assert_eq!(response.count, Some(100));
        after = response.next;
        if after.is_none() {
            break;
        }
    }
    seen.retain(|id| id.starts_with('g'));
    assert_eq!((seen.len(), seen.iter().collect::<BTreeSet<_>>().len()), (100, 100));
}

#[test]
fn a_bad_query_spoils_nothing_else_in_its_batch() {
    let responses = block_on(TestNode::with_edges(3, patient()).begin(json!([
        {"id": "edge", "graph": {"vertices": ["A"], "edges": [[0, 9]]}},
        {"id": "good", "graph": edge(), "limit": 0},
        {"id": "large", "graph": {"vertices": vec!["A"; 1_025]}},
        {"id": "slow", "graph": edge(), "timeout_ms": u64::MAX},
        {"id": "cursor", "graph": edge(), "after": "nonsense"},
        {"id": "chemical", "graph": {"smiles": "CC"}},
        {"id": "network", "kind": "reach", "from": 1, "to": 2},
    ])));
    let outcomes: Vec<_> = (responses.iter())
        .map(|response| (response.id.as_deref().unwrap(), response.error.as_ref().map(|e| e.code)))
        .collect();
    let expected = [
        ("edge", Some(ErrorCode::InvalidGraph)),
        ("good", None),
        ("large", Some(ErrorCode::LimitExceeded)),
        ("slow", Some(ErrorCode::LimitExceeded)),
        ("cursor", Some(ErrorCode::InvalidRequest)),
        ("chemical", Some(ErrorCode::InvalidGraph)),
        ("network", Some(ErrorCode::InvalidRequest)),
    ];
    assert_eq!(outcomes, expected);
    assert_eq!((responses[1].count, ids(&responses[1]).len()), (Some(3), 0));
}

#[test]
fn a_refused_update_changes_nothing() {
    let node = TestNode::with_edges(1, patient());
    let before = block_on(node.pipeline.queries.get("g0")).unwrap();
    let acks = node.update(json!([
        {"op": "put", "id": "g0", "graph": {"vertices": ["A"], "edges": [[0, 1]]}},
        {"op": "put", "id": "g0", "graph": {"vertices": [null]}},
        {"op": "delete", "id": "absent"},
        {"op": "put", "id": "g0", "graph": {"smiles": "CC"}},
        {"op": "put", "id": "", "graph": edge()},
    ]));
    let accepted: Vec<_> = acks.iter().map(|ack| ack.status == Status::Ok).collect();
    assert_eq!(accepted, [false, false, true, false, false]);
    assert!(before.is_some());
    assert_eq!(block_on(node.pipeline.queries.get("g0")).unwrap(), before);
}

#[test]
fn mined_patterns_have_the_support_that_search_counts_and_can_be_paged() {
    let (node, mut rng) = (TestNode::start(SCHEMA, patient()), Rng::with_seed(7));
    for number in 0..40 {
        node.put(&format!("g{number}"), Tiny::random(&mut rng, SCHEMA.direction, 6).json());
    }
    let all = node.ask(json!({"kind": "mine", "min_support": "10%", "max_edges": 3}));
    let patterns = all.patterns.unwrap();
    assert!(all.status == Status::Ok && patterns.len() > 10);
    for pattern in &patterns {
        assert_eq!(node.ask(json!({"graph": pattern.graph})).count, Some(pattern.support));
    }
    let page = |after| {
        node.ask(
            json!({"kind": "mine", "min_support": 4, "max_edges": 3, "limit": 5, "after": after}),
        )
    };
    let second = page(page(None).next);
    assert_eq!((second.status, second.count), (Status::Ok, Some(patterns.len() as u64)));
    assert_eq!(json!(second.patterns), json!(patterns[5..10]));
}

#[test]
fn a_mining_result_that_would_be_too_large_is_partial_and_says_why() {
    let node = TestNode::with_edges(33, PipelineSettings { max_patterns: 1, ..patient() });
    assert_eq!(node.ask(json!({"kind": "mine", "min_support": 1})).status, Status::Ok);
    let response = node.ask(json!({"kind": "mine", "min_support": 1, "supporting_ids": true}));
    assert_eq!(response.status, Status::Partial);
    assert!(response.warnings.unwrap()[0].contains("search.max_patterns"));
}
