use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::harness::{Harness, LEVELS, request};
use crate::chem::{read_smiles, smarts_pattern};
use crate::engine::collect::Mapping;
use crate::engine::query::Query;
use crate::engine::query::exact::Exact;
use crate::engine::query::missing_edges::MissingEdges;
use crate::engine::query::similar::Similar;
use crate::engine::query::subgraph::Subgraph;
use crate::engine::query::supergraph::Supergraph;
use crate::engine::{Answer, IndexLevel, SearchRequest, ShardSearch};
use crate::graph::{Budget, Direction, Edge, Graph, Label, LabelId, Limits, Numbered, Pattern};
use crate::matching::near::brute_force::{self as brute, random_graph, shuffled};

type AnyQuery = Arc<dyn Query>;

impl Harness {
    /// Graphs under the ids 0, 1, 2 and so on, in three shards.
    fn holding(direction: Direction, index: IndexLevel, graphs: &[Graph]) -> Self {
        let mut collection = Self::new(direction, 3, index);
        // Replaced at once, so that there are dead slots to be passed over.
        for (id, graph) in graphs.iter().rev().take(5).enumerate().chain(graphs.iter().enumerate())
        {
            let id = id.to_string();
            collection.shards[collection.catalog.shard_of(&id) as usize].put(&id, graph);
        }
        collection
    }

    fn of_smiles(index: IndexLevel, smiles: &[&str]) -> Self {
        let molecules: Vec<_> = smiles.iter().map(|text| molecule(text)).collect();
        Self::holding(Direction::Undirected, index, &molecules)
    }

    /// Distances and ids, sorted unless the answer is ranked, and the mapping of each.
    fn rows(&mut self, kind: AnyQuery) -> Vec<((u32, usize), Mapping)> {
        let answer = self.ask(&request(kind, true));
        assert_eq!((answer.undecided, answer.count as usize), (0, answer.ids.len()));
        let ids = answer.ids.iter().map(|id| id.parse().unwrap());
        let distances = answer.distances.iter().flatten().copied().chain(std::iter::repeat(0));
        let mut rows: Vec<_> = distances.zip(ids).zip(answer.mappings.unwrap()).collect();
        if answer.distances.is_none() {
            rows.sort();
        }
        rows
    }

    fn matches(&mut self, kind: AnyQuery) -> Vec<(u32, usize)> {
        self.rows(kind).into_iter().map(|(found, _)| found).collect()
    }

    fn ids(&mut self, kind: AnyQuery) -> Vec<usize> {
        self.matches(kind).into_iter().map(|(_, id)| id).collect()
    }
}

fn spelled(graph: &Numbered) -> Graph {
    let label = |label: &LabelId| Label::from(label.0.to_string());
    let edges = graph.edges.iter().map(|edge| Edge::new(edge.from, edge.to, label(&edge.label)));
    Graph::new(graph.vertices.iter().map(label).collect(), edges.collect()).unwrap()
}

fn molecule(smiles: &str) -> Graph {
    read_smiles(smiles, &Limits::default()).unwrap()
}

fn similar(graph: &Graph, max_distance: Option<u32>, nearest: Option<usize>) -> AnyQuery {
    Arc::new(Similar { graph: graph.clone(), max_distance, nearest })
}

fn exact(graph: Graph) -> AnyQuery {
    Arc::new(Exact(graph))
}

fn supergraph(graph: Graph) -> AnyQuery {
    Arc::new(Supergraph(graph))
}

fn missing(graph: &Graph, induced: bool, at_most: u32) -> AnyQuery {
    Arc::new(MissingEdges { pattern: Pattern::of_labels(graph), induced, at_most })
}

/// The graphs that have a distance, nearest first.
fn ranked(graphs: &[Numbered], distance: impl Fn(&Numbered) -> Option<u32>) -> Vec<(u32, usize)> {
    let found = graphs.iter().enumerate().filter_map(|(id, graph)| Some((distance(graph)?, id)));
    let mut found: Vec<_> = found.collect();
    found.sort_unstable();
    found
}

#[test]
fn every_kind_agrees_with_brute_force_at_every_index_level() {
    for seed in 0..60 {
        let (rng, direction) = (&mut Rng::with_seed(seed), Direction::from_flag(seed % 2 == 1));
        let query = random_graph(rng, direction, 5);
        let mut stored: Vec<_> = (0..50).map(|_| random_graph(rng, direction, 4)).collect();
        stored.push(shuffled(rng, &query));
        let (graph, graphs) = (spelled(&query), stored.iter().map(spelled).collect::<Vec<_>>());
        let (limit, places, induced) = (rng.u32(..6), rng.usize(1..60), rng.bool());

        let all = ranked(&stored, |other| Some(brute::distance(&query, other)));
        let within = |limit| all.iter().copied().filter(move |&(distance, _)| distance <= limit);
        let inside = ranked(&stored, |other| brute::contains(&query, other).then_some(0));
        let lacking = ranked(&stored, |other| {
            brute::missing_edges(&query, other, induced).filter(|&lost| lost <= limit)
        });
        for level in LEVELS {
            let mut collection = Harness::holding(direction, level, &graphs);
            let mut check = |kind: AnyQuery, expected: Vec<_>| {
                assert_eq!(collection.matches(kind.clone()), expected, "{seed} {level:?} {kind:?}");
            };
            check(similar(&graph, Some(limit), None), within(limit).collect());
            check(similar(&graph, None, Some(places)), within(u32::MAX).take(places).collect());
            check(similar(&graph, Some(limit), Some(3)), within(limit).take(3).collect());
            check(exact(graph.clone()), within(0).collect());
            check(supergraph(graph.clone()), inside.clone());
            check(missing(&graph, induced, limit), lacking.clone());
            for ((distance, id), mapping) in collection.rows(similar(&graph, None, Some(5))) {
                assert_eq!(brute::edit_cost(&query, &stored[id], &mapping), distance);
            }
        }
    }
}

#[test]
fn partitions_lose_no_match() {
    let mut matches = 0;
    for seed in 0..60 {
        let (rng, direction) = (&mut Rng::with_seed(seed), Direction::from_flag(seed % 2 == 1));
        let query = random_graph(rng, direction, 18);
        let variant = |_| {
            let mut graph = shuffled(rng, &query);
            graph.edges.retain(|_| rng.usize(..=query.edges.len()) > 0);
            graph.vertices.iter_mut().take(rng.usize(..2)).for_each(|label| label.0 += 1);
            spelled(&graph)
        };
        let graphs: Vec<_> = (0..12).map(variant).collect();
        let [mut unfiltered, mut others @ ..] =
            LEVELS.map(|level| Harness::holding(direction, level, &graphs));
        let (query, faults) = (spelled(&query), rng.u32(..3));
        for kind in [similar(&query, Some(faults), None), missing(&query, false, faults)] {
            let expected = unfiltered.matches(kind.clone());
            assert!(
                others.iter_mut().all(|other| other.matches(kind.clone()) == expected),
                "{seed}"
            );
            matches += expected.len();
        }
    }
    assert!(matches > 300);
}

#[test]
fn charges_and_isotopes_count_for_exact_and_supergraph() {
    for level in LEVELS {
        let stored = ["CC(=O)O", "CC(=O)[O-]", "[13CH3]C(=O)O", "OC(C)=O", "C[O-]", "CO"];
        let mut collection = Harness::of_smiles(level, &stored);
        assert_eq!(collection.ids(exact(molecule("O=C(O)C"))), [0, 3]);
        assert_eq!(collection.ids(exact(molecule("[O-]C(C)=O"))), [1]);
        assert_eq!(collection.ids(exact(molecule("C[13C](=O)O"))), [0; 0]);
        assert_eq!(collection.ids(supergraph(molecule("CC(=O)O"))), [0, 3, 5]);
        assert_eq!(collection.ids(supergraph(molecule("CC(=O)[O-]"))), [0, 1, 3, 4, 5]);
        assert_eq!(collection.ids(similar(&molecule("CC(=O)O"), Some(0), None)), [0, 1, 2, 3]);
    }
}

#[test]
fn missing_edges_keep_the_tests_of_a_chemical_pattern() {
    let pattern = smarts_pattern("[$(C=O)]-!@[#7]-c", &Limits::default()).unwrap().into_pattern();
    for level in LEVELS {
        let stored = ["CC(=O)Nc1ccccc1", "CC(=O)NC", "CCNC", "O=C1CCCN1", "CCNc1ccccc1"];
        let kind = Arc::new(MissingEdges { pattern: pattern.clone(), induced: false, at_most: 1 });
        assert_eq!(Harness::of_smiles(level, &stored).matches(kind), [(0, 0), (1, 1), (1, 4)]);
    }
}

#[test]
fn graphs_that_the_shared_traversal_gives_up_on_are_still_decided() {
    let rays = |leaves: u32| (1..=leaves).map(|leaf| (0, leaf));
    let star = |leaves| Graph::unlabelled(leaves + 1, rays(leaves));
    let query = Graph::unlabelled(41, rays(39).chain([(39, 40)]));
    let mut collection =
        Harness::holding(Direction::Undirected, IndexLevel::Edges, &[star(40), star(39)]);
    assert_eq!(collection.ids(supergraph(query)), [1]);
}

#[test]
fn a_deadline_leaves_hard_graphs_undecided_and_reports_only_true_distances() {
    let rng = &mut Rng::with_seed(1);
    let mut tangle = || {
        let edges = (0..900).map(|_| Edge::new(rng.u32(..60), rng.u32(..60), LabelId(0)));
        spelled(&Numbered::new(Direction::Undirected, vec![LabelId(0); 60], edges))
    };
    let graphs = [tangle(), tangle(), tangle()];
    let mut collection = Harness::holding(Direction::Undirected, IndexLevel::Edges, &graphs);
    let query = &graphs[0];
    for kind in
        [similar(query, Some(400), None), similar(query, None, Some(2)), missing(query, false, 200)]
    {
        let deadline = Some(Instant::now() + Duration::from_millis(50));
        let answer = collection
            .ask(&SearchRequest { budget: Budget::until(deadline), ..request(kind, false) });
        assert!(answer.undecided + answer.count == 3 && answer.undecided >= 2, "{answer:?}");
        assert!(answer.distances.unwrap().iter().all(|&distance| distance == 0));
    }
    for kind in [exact(query.clone()), supergraph(query.clone())] {
        let answer = collection
            .ask(&SearchRequest { budget: Budget::until(Instant::now()), ..request(kind, false) });
        assert_eq!((answer.count, answer.undecided), (0, 3));
    }
}

/// Sixty copies of a molecule, and a batch with a query of each kind that matches them all.
fn every_kind(level: IndexLevel) -> (Harness, [SearchRequest; 6]) {
    let graph = molecule("CC(=O)Nc1ccccc1");
    let subgraph = |induced| Arc::new(Subgraph { pattern: Pattern::of_labels(&graph), induced });
    let kinds = [
        exact(graph.clone()),
        subgraph(false),
        supergraph(graph.clone()),
        similar(&graph, Some(1), None),
        subgraph(true),
        missing(&graph, false, 1),
    ];
    (
        Harness::holding(Direction::Undirected, level, &vec![graph; 60]),
        kinds.map(|kind| request(kind, false)),
    )
}

#[test]
fn every_kind_finds_only_the_candidates_that_it_is_given() {
    for level in LEVELS {
        let (collection, requests) = every_kind(level);
        let (shard, until) = (&collection.shards[0], Instant::now() + Duration::from_secs(60));
        let mut expected = Vec::<std::borrow::Cow<str>>::new();
        let slots = shard.parts.iter().map(|part| {
            let (slots, graphs) = (|| part.live.iter().step_by(3), &part.segment.read().graphs);
            expected.extend(slots().map(|slot| graphs.id(slot).into_owned().into()));
            slots().collect()
        });
        let mut search = ShardSearch::among(slots, shard, collection.plan(&requests));
        let partials = search.advance(shard, until);
        assert!(partials.len() == requests.len() && expected.len() > 3);
        for (place, partial) in partials {
            let answer = Answer::merge(&requests[place], vec![partial]);
            assert_eq!(answer.ids.len(), expected.len(), "{level:?} {place}");
            assert!(answer.ids.iter().all(|id| expected.contains(&id)), "{level:?} {place}");
        }
    }
}

#[test]
fn a_cancelled_request_ends_undecided_and_leaves_its_batch_alone() {
    for cancelled in 0..6 {
        let (mut collection, mut requests) = every_kind(IndexLevel::Edges);
        let flag = Arc::new(AtomicBool::new(false));
        requests[cancelled].budget.cancelled = Some(Arc::clone(&flag));
        let answers = collection.search(&requests, |_| flag.store(true, Ordering::Relaxed));
        for (place, answer) in answers.iter().enumerate() {
            assert_eq!(answer.count + answer.undecided, 60, "{cancelled} {place}");
            assert_eq!(answer.undecided > 0, place == cancelled, "{cancelled} {place}");
        }
    }
}

#[test]
fn hits_past_a_requests_limit_are_counted_and_withheld() {
    let (mut collection, requests) = every_kind(IndexLevel::Edges);
    let (shard, until) = (&collection.shards[0], Instant::now() + Duration::from_secs(60));
    let graphs = shard.len();
    for request in &requests {
        let mut limited = [graphs - 1, graphs, 0]
            .map(|max_hits| SearchRequest { max_hits: Some(max_hits), ..request.clone() });
        limited.iter_mut().for_each(|request| request.paging.mappings = true);
        let partials = ShardSearch::begin(shard, collection.plan(&limited)).advance(shard, until);
        assert_eq!(partials.len(), 3);
        for (place, partial) in partials {
            let listed = if place == 1 { graphs } else { 0 };
            assert_eq!((partial.count as usize, partial.withheld), (graphs, place != 1));
            assert_eq!((partial.ids.len(), partial.mappings.len()), (listed, listed));
        }
    }
    let without_hits = SearchRequest { max_hits: Some(0), ..requests[0].clone() };
    assert_eq!(collection.ask(&without_hits).ids.len(), 60);
}

#[test]
fn a_partial_keeps_its_form_between_nodes() {
    let json = r#"{"shard":1,"count":1,"remaining":1,"undecided":0,"ids":["a"],"distances":[3],"mappings":[]}"#;
    let partial: crate::engine::Partial = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&partial).unwrap(), json);
    assert_eq!(rmp_serde::to_vec(&partial).unwrap(), b"\x97\x01\x01\x01\x00\x91\xa1a\x91\x03\x90");
}
