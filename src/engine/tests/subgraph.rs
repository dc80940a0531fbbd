//! Random sequences of updates and searches, checked against a map and the naive matcher.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::harness::{Harness, LEVELS, request};
use crate::engine::query::subgraph::Subgraph;
use crate::engine::{Answer, Codebook, IndexLevel, Occasion, SearchRequest, ShardSearch};
use crate::fields::Value;
use crate::graph::{Budget, Direction, Edge, Graph, Label, Pattern};
use crate::index::Depth;
use crate::matching::naive::{GraphFamily, Naive};

impl Harness {
    pub(super) fn update(&mut self, id: &str, graph: Option<Graph>) {
        let shard = &mut self.shards[self.catalog.shard_of(id) as usize];
        match graph {
            Some(graph) => {
                shard.put(id, &graph);
                self.model.insert(id.to_owned(), graph);
            }
            None => assert_eq!(shard.delete(id), self.model.remove(id).is_some()),
        }
        shard.compact();
    }

    fn update_randomly(&mut self, rng: &mut Rng, family: GraphFamily, updates: usize) {
        for _ in 0..updates {
            let size = rng.u32(..=8);
            let id = format!("{}{}", ["", "\"g\\"][rng.usize(..2)], rng.u32(..30));
            self.update(&id, (rng.u8(..4) > 0).then(|| family.graph(rng, size)));
        }
    }

    fn naive<'a>(&self, query: &'a SearchRequest, graph: &'a Graph) -> Naive<'a> {
        let Subgraph { pattern, induced } = (&*query.query as &dyn Any).downcast_ref().unwrap();
        Naive { pattern, graph, direction: self.catalog.schema().direction, induced: *induced }
    }

    fn expected(&self, query: &SearchRequest) -> Vec<String> {
        let matches = self.model.iter().filter(|(_, graph)| self.naive(query, graph).fits());
        let mut ids: Vec<_> = matches.map(|(id, _)| id.clone()).collect();
        ids.sort_by_key(|id| (self.catalog.shard_of(id), id.len(), id.clone()));
        ids
    }

    /// Numbers so many labels of vertices and of edges, for as long as the result is kept.
    fn use_up_labels(&self, prefix: &str, vertices: u64, edges: u64) -> Arc<Codebook> {
        let codebook = self.catalog.codebooks().current_or_new();
        let (vocabulary, label) =
            (codebook.vocabulary(), |number| format!("{prefix}{number}").into());
        (0..vertices).for_each(|number| _ = vocabulary.labels.intern(&label(number)));
        (0..edges).for_each(|number| _ = vocabulary.edge_labels.intern(&label(number)));
        codebook
    }
}

fn subgraph(pattern: Pattern) -> SearchRequest {
    request(Arc::new(Subgraph { pattern, induced: false }), false)
}

fn random_query(rng: &mut Rng, family: GraphFamily) -> SearchRequest {
    let kind = Subgraph { pattern: family.pattern(rng, 6), induced: rng.u8(..5) == 0 };
    request(Arc::new(kind), rng.u8(..4) == 0)
}

fn ids(answer: &Answer) -> Vec<String> {
    answer.ids.iter().map(String::from).collect()
}

fn graph(labels: &[&str], edges: impl IntoIterator<Item = (u32, u32)>) -> Graph {
    let edges = edges.into_iter().map(|(from, to)| Edge::new(from, to, Label::default()));
    Graph::new(labels.iter().map(Label::new).collect(), edges.collect()).unwrap()
}

#[test]
fn a_search_sees_the_collection_as_it_was_when_it_began() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let mut collection =
            Harness::new(family.direction, rng.u32(1..4), LEVELS[seed as usize % 3]);
        for _ in 0..3 {
            collection.update_randomly(rng, family, 60);
            if rng.bool() {
                // New labels may take the numbers that a later shard has for others.
                let new_labels = rng.u64(..2);
                collection.restart(|now| drop(now.use_up_labels("new", new_labels, new_labels)));
            }
            let mut queries: Vec<_> =
                (0..rng.usize(1..24)).map(|_| random_query(rng, family)).collect();
            queries.extend_from_within(..1);
            let expected: Vec<_> = queries.iter().map(|query| collection.expected(query)).collect();
            let model = collection.model.clone();
            let answers = collection.search(&queries, |c| c.update_randomly(rng, family, 3));
            for ((query, answer), expected) in queries.iter().zip(answers).zip(expected) {
                assert_eq!(ids(&answer), expected, "seed {seed}");
                assert_eq!((answer.count, answer.undecided), (expected.len() as u64, 0));
                let mappings = answer.mappings.unwrap_or_default();
                assert_eq!(mappings.len(), if query.paging.mappings { expected.len() } else { 0 });
                for (id, mapping) in expected.iter().zip(mappings) {
                    let mapping: Vec<_> = mapping.into_iter().flatten().collect();
                    assert!(collection.naive(query, &model[id]).accepts(&mapping), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn graphs_of_every_width_and_density_give_the_same_answers() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let mut collection = Harness::new(family.direction, 1, IndexLevel::Fragments);
        // More labels than a fragment's key can spell.
        let _codebook = collection.use_up_labels("", 1500 * (seed % 2), 200 * (seed % 2));
        for size in [20, 64, 65, 128, 129, 257] {
            collection.update(&size.to_string(), Some(family.graph(rng, size)));
        }
        let small = |rng: &mut Rng| request(subgraph(family.pattern(rng, 2)).query, true);
        let queries: Vec<_> = (0..4).map(|_| small(rng)).collect();
        for (query, answer) in queries.iter().zip(collection.search(&queries, |_| {})) {
            assert_eq!(ids(&answer), collection.expected(query), "seed {seed}");
        }

        let mut unindexed = Harness::new(family.direction, 1, IndexLevel::None);
        collection.model.iter().for_each(|(id, graph)| unindexed.update(id, Some(graph.clone())));
        let queries: Vec<_> = (0..40).map(|_| random_query(rng, family)).collect();
        let all_ids =
            |c: &mut Harness| c.search(&queries, |_| {}).iter().map(ids).collect::<Vec<_>>();
        assert_eq!(all_ids(&mut collection), all_ids(&mut unindexed), "seed {seed}");
    }
}

#[test]
fn plans_and_every_screen_give_the_naive_answers_on_graphs_like_molecules() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let mut collection = Harness::new(family.direction, 1, IndexLevel::Fragments);
        // Labels that half-edges can store only in part.
        let few = u64::from(seed % 4 == 0);
        let _codebook = collection.use_up_labels("", 253 * few, 125 * few);
        let graphs: Vec<_> = (0..160).map(|id| family.sparse_graph(rng, 6 + id % 6)).collect();
        for (id, graph) in graphs.iter().enumerate() {
            collection.update(&id.to_string(), Some(graph.clone()));
        }
        let query = |n: usize| subgraph(family.part_of(rng, &graphs[n], 2 + n % 7));
        let queries: Vec<_> = (0..14).map(query).collect();
        for (query, answer) in queries.iter().zip(collection.search(&queries, |_| {})) {
            assert_eq!(ids(&answer), collection.expected(query), "seed {seed}");
        }
    }
}

#[test]
fn paging_neither_skips_nor_repeats_a_graph_that_stays_unchanged() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let mut collection = Harness::new(family.direction, 3, IndexLevel::Fragments);
        (0..25).for_each(|id| {
            collection.update(&format!("k{}", id * 7 % 25), Some(family.graph(rng, 6)))
        });
        let limit = Some(rng.usize(1..5));
        let mut query = subgraph(family.pattern(rng, 2));
        query.paging.limit = limit;
        let expected = collection.expected(&query);
        let mut seen = Vec::new();
        loop {
            let answer = collection.ask(&query);
            assert_eq!(answer.count, collection.expected(&query).len() as u64);
            seen.extend(ids(&answer).into_iter().filter(|id| id.starts_with('k')));
            let Some(next) = answer.next else { break };
            query.paging.after = Some(next.to_string().parse().unwrap());
            collection.update_randomly(rng, family, 10);
        }
        assert_eq!(seen, expected, "seed {seed}");
    }
}

#[test]
fn a_plan_older_than_a_label_still_finds_a_graph_that_always_matched() {
    use crate::graph::{Test, VertexFact};
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Fragments);
    collection.update("g", Some(graph(&["old"], [])));
    let either = ["old", "new"].map(|label| Test::Is(VertexFact::Label(label.into())));
    let query = subgraph(Pattern::new(vec![Test::OneOf(either.to_vec())], Vec::new()).unwrap());
    let plan = collection.plan(&[query]);
    collection.update("g", Some(graph(&["new"], [])));
    let shard = &collection.shards[0];
    let partials =
        ShardSearch::begin(shard, plan).advance(shard, Instant::now() + Duration::from_secs(60));
    assert_eq!(partials[0].1.count, 1);
}

#[test]
fn a_hopeless_search_ends_at_its_deadline_with_the_matches_that_it_has() {
    let path = |length: u32| (1..length).map(|vertex| (vertex - 1, vertex));
    let ring =
        |length: u32| graph(&vec![""; length as usize], path(length).chain([(0, length - 1)]));
    let rows = (0..400).filter(|cell| cell % 20 < 19).map(|cell| (cell, cell + 1));
    let grid = graph(&[""; 400], rows.chain((0..380).map(|cell| (cell, cell + 20))));
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Fragments);
    collection.update("grid", Some(grid));
    collection.update("ring", Some(ring(101)));
    // A grid has no ring of odd length, but only trying them all shows it.
    let deadline = Some(Instant::now() + Duration::from_secs(1));
    let hard = SearchRequest {
        budget: Budget::until(deadline),
        ..subgraph(Pattern::of_labels(&ring(101)))
    };
    let answers = collection.search(&[hard, subgraph(Pattern::of_labels(&ring(8)))], |_| {});
    assert_eq!((ids(&answers[0]), answers[0].undecided), (vec!["ring".to_owned()], 1));
    assert_eq!((ids(&answers[1]), answers[1].undecided), (vec!["grid".to_owned()], 0));
}

#[test]
fn deleted_graphs_give_their_memory_back() {
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Fragments);
    let empty = collection.shards[0].stats();
    let triangle = graph(&["a", "b", "c"], [(0, 1), (1, 2), (0, 2)]);
    (0..2000).for_each(|id| collection.update(&id.to_string(), Some(triangle.clone())));
    let full = collection.shards[0].stats();
    (0..8000).for_each(|id| collection.update(&(id % 2000).to_string(), Some(triangle.clone())));
    assert!(collection.shards[0].stats().graph_bytes < 2 * full.graph_bytes);
    (0..2000).for_each(|id| collection.update(&id.to_string(), None));
    assert_eq!(collection.shards[0].stats(), empty);
}

/// What each segment indexes, after a merge of all that can be merged.
fn depths(collection: &mut Harness) -> Vec<Depth> {
    let shard = &mut collection.shards[0];
    shard.merge_now(Occasion::Snapshot, None).unwrap();
    shard.parts.iter().map(|part| part.segment.read().index.depth()).collect()
}

#[test]
fn segments_index_less_the_more_labels_there_are_and_answer_the_same() {
    for (labels, depth) in [(2, Depth::Full), (7, Depth::Pairs), (200, Depth::Edges)] {
        let rng = &mut Rng::with_seed(labels);
        let mut tree = |size: u32| {
            let names: Vec<_> = (0..size).map(|_| rng.u64(..labels).to_string()).collect();
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            graph(&names, (1..size).map(|vertex| ((vertex - 1) / 4, vertex)))
        };
        let mut collection = Harness::new(Direction::Directed, 1, IndexLevel::Fragments);
        (0..300).for_each(|id| collection.update(&id.to_string(), Some(tree(10))));
        assert!(
            depths(&mut collection).contains(&depth),
            "{labels}: {:?}",
            depths(&mut collection)
        );
        let part = |number: usize| {
            let (whole, size) = (&collection.model[&(29 * number).to_string()], 2 + number % 5);
            let part =
                Graph::new(whole.vertices()[..size].to_vec(), whole.edges()[..size - 1].to_vec());
            subgraph(Pattern::of_labels(&part.unwrap()))
        };
        let queries: Vec<_> = (0..10).map(part).collect();
        for (query, answer) in queries.iter().zip(collection.search(&queries, |_| {})) {
            assert_eq!(ids(&answer), collection.expected(query), "{labels}");
        }
    }
}

#[test]
fn common_labels_that_came_late_get_numbers_that_half_edges_can_hold() {
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Edges);
    let first = collection.use_up_labels("", 0, 130);
    let path = graph(&["a", "b", "c"], [(0, 1), (1, 2)]);
    (0..500).for_each(|id| collection.update(&id.to_string(), Some(path.clone())));
    let newest = collection.shards[0].parts.last().unwrap().segment.read();
    assert!(first.is_retired() && newest.graphs.half_count(0) > 0);
    drop(newest);
    assert_eq!(collection.ask(&subgraph(Pattern::of_labels(&path))).count, 500);
}

#[test]
fn fields_come_back_from_heads_and_from_sealed_segments() {
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Edges);
    for id in 0..60 {
        let fields = (id % 7 == 3).then(|| ("number", Value::Number(id.to_string().into())));
        collection.update(
            &id.to_string(),
            Some(graph(&["a"], []).with_fields(fields.into_iter().collect())),
        );
    }
    for _ in 0..2 {
        let held = collection.shards[0].page(None, usize::MAX);
        assert_eq!(std::collections::BTreeMap::from_iter(held), collection.model);
        collection.restart(|_| {});
    }
}
