use std::cell::Cell;
use std::sync::Arc;

use fastrand::Rng;
use fearless_simd::Level;

use super::brute_force::{self as brute, ANY, random_graph, shuffled};
use super::*;
use crate::graph::{Direction, Edge, Fuel, LabelId, Numbered};

/// Runs `check` on seeded cases of both directions.
fn for_cases(count: u64, mut check: impl FnMut(&mut Rng, Direction)) {
    for seed in 0..count {
        check(&mut Rng::with_seed(seed), Direction::from_flag(seed % 2 == 1));
    }
}

fn unlabelled(vertices: u32, edges: impl IntoIterator<Item = (u32, u32)>) -> Numbered {
    let edges = edges.into_iter().map(|(from, to)| Edge::new(from, to, LabelId(0)));
    Numbered::new(Direction::Undirected, vec![LabelId(0); vertices as usize], edges)
}

fn clique(size: u32) -> Numbered {
    unlabelled(size, (0..size).flat_map(|a| (0..a).map(move |b| (a, b))))
}

fn star(leaves: u32) -> Numbered {
    unlabelled(leaves + 1, (1..=leaves).map(|leaf| (0, leaf)))
}

fn cycles(lengths: &[u32]) -> Numbered {
    let mut edges = Vec::new();
    for &length in lengths {
        let first = edges.len() as u32;
        edges.extend((0..length).map(|at| (first + at, first + (at + 1) % length)));
    }
    unlabelled(edges.len() as u32, edges)
}

/// Pauses wherever a search can, and fails one that takes far more steps than it should.
fn finish(mut advance: impl FnMut(&mut Fuel) -> bool) {
    assert!((0..3_000_000).any(|_| advance(&mut Fuel::new(1))), "the search goes on and on");
}

fn align(a: &Numbered, b: &Numbered, limit: u32) -> Option<Alignment> {
    align_at(Level::new(), &mut DistanceSearch::default(), a, b, limit)
}

fn align_at(
    level: Level,
    search: &mut DistanceSearch,
    a: &Numbered,
    b: &Numbered,
    limit: u32,
) -> Option<Alignment> {
    let (first, second) = (Adjacency::of(a), Adjacency::of(b));
    search.begin(&first, &second, 0..=limit);
    finish(|fuel| search.advance_at(level, &first, &second, fuel));
    let alignment = search.alignment(&first, &second)?;
    assert_eq!(brute::edit_cost(a, b, &alignment.mapping), alignment.distance, "{a:?} {b:?}");
    Some(alignment)
}

fn distance(a: &Numbered, b: &Numbered) -> u32 {
    align(a, b, u32::MAX).unwrap().distance
}

#[test]
fn distances_are_those_of_brute_force_and_no_bound_exceeds_them() {
    let mut search = DistanceSearch::default();
    for_cases(1500, |rng, direction| {
        let (a, b) = (random_graph(rng, direction, 5), random_graph(rng, direction, 6));
        let truth = brute::distance(&a, &b);
        for level in [Level::new(), Level::baseline()] {
            for limit in [truth.saturating_sub(1), truth, u32::MAX] {
                let found = align_at(level, &mut search, &b, &a, limit).map(|found| found.distance);
                assert_eq!(found, (truth <= limit).then_some(truth), "{a:?} {b:?} within {limit}");
            }
        }
        assert!(search.branch_bound(&Adjacency::of(&b), &Adjacency::of(&a)) <= truth);
        let size = |graph: &Numbered| (graph.vertices.len() as u32, graph.edges.len() as u32);
        assert!(size_bound(size(&a), size(&b)) <= truth);
        for enough in [0, u32::MAX] {
            assert!(
                DistanceSignature::of(&a).lower_bound(&DistanceSignature::of(&b), enough) <= truth,
                "{a:?} {b:?}"
            );
        }
    });
}

#[test]
fn distance_is_a_metric_that_ignores_numbering() {
    for_cases(60, |rng, direction| {
        let [a, b, c] = [9, 10, 9].map(|most| random_graph(rng, direction, most));
        let apart = distance(&a, &b);
        assert_eq!(distance(&shuffled(rng, &b), &shuffled(rng, &a)), apart, "{a:?} {b:?}");
        assert!(apart <= distance(&a, &c) + distance(&c, &b));
    });
}

#[test]
fn a_few_edits_are_found_in_large_graphs() {
    for_cases(24, |rng, direction| {
        let a = random_graph(rng, direction, 150);
        let mut b = a.clone();
        let removed = rng.usize(..3).min(b.edges.len());
        (0..removed).for_each(|_| _ = b.edges.remove(rng.usize(..b.edges.len())));
        b.vertices.iter_mut().take(1).for_each(|label| *label = LabelId(77));
        let edits = (removed + b.vertices.len().min(1)) as u32;
        let b = shuffled(rng, &b);
        assert_eq!(align(&a, &b, edits).map(|found| found.distance), Some(edits));
        assert!(
            DistanceSignature::of(&a).lower_bound(&DistanceSignature::of(&b), u32::MAX) <= edits
        );
    });
}

#[test]
fn known_distances() {
    assert_eq!(distance(&clique(3), &clique(4)), 4);
    assert_eq!(distance(&unlabelled(1, [(0, 0)]), &clique(0)), 2);
    assert_eq!(distance(&cycles(&[3, 3]), &cycles(&[6])), 4);
    assert_eq!(distance(&clique(30), &clique(32)), 2 + 30 + 31);
    assert_eq!(distance(&star(12), &cycles(&[13])), 10 + 11);
    assert_eq!(distance(&cycles(&[3]), &star(5000)), 4998 + 4998 + 1);
}

#[test]
fn bounds_hold_when_counts_saturate() {
    let (a, b) = (star(70_000), star(250));
    let truth = 2 * (70_000 - 250);
    assert!(
        (1..=truth)
            .contains(&DistanceSignature::of(&a).lower_bound(&DistanceSignature::of(&b), u32::MAX))
    );
    assert!(
        SubgraphSignature::of(&Adjacency::of(&star(20)))
            .may_fit_in(&SubgraphSignature::of(&Adjacency::of(&b)))
    );
}

fn isomorphic(a: &Numbered, b: &Numbered) -> bool {
    let (mut a, mut b) = (a.clone(), b.clone());
    colour_alike([&mut a, &mut b]);
    align(&a, &b, 0).is_some()
}

#[test]
fn colours_keep_exactly_the_isomorphisms() {
    for_cases(1000, |rng, direction| {
        let [a, b] = [3, 3].map(|most| random_graph(rng, direction, most));
        assert_eq!(isomorphic(&a, &b), brute::distance(&a, &b) == 0, "{a:?} {b:?}");
        let a = random_graph(rng, direction, 20);
        let b = shuffled(rng, &a);
        assert!(invariant(&a) == invariant(&b) && isomorphic(&a, &b), "{a:?} {b:?}");
    });
}

#[test]
fn equal_hashes_do_not_make_graphs_isomorphic() {
    let (a, b) = (cycles(&[3; 30]), cycles(&[&[3; 28][..], &[6]].concat()));
    assert_eq!(invariant(&a), invariant(&b));
    assert!(!isomorphic(&a, &b));
    assert!(isomorphic(&b, &shuffled(&mut Rng::with_seed(1), &b)));
}

struct LabelFit(Adjacency);

impl Fit for LabelFit {
    fn graph(&self) -> &Adjacency {
        &self.0
    }

    fn vertex(&self, test: LabelId, vertex: u32) -> bool {
        test == ANY || test == self.0.label(vertex)
    }

    fn edge(&self, test: LabelId, label: LabelId) -> bool {
        test == ANY || test == label
    }
}

fn missing(pattern: &Numbered, graph: &Numbered, induced: bool, most: u32) -> Option<u32> {
    let (relaxed, fit) = (RelaxedPattern::new(pattern, induced), LabelFit(Adjacency::of(graph)));
    let mut search = MissingSearch::default();
    search.begin(&relaxed, &fit, 0..=most);
    finish(|fuel| search.advance(&relaxed, &fit, fuel));
    let Alignment { distance, mapping } = search.take_alignment()?;
    assert_eq!(brute::lost_edges(pattern, graph, induced, &mapping), Some(distance));
    Some(distance)
}

#[test]
fn missing_edges_are_those_of_brute_force() {
    for_cases(2000, |rng, direction| {
        let (plain, graph) = (random_graph(rng, direction, 5), random_graph(rng, direction, 5));
        let mut wild = |label| if rng.u8(..4) == 0 { ANY } else { label };
        let vertices = plain.vertices.iter().map(|&label| wild(label)).collect();
        let edges = plain.edges.iter().map(|e| Edge::new(e.from, e.to, wild(e.label)));
        let pattern = Numbered::new(direction, vertices, edges);
        let induced = rng.bool();
        let truth = brute::missing_edges(&pattern, &graph, induced);
        for most in [0, 2, u32::MAX] {
            let expected = truth.filter(|&lost| lost <= most);
            assert_eq!(missing(&pattern, &graph, induced, most), expected, "{pattern:?} {graph:?}");
        }
    });
}

#[test]
fn symmetric_patterns_are_not_tried_in_every_order() {
    let mut graph = star(100);
    graph.vertices[39..].fill(LabelId(1));
    assert_eq!(missing(&star(40), &graph, false, 3), Some(2));
    assert_eq!(missing(&unlabelled(40, []), &graph, false, 3), None);
    assert_eq!(missing(&cycles(&[6]), &cycles(&[3, 3]), false, 3), Some(2));
}

/// The members that the traversal finds, and those that it leaves undecided.
fn traverse(query: &Numbered, stored: &[Numbered]) -> (Vec<u32>, Vec<u32>) {
    let (target, mut rarity) = (Adjacency::of(query), Rarity::default());
    stored.iter().for_each(|graph| rarity.observe(&graph.vertices));
    let mut search = SharedSearch::default();
    search.reset(&target);
    for (key, graph) in (0..).zip(stored) {
        search.add(key, Arc::new(EdgeSequence::of(&Adjacency::of(graph), &rarity)));
    }
    let mut keys = Vec::new();
    finish(|fuel| {
        search.advance(&target, fuel, |found| {
            let graph = &stored[found.key as usize];
            let removed = target.size() - Adjacency::of(graph).size();
            assert_eq!(brute::edit_cost(query, graph, &found.mapping(&target)), removed);
            keys.push(found.key);
        })
    });
    keys.sort_unstable();
    (keys, search.undecided().collect())
}

#[test]
fn the_shared_traversal_finds_what_brute_force_does_and_the_signature_loses_none() {
    for_cases(150, |rng, direction| {
        let query = random_graph(rng, direction, 6);
        let mut stored: Vec<_> = (0..20).map(|_| random_graph(rng, direction, 4)).collect();
        for _ in 0..3 {
            let mut part = shuffled(rng, &query);
            part.vertices.truncate(4);
            part.edges.retain(|edge| edge.from.max(edge.to) < 4 && rng.u8(..4) > 0);
            stored.push(part);
        }
        let inside = (0..).zip(&stored).filter(|(_, graph)| brute::contains(&query, graph));
        let signature = |graph| SubgraphSignature::of(&Adjacency::of(graph));
        assert!(inside.clone().all(|(_, graph)| signature(graph).may_fit_in(&signature(&query))));
        assert_eq!(traverse(&query, &stored), (inside.map(|(key, _)| key).collect(), vec![]));
    });
}

#[test]
fn graphs_that_begin_alike_share_steps() {
    let mut search = SharedSearch::default();
    search.reset(&Adjacency::of(&star(9)));
    for leaves in 2..=8 {
        search.add(
            leaves,
            Arc::new(EdgeSequence::of(&Adjacency::of(&star(leaves)), &Rarity::default())),
        );
    }
    assert_eq!(search.step_count(), 9);
}

#[test]
fn the_walk_leaves_undecided_what_it_gives_up_on() {
    assert_eq!(traverse(&star(20), &[star(3), star(21)]), (vec![0], vec![1]));
}

/// Runs a search in steps of 1,000 units. Returns the most that one step burnt, and the total.
fn burnt(mut advance: impl FnMut(&mut Fuel) -> bool) -> (i64, i64) {
    let (mut most, mut total) = (0, 0);
    loop {
        let mut fuel = Fuel::new(1_000);
        let is_done = advance(&mut fuel);
        (most, total) = (most.max(1_000 - fuel.left()), total + 1_000 - fuel.left());
        if is_done {
            return (most, total);
        }
    }
}

/// Two vertices, joined by an edge with each label.
fn bundle(labels: std::ops::Range<u32>) -> Numbered {
    let edges = labels.map(|label| Edge::new(0, 1, LabelId(label)));
    Numbered::new(Direction::Undirected, vec![LabelId(0); 2], edges)
}

/// An edge test `n` admits the labels `n - 1` and `n`. It counts the tests that are made.
struct ListFit(Adjacency, Cell<i64>);

impl Fit for ListFit {
    fn graph(&self) -> &Adjacency {
        &self.0
    }

    fn vertex(&self, _: LabelId, _: u32) -> bool {
        true
    }

    fn edge(&self, test: LabelId, label: LabelId) -> bool {
        self.1.set(self.1.get() + 1);
        test.0.wrapping_sub(label.0) <= 1
    }
}

#[test]
fn missing_edges_pause_among_parallel_edges_and_pay_for_every_test() {
    let relaxed = RelaxedPattern::new(&bundle(0..1_001), false);
    let fit = ListFit(Adjacency::of(&bundle(0..1_000)), Cell::new(0));
    let mut search = MissingSearch::default();
    search.begin(&relaxed, &fit, 0..=1);
    let (most, total) = burnt(|fuel| search.advance(&relaxed, &fit, fuel));
    assert_eq!(search.take_alignment().map(|found| found.distance), Some(1));
    assert!(most < 300_000 && fit.1.get() <= total, "{most} {total} {:?}", fit.1);
}

#[test]
fn edit_distance_pays_for_the_edges_of_both_graphs() {
    let (thick, wide) = (Adjacency::of(&bundle(1..5_001)), Adjacency::of(&star(200)));
    let mut search = DistanceSearch::default();
    search.begin(&thick, &Adjacency::of(&star(2)), 0..=0);
    assert!(burnt(|fuel| search.advance(&thick, &Adjacency::of(&star(2)), fuel)).1 > 10_000);

    search.begin(&thick, &wide, 0..=u32::MAX);
    let (most, _) = burnt(|fuel| search.advance(&thick, &wide, fuel));
    assert_eq!(
        search.alignment(&thick, &wide).map(|found| found.distance),
        Some(199 + 200 + 4_999)
    );
    assert!(most < 20 * i64::from(thick.size() + wide.size()), "{most}");
}

#[test]
fn the_traversal_pauses_among_copies_and_merges_any_number_of_children() {
    let lone = |label| Numbered::new(Direction::Undirected, vec![LabelId(label)], []);
    let (query, mut search) = (Adjacency::of(&lone(7)), SharedSearch::default());
    search.reset(&query);
    for key in 0..50_000 {
        let graph = Adjacency::of(&lone(key % 100));
        search.add(key, Arc::new(EdgeSequence::of(&graph, &Rarity::default())));
    }
    assert_eq!(search.step_count(), 100);
    let mut keys = Vec::new();
    let (most, total) = burnt(|fuel| search.advance(&query, fuel, |found| keys.push(found.key)));
    keys.sort_unstable();
    assert_eq!(keys, Vec::from_iter((7..50_000).step_by(100)));
    assert!(most < 1_100 && total > 4_000, "{most} {total}");
}
