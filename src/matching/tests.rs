use std::sync::Arc;

use fastrand::Rng;
use fearless_simd::{Level, dispatch};

use super::naive::{GraphFamily, Naive, instruction_sets};
use super::*;
use crate::graph::{
    Coded, Coder, Direction, Edge, EdgeFact, Fuel, Graph, Label, Pattern, Test, Vocabulary,
};

fn compile(naive: Naive<'_>) -> (Coded, QueryGraph, Programs) {
    let vocabulary = Vocabulary::default();
    let coded = Coder::default().code(naive.graph, naive.direction, &vocabulary);
    let mut compiler = RuleCompiler::new(&vocabulary, naive.direction);
    let query = compiler.query(naive.pattern);
    let mut label_counts = LabelCounts::default();
    label_counts.add(&coded);
    (coded, query, Programs::new(compiler.finish(), naive.direction, &label_counts))
}

fn for_random_pairs(cases: u64, mut check: impl FnMut(Naive<'_>, bool, u64)) {
    let mut fitting = 0;
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let size = rng.u32(..=9);
        let (graph, pattern) = (&family.graph(rng, size), &family.pattern(rng, 7));
        let naive =
            Naive { pattern, graph, direction: family.direction, induced: rng.u8(..4) == 0 };
        let fits = naive.fits();
        fitting += u64::from(fits);
        check(naive, fits, seed);
    }
    assert!((cases / 5..cases * 4 / 5).contains(&fitting), "{fitting} of {cases} fit");
}

/// Returns whether the bit sets came to a verdict.
fn check_bit_sets<const WORDS: usize>(
    naive: Naive<'_>,
    fits: bool,
    seed: u64,
    level: Level,
) -> bool {
    let (coded, query, programs) = compile(naive);
    let Some(program) = programs.compile(&query, naive.induced) else { return false };
    let mut bit_sets = AdjacencyBits::<WORDS>::new(&programs);
    bit_sets.lay_out(&programs, |graph| *graph = coded);
    match dispatch!(level, simd => bit_sets.run(simd, &programs, &program)) {
        Verdict::Fits => assert!(naive.accepts(&bit_sets.mapping(&program)), "seed {seed}"),
        Verdict::DoesNotFit => assert!(!fits, "seed {seed}"),
        Verdict::GaveUp => return false,
    }
    true
}

#[test]
fn adjacency_bit_sets_agree_with_the_naive_matcher_on_every_instruction_set() {
    let mut decided = 0;
    for_random_pairs(10_000, |naive, fits, seed| {
        // Wide adjacency bit sets prune with plain loops.
        let mut by_all = check_bit_sets::<4>(naive, fits, seed, Level::baseline());
        for level in instruction_sets() {
            by_all &= check_bit_sets::<1>(naive, fits, seed, level);
        }
        decided += u32::from(by_all);
    });
    assert!(decided > 5_000, "only {decided} pairs were decided");
}

#[test]
fn the_general_matcher_agrees_however_often_it_pauses_and_restarts() {
    for_random_pairs(20_000, |naive, fits, seed| {
        let (coded, query, Programs { rules, .. }) = compile(naive);
        let adjacency = QueryAdjacency::new(&query, &rules, naive.induced);
        let new = || Matcher::new(&adjacency, Arc::new(TargetGraph::new(&coded)));
        for (mut matcher, work) in [(new(), usize::MAX), (new().impatient(), 3)] {
            let verdict =
                (0..).find_map(|_| matcher.resume(&rules, &adjacency, &mut Fuel::new(work)));
            assert_eq!(verdict, Some(fits), "seed {seed}");
            assert!(!fits || naive.accepts(matcher.mapping()), "seed {seed}");
        }
    });
}

/// Checks a patient matcher, and one that pauses wherever it can. Returns the number of embeddings.
fn check_embeddings(naive: Naive<'_>, seed: u64) -> usize {
    let (coded, query, Programs { rules, .. }) = compile(naive);
    let adjacency = QueryAdjacency::new(&query, &rules, naive.induced);
    let new = || Matcher::new(&adjacency, Arc::new(TargetGraph::new(&coded)));
    let expected = naive.embeddings();
    for (mut matcher, work) in [(new(), usize::MAX), (new().impatient(), 1)] {
        let mut next = || {
            let mut step = || matcher.next_embedding(&rules, &adjacency, &mut Fuel::new(work));
            (0..).find_map(|_| step())?.then(|| matcher.mapping().to_vec())
        };
        let mut found: Vec<_> = std::iter::from_fn(&mut next).collect();
        assert_eq!(next(), None, "seed {seed}");
        found.sort_unstable();
        assert_eq!(found, expected, "seed {seed}");
    }
    expected.len()
}

#[test]
fn the_general_matcher_lists_each_embedding_once() {
    let mut with_several = 0;
    for seed in 0..5_000 {
        let rng = &mut Rng::with_seed(seed);
        let (family, size) = (GraphFamily::random(rng), rng.u32(..=7));
        let (graph, pattern) = (&family.graph(rng, size), &family.pattern(rng, 5));
        let naive = Naive { pattern, graph, direction: family.direction, induced: rng.bool() };
        with_several += u32::from(check_embeddings(naive, seed) > 1);
    }
    assert!(with_several > 500, "{with_several}");
}

fn numbered_label(number: u32) -> Label {
    number.to_string().as_str().into()
}

/// A pattern of any vertices, whose edges each admit a list of labels.
fn listing(vertices: usize, edges: impl IntoIterator<Item = (u32, u32, Vec<u32>)>) -> Pattern {
    let is = |label| Test::Is(EdgeFact::Label(numbered_label(label)));
    let test = |labels: Vec<u32>| match labels[..] {
        [] => Test::Any,
        [only] => is(only),
        _ => Test::OneOf(labels.into_iter().map(is).collect()),
    };
    let edges = edges.into_iter().map(|(from, to, labels)| Edge::new(from, to, test(labels)));
    Pattern::new(vec![Test::Any; vertices], edges.collect()).unwrap()
}

fn multigraph(vertices: usize, edges: impl IntoIterator<Item = (u32, u32, u32)>) -> Graph {
    let edges =
        edges.into_iter().map(|(from, to, label)| Edge::new(from, to, numbered_label(label)));
    Graph::new(vec![Label::default(); vertices], edges.collect()).unwrap()
}

#[test]
fn many_parallel_edges_are_matched_as_the_naive_matcher_does() {
    let mut fitting = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let all = (0..9).flat_map(|pair| (0..11).map(move |label| (pair / 3, pair % 3, label)));
        let direction = Direction::from_flag(seed % 2 == 0);
        let kept = |&(from, to, _): &(u32, u32, u32)| {
            (direction.is_directed() || from <= to) && rng.u8(..8) > 0
        };
        let graph = &multigraph(3, all.filter(kept));
        let mut edges = Vec::new();
        for _ in 0..2 {
            let (from, to) = (rng.u32(..3), rng.u32(..3));
            for _ in 0..rng.u32(4..10) {
                let length = if rng.u8(..20) == 0 { 0 } else { rng.u32(1..4) };
                edges.push((from, to, (0..length).map(|_| rng.u32(..11)).collect()));
            }
        }
        let naive = Naive { pattern: &listing(3, edges), graph, direction, induced: false };
        fitting += u32::from(check_embeddings(naive, seed) > 0);
    }
    assert!((100..350).contains(&fitting), "{fitting}");
}

#[test]
fn the_general_matcher_pauses_among_thousands_of_parallel_edges() {
    let count = 2_000;
    for (to, last, fits) in [(1, 0, true), (0, 0, true), (1, count + 1, false)] {
        // The last edge of the pattern wants what the first has taken, and so on down the chain.
        let chain = (0..count).map(|label| vec![label, label + 1]).chain([vec![last]]);
        let pattern = &listing(2, chain.map(|labels| (0, to, labels)));
        let graph = &multigraph(2, (0..=count).map(|label| (0, to, label)));
        let (coded, query, Programs { rules, .. }) =
            compile(Naive { pattern, graph, direction: Direction::Undirected, induced: false });
        let adjacency = QueryAdjacency::new(&query, &rules, false);
        let mut matcher = Matcher::new(&adjacency, Arc::new(TargetGraph::new(&coded)));
        let verdict = (0..).find_map(|pauses| {
            let mut fuel = Fuel::new(1_000);
            let verdict = matcher.resume(&rules, &adjacency, &mut fuel);
            assert!(fuel.left() >= -20 * i64::from(count), "{fuel:?}");
            Some((verdict?, (count..100 * count).contains(&pauses)))
        });
        assert_eq!(verdict, Some((fits, true)));
    }
}

#[test]
fn adjacency_bit_sets_give_up_on_what_would_take_long() {
    let gives_up = |pattern: &Pattern, graph: &Graph, induced| {
        let naive = Naive { pattern, graph, direction: Direction::Undirected, induced };
        !check_bit_sets::<4>(naive, false, 0, Level::baseline())
    };
    // Each candidate for the last vertex is rejected, which takes no backing up.
    let clique =
        |size: u32| Graph::unlabelled(size, (0..size).flat_map(|a| (0..a).map(move |b| (a, b))));
    let bend = Pattern::of_labels(&Graph::unlabelled(3, [(0, 1), (1, 2)]));
    assert!(!gives_up(&bend, &clique(10), true) && gives_up(&bend, &clique(60), true));

    let lists = listing(41, (0..40).map(|n| (n, n + 1, vec![10_000 + n, 20_000])));
    let thick = |edges: u32| multigraph(41, (0..edges).map(|label| (0, 1, label)));
    assert!(!gives_up(&lists, &thick(100), false) && gives_up(&lists, &thick(8_000), false));
}

/// Disjoint copies of unlabelled parts, each given by its edges.
fn copies(parts: &[(usize, &[(u32, u32)])]) -> Graph {
    let (mut vertices, mut edges) = (0, Vec::new());
    for part in parts.iter().flat_map(|&(count, part)| vec![part; count]) {
        edges.extend(part.iter().map(|(a, b)| (a + vertices, b + vertices)));
        vertices += part.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap();
    }
    Graph::unlabelled(vertices, edges)
}

#[test]
fn interchangeable_parts_are_not_tried_in_every_order() {
    let triangle = &[(0, 1), (1, 2), (0, 2)][..];
    let diamond = &[(0, 1), (1, 2), (0, 2), (1, 3), (2, 3)][..];
    let pairs = |vertices: u32| (0..vertices).flat_map(|a| (0..a).map(move |b| (a, b)));
    let clique: Vec<_> = pairs(8).collect();
    let seven_parts: Vec<_> = pairs(21).filter(|(a, b)| a / 3 != b / 3).collect();
    let path: Vec<_> = (1..20).map(|vertex| (vertex - 1, vertex)).collect();
    let nine_by_fourteen: Vec<_> = pairs(23).filter(|&(a, b)| a >= 9 && b < 9).collect();
    // Trying every order would take far more steps than allowed in each.
    let cases = [
        (copies(&[(8, triangle)]), copies(&[(7, diamond)])),
        (copies(&[(1, &clique)]), copies(&[(1, &seven_parts)])),
        (copies(&[(1, &path)]), copies(&[(1, &nine_by_fourteen)])),
    ];
    for (pattern, graph) in &cases {
        let pattern = &Pattern::of_labels(pattern);
        let naive = Naive { pattern, graph, direction: Direction::Undirected, induced: false };
        let (coded, query, Programs { rules, .. }) = compile(naive);
        let adjacency = QueryAdjacency::new(&query, &rules, false);
        let mut matcher = Matcher::new(&adjacency, Arc::new(TargetGraph::new(&coded)));
        assert_eq!(
            matcher.resume(&rules, &adjacency, &mut Fuel::new(20_000_000)),
            Some(false),
            "{pattern:?}"
        );
    }
}

#[test]
fn no_shape_makes_the_general_matcher_overdraw_its_fuel_or_its_memory() {
    let (large, small) = (20_000, 256);
    let hubs = |hubs: u32, vertices: u32| {
        Graph::unlabelled(
            vertices,
            (0..hubs).flat_map(|hub| (hubs..vertices).map(move |v| (hub, v))),
        )
    };
    let cases = [
        (hubs(1, small), hubs(1, large), true, true),
        (hubs(1, small), hubs(1, large), false, true),
        (hubs(2, small), hubs(2, large), false, true),
        (hubs(3, 12), hubs(2, large), false, false),
        (hubs(0, small), hubs(0, large), true, true),
    ];
    for (case, (pattern, graph, induced, fits)) in cases.into_iter().enumerate() {
        let (pattern, direction) = (&Pattern::of_labels(&pattern), Direction::Undirected);
        let (coded, query, Programs { rules, .. }) =
            compile(Naive { pattern, graph: &graph, direction, induced });
        let (adjacency, target) =
            (QueryAdjacency::new(&query, &rules, induced), Arc::new(TargetGraph::new(&coded)));
        let most_bytes = Matcher::scratch_bytes(&adjacency, &target);
        let mut matcher = Matcher::new(&adjacency, target);
        let verdict = (0..10_000).find_map(|_| {
            let mut fuel = Fuel::new(1_000);
            let verdict = matcher.resume(&rules, &adjacency, &mut fuel);
            assert!(fuel.left() >= -9 * i64::from(large), "case {case}: {fuel:?}");
            assert!(matcher.heap_bytes() <= most_bytes, "case {case}");
            verdict
        });
        assert_eq!(verdict, Some(fits), "case {case}");
    }
}
