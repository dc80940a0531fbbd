use std::time::Duration;

use fastrand::Rng;

use super::*;
use crate::chem::{read_smiles, smarts_pattern};
use crate::engine::{Answer, Mapping, Plan, Schema, Search, Shard};
use crate::graph::{Direction, Edge, Graph, Label, LabelId, Limits, Numbered};
use crate::matching::near::brute_force::{self as brute, random_graph, shuffled};

const LEVELS: [IndexLevel; 3] = [IndexLevel::None, IndexLevel::Edges, IndexLevel::Fragments];

/// Graphs under the ids 0, 1, 2 and so on, in three shards.
struct Collection(Arc<Catalog>, Vec<Shard>);

impl Collection {
    fn new(direction: Direction, index: IndexLevel, graphs: &[Graph]) -> Self {
        let catalog =
            Catalog::new(Schema { direction, shards: 3, index }, Some(graphs[0].contents()));
        let shards = (0..3).map(|number| Shard::new(Arc::clone(&catalog), number)).collect();
        let mut collection = Self(catalog, shards);
        // Replaced at once, so that there are dead slots to be passed over.
        graphs.iter().rev().take(5).enumerate().for_each(|(id, graph)| collection.put(id, graph));
        graphs.iter().enumerate().for_each(|(id, graph)| collection.put(id, graph));
        collection
    }

    fn of_smiles(index: IndexLevel, smiles: &[&str]) -> Self {
        let molecules: Vec<_> = smiles.iter().map(|text| molecule(text)).collect();
        Self::new(Direction::Undirected, index, &molecules)
    }

    fn put(&mut self, id: usize, graph: &Graph) {
        let id = id.to_string();
        self.1[self.0.shard_of(&id) as usize].put(&id, graph);
    }

    /// Gives the shards the shortest possible slices, in turn.
    fn answer(&self, query: Query) -> Answer {
        let plan = Arc::new(Plan::new(&self.0, vec![Arc::new(query.clone())]));
        let mut searches: Vec<_> =
            self.1.iter().map(|shard| (shard, Search::begin(shard, plan.clone()))).collect();
        let mut partials = Vec::new();
        while partials.len() < searches.len() {
            for (shard, search) in &mut searches {
                partials.extend(
                    search.advance(shard, Instant::now()).into_iter().map(|(_, part)| part),
                );
            }
        }
        Answer::merge(&query, partials)
    }

    /// Distances and ids, sorted unless the answer is ranked, and the mapping of each.
    fn rows(&self, kind: Kind) -> Vec<((u32, usize), Mapping)> {
        let answer = self.answer(Query { mappings: true, ..Query::new(kind) });
        assert_eq!((answer.undecided, answer.count as usize), (0, answer.ids.len()));
        let ids = answer.ids.iter().map(|id| id.parse().unwrap());
        let distances = answer.distances.iter().flatten().copied().chain(std::iter::repeat(0));
        let mut rows: Vec<_> = distances.zip(ids).zip(answer.mappings.unwrap()).collect();
        if answer.distances.is_none() {
            rows.sort();
        }
        rows
    }

    fn matches(&self, kind: Kind) -> Vec<(u32, usize)> {
        self.rows(kind).into_iter().map(|(found, _)| found).collect()
    }

    fn ids(&self, kind: Kind) -> Vec<usize> {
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

fn similar(graph: &Graph, max_distance: Option<u32>, nearest: Option<usize>) -> Kind {
    Kind::Similar { graph: graph.clone(), max_distance, nearest }
}

fn missing(graph: &Graph, induced: bool, at_most: u32) -> Kind {
    Kind::MissingEdges { pattern: Pattern::of_labels(graph), induced, at_most }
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
            let collection = Collection::new(direction, level, &graphs);
            let check = |kind: Kind, expected: Vec<_>| {
                assert_eq!(collection.matches(kind.clone()), expected, "{seed} {level:?} {kind:?}");
            };
            check(similar(&graph, Some(limit), None), within(limit).collect());
            check(similar(&graph, None, Some(places)), within(u32::MAX).take(places).collect());
            check(similar(&graph, Some(limit), Some(3)), within(limit).take(3).collect());
            check(Kind::Exact(graph.clone()), within(0).collect());
            check(Kind::Supergraph(graph.clone()), inside.clone());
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
        let [unfiltered, others @ ..] =
            LEVELS.map(|level| Collection::new(direction, level, &graphs));
        let (query, faults) = (spelled(&query), rng.u32(..3));
        for kind in [similar(&query, Some(faults), None), missing(&query, false, faults)] {
            let expected = unfiltered.matches(kind.clone());
            assert!(others.iter().all(|other| other.matches(kind.clone()) == expected), "{seed}");
            matches += expected.len();
        }
    }
    assert!(matches > 300);
}

#[test]
fn charges_and_isotopes_count_for_exact_and_supergraph() {
    for level in LEVELS {
        let stored = ["CC(=O)O", "CC(=O)[O-]", "[13CH3]C(=O)O", "OC(C)=O", "C[O-]", "CO"];
        let collection = Collection::of_smiles(level, &stored);
        assert_eq!(collection.ids(Kind::Exact(molecule("O=C(O)C"))), [0, 3]);
        assert_eq!(collection.ids(Kind::Exact(molecule("[O-]C(C)=O"))), [1]);
        assert_eq!(collection.ids(Kind::Exact(molecule("C[13C](=O)O"))), [0; 0]);
        assert_eq!(collection.ids(Kind::Supergraph(molecule("CC(=O)O"))), [0, 3, 5]);
        assert_eq!(collection.ids(Kind::Supergraph(molecule("CC(=O)[O-]"))), [0, 1, 3, 4, 5]);
        assert_eq!(collection.ids(similar(&molecule("CC(=O)O"), Some(0), None)), [0, 1, 2, 3]);
    }
}

#[test]
fn missing_edges_keep_the_tests_of_a_chemical_pattern() {
    let pattern = smarts_pattern("[$(C=O)]-!@[#7]-c", &Limits::default()).unwrap().pattern;
    for level in LEVELS {
        let stored = ["CC(=O)Nc1ccccc1", "CC(=O)NC", "CCNC", "O=C1CCCN1", "CCNc1ccccc1"];
        let kind = Kind::MissingEdges { pattern: pattern.clone(), induced: false, at_most: 1 };
        assert_eq!(Collection::of_smiles(level, &stored).matches(kind), [(0, 0), (1, 1), (1, 4)]);
    }
}

#[test]
fn graphs_that_the_shared_walk_gives_up_on_are_still_decided() {
    let star = |leaves: u32| {
        let edges = (1..=leaves).map(|leaf| Edge::new(0, leaf, Label::default()));
        Graph::new(vec![Label::default(); leaves as usize + 1], edges.collect()).unwrap()
    };
    let mut edges = star(39).edges().to_vec();
    edges.push(Edge::new(39, 40, Label::default()));
    let query = Graph::new(star(40).vertices().to_vec(), edges).unwrap();
    let collection =
        Collection::new(Direction::Undirected, IndexLevel::Edges, &[star(40), star(39)]);
    assert_eq!(collection.ids(Kind::Supergraph(query)), [1]);
}

#[test]
fn a_deadline_leaves_hard_graphs_undecided_and_reports_only_true_distances() {
    let rng = &mut Rng::with_seed(1);
    let mut tangle = || {
        let edges = (0..900).map(|_| Edge::new(rng.u32(..60), rng.u32(..60), LabelId(0)));
        spelled(&Numbered::new(Direction::Undirected, vec![LabelId(0); 60], edges))
    };
    let graphs = [tangle(), tangle(), tangle()];
    let collection = Collection::new(Direction::Undirected, IndexLevel::Edges, &graphs);
    let query = &graphs[0];
    for kind in
        [similar(query, Some(400), None), similar(query, None, Some(2)), missing(query, false, 200)]
    {
        let deadline = Some(Instant::now() + Duration::from_millis(50));
        let answer = collection.answer(Query { deadline, ..Query::new(kind) });
        assert!(answer.undecided + answer.count == 3 && answer.undecided >= 2, "{answer:?}");
        assert!(answer.distances.unwrap().iter().all(|&distance| distance == 0));
    }
    for kind in [Kind::Exact(query.clone()), Kind::Supergraph(query.clone())] {
        let answer =
            collection.answer(Query { deadline: Some(Instant::now()), ..Query::new(kind) });
        assert_eq!((answer.count, answer.undecided), (0, 3));
    }
}
