use std::collections::HashMap;
use std::time::Instant;

use fastrand::Rng;

use super::{CanonicalCode, LinkId, Minimizer, Step};
use crate::graph::{Budget, Direction, Edge, Graph, Label};

const DIRECTIONS: [Direction; 2] = [Direction::Undirected, Direction::Directed];

/// Loops, parallel edges, repeats and several components all occur.
fn random_graph(rng: &mut Rng, most_vertices: u32, most_edges: u32) -> Graph {
    let (size, vertex_kinds, edge_kinds) =
        (rng.u32(1..=most_vertices), rng.usize(1..=2), rng.usize(1..=2));
    let vertices = (0..size).map(|_| ["A", "B"][rng.usize(..vertex_kinds)].into()).collect();
    let edges = (0..rng.u32(..=most_edges)).map(|_| {
        Edge::new(rng.u32(..size), rng.u32(..size), ["", "x"][rng.usize(..edge_kinds)].into())
    });
    Graph::new(vertices, edges.collect()).unwrap()
}

type EdgeListing = (Vec<Label>, Vec<Edge<Label>>);

fn renumbered(graph: &Graph, numbers: &[u32], direction: Direction) -> EdgeListing {
    let mut vertices = graph.vertices().to_vec();
    for (label, &number) in graph.vertices().iter().zip(numbers) {
        vertices[number as usize] = label.clone();
    }
    let moved = |edge: &Edge<Label>| {
        Edge::new(numbers[edge.from as usize], numbers[edge.to as usize], edge.label.clone())
            .oriented(direction)
    };
    let mut edges: Vec<_> = graph.edges().iter().map(moved).collect();
    edges.sort();
    edges.dedup();
    (vertices, edges)
}

fn shuffled(rng: &mut Rng, graph: &Graph, direction: Direction) -> Graph {
    let mut numbers: Vec<_> = (0..graph.vertices().len() as u32).collect();
    rng.shuffle(&mut numbers);
    let (vertices, mut edges) = renumbered(graph, &numbers, direction);
    rng.shuffle(&mut edges);
    Graph::new(vertices, edges).unwrap()
}

/// A canonical form by trying every numbering.
fn least_listing(graph: &Graph, direction: Direction) -> EdgeListing {
    let mut numberings = vec![Vec::new()];
    for number in 0..graph.vertices().len() {
        let insertions = |shorter: &Vec<u32>| -> Vec<_> {
            (0..=number)
                .map(|at| [&shorter[..at], &[number as u32], &shorter[at..]].concat())
                .collect()
        };
        numberings = numberings.iter().flat_map(insertions).collect();
    }
    numberings.iter().map(|numbers| renumbered(graph, numbers, direction)).min().unwrap()
}

#[test]
fn the_code_is_the_same_under_any_renumbering() {
    let mut rng = Rng::with_seed(1);
    for direction in DIRECTIONS {
        for _ in 0..1_500 {
            let graph = random_graph(&mut rng, 12, 20);
            let other = shuffled(&mut rng, &graph, direction);
            let [code, other] = [&graph, &other].map(|graph| CanonicalCode::of(graph, direction));
            assert_eq!(code, other, "{graph:?}");
        }
    }
}

#[test]
fn codes_and_hashes_are_equal_exactly_for_isomorphic_graphs() {
    let mut rng = Rng::with_seed(2);
    for direction in DIRECTIONS {
        let (mut by_code, mut by_hash, mut by_listing) =
            (HashMap::new(), HashMap::new(), HashMap::new());
        for index in 0..2_000 {
            let graph = random_graph(&mut rng, 5, 6);
            let code = CanonicalCode::of(&graph, direction);
            let first = *by_listing.entry(least_listing(&graph, direction)).or_insert(index);
            assert_eq!(*by_hash.entry(code.stable_hash()).or_insert(index), first, "{graph:?}");
            assert_eq!(*by_code.entry(code).or_insert(index), first, "{graph:?}");
        }
        assert!((500..1_800).contains(&by_code.len()), "both outcomes must be common");
    }
}

#[test]
fn symmetry_does_not_make_the_search_factorial() {
    let clique = Graph::unlabelled(16, (0..16).flat_map(|a| (0..a).map(move |b| (a, b))));
    let spider = Graph::unlabelled(41, (1..=20).flat_map(|leg| [(0, leg), (leg, leg + 20)]));
    let two_stars = Graph::unlabelled(43, (1..43).map(|leaf| (u32::from(leaf > 21), leaf)));
    let mut rng = Rng::with_seed(3);
    for graph in [clique, spider, two_stars] {
        let other = shuffled(&mut rng, &graph, Direction::Undirected);
        let [a, b] = [graph, other].map(|graph| CanonicalCode::of(&graph, Direction::Undirected));
        assert_eq!(a, b);
    }
}

#[test]
fn the_test_for_a_least_code_ends_with_its_budget() {
    // Nearly every order of a dense graph's first vertices begins with the same steps.
    let pairs = (0..9).flat_map(|a| (0..a).map(move |b| Step::new(a, b, LinkId(0))));
    let edges: Vec<_> = pairs.filter(|step| step.from != step.to + 1 || step.from > 3).collect();
    let mut minimizer = Minimizer::default();
    let code = minimizer.minimum(&edges, &[LinkId(0)]).to_vec();
    let mut check = |mut budget| minimizer.is_minimum(&code, &[LinkId(0)], &mut budget).ok();
    assert_eq!(check(Budget::until(Instant::now()).checked_every(1_000)), None);
    assert_eq!(check(Budget::unlimited()), Some(true));
}

#[test]
fn the_hash_never_changes() {
    let edges = [(1, 0, "1"), (1, 2, "2"), (2, 0, ""), (2, 2, "loop")];
    let edges = edges.map(|(from, to, label)| Edge::new(from, to, label.into()));
    let graph = Graph::new(["C", "N", "C", "Na"].map(Label::from).into(), edges.into()).unwrap();
    let hashes = DIRECTIONS.map(|direction| CanonicalCode::of(&graph, direction).stable_hash());
    assert_eq!(hashes, [0x301f_e3b1_0c08_ce10, 0x7ae9_9317_c86d_6f8a]);
}
