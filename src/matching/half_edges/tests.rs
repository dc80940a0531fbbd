use std::sync::Arc;

use fastrand::Rng;
use fearless_simd::dispatch;

use super::*;
use crate::graph::{Coded, Coder, Direction, Edge, Fuel, Graph, Pattern, Vocabulary};
use crate::matching::naive::{GraphFamily, Naive, instruction_sets};
use crate::matching::{Matcher, QueryAdjacency, RuleCompiler, TargetGraph, Verdict};

/// With other bytes after it, as in a shard.
fn pack(graph: &Coded, rng: &mut Rng) -> Option<(Vec<u8>, u8)> {
    let mut bytes = Vec::new();
    let count = HalfEdges::pack(graph, &mut bytes)?;
    assert_eq!(bytes.len(), HalfEdges::packed_len(count, graph.kinds.len()));
    bytes.extend(std::iter::repeat_with(|| rng.u8(..)).take(HALF_EDGE_PADDING));
    Some((bytes, count))
}

fn plans(
    patterns: [&Pattern; 2],
    vocabulary: &Vocabulary,
    direction: Direction,
) -> [Option<MatchPlan>; 2] {
    let mut compiler = RuleCompiler::new(vocabulary, direction);
    let queries = patterns.map(|pattern| compiler.query(pattern));
    let rules = compiler.finish();
    queries.map(|query| MatchPlan::new(&query, &rules, false))
}

#[test]
fn a_packed_graph_unpacks_to_itself() {
    let mut packed = 0;
    for seed in 0..2_000 {
        let rng = &mut Rng::with_seed(seed);
        let (family, size) = (GraphFamily::random(rng), rng.u32(..135));
        let graph = family.sparse_graph(rng, size);
        let coded = Coder::default().code(&graph, family.direction, &Vocabulary::default());
        let Some((bytes, count)) = pack(&coded, rng) else { continue };
        let mut unpacked = Coded { direction: family.direction, ..Coded::default() };
        HalfEdges::new(&bytes, count).unpack(size as usize, &mut unpacked);
        assert_eq!((unpacked.kinds, unpacked.edges), (coded.kinds, coded.edges), "seed {seed}");
        packed += 1;
    }
    assert!((1_000..1_950).contains(&packed), "{packed} were packed");
}

#[test]
fn plans_agree_with_the_general_matcher_at_every_width_on_every_instruction_set() {
    // For each width, how many did not fit and how many did.
    let (mut cache, mut seen) = (MatcherCache::new(), [[0; 2]; 4]);
    for seed in 0..12_000 {
        let rng = &mut Rng::with_seed(seed);
        let family = GraphFamily::random(rng);
        let (size, edges) = (rng.u32(1..[14, 14, 40, 115][seed as usize % 4]), rng.usize(..14));
        let graph = &family.sparse_graph(rng, size);
        let source = if rng.bool() { graph } else { &family.sparse_graph(rng, 20) };
        let pattern = &family.part_of(rng, source, edges);
        let naive = Naive { pattern, graph, direction: family.direction, induced: false };

        let vocabulary = Vocabulary::default();
        let coded = Coder::default().code(graph, family.direction, &vocabulary);
        let mut compiler = RuleCompiler::new(&vocabulary, family.direction);
        let (query, rules) = (compiler.query(pattern), compiler.finish());
        let mappings = rng.u8(..3) == 0;
        let (Some(plan), Some((bytes, count))) =
            (MatchPlan::new(&query, &rules, mappings), pack(&coded, rng))
        else {
            continue;
        };
        let adjacency = QueryAdjacency::new(&query, &rules, false);
        let mut general = Matcher::new(&adjacency, Arc::new(TargetGraph::new(&coded)));
        let fits = (0..)
            .find_map(|_| general.resume(&rules, &adjacency, &mut Fuel::new(usize::MAX)))
            .unwrap();

        let halves = HalfEdges::new(&bytes, count);
        let words = halves.count().div_ceil(64);
        cache.make_room(&plan);
        for level in instruction_sets() {
            let verdict = dispatch!(level, simd => match words {
                1 => cache.run::<1>(simd, &rules, &plan, halves),
                2 => cache.run::<2>(simd, &rules, &plan, halves),
                3 => cache.run::<3>(simd, &rules, &plan, halves),
                _ => cache.run::<4>(simd, &rules, &plan, halves),
            });
            if verdict != Verdict::GaveUp {
                assert_eq!(verdict == Verdict::Fits, fits, "seed {seed}");
                assert!(
                    !(fits && mappings) || naive.accepts(&cache.mapping(&plan, halves)),
                    "seed {seed}"
                );
                seen[words - 1][usize::from(fits)] += 1;
            }
        }
    }
    assert!(seen.as_flattened().iter().all(|&cases| cases > 100), "{seen:?}");
}

#[test]
fn a_tree_has_one_plan_however_its_vertices_are_numbered() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let mut numbers: Vec<u32> = (0..rng.u32(1..9)).collect();
        let labels: Vec<_> = numbers.iter().map(|_| ["a", "b"][rng.usize(..2)]).collect();
        let parents: Vec<_> =
            (1..numbers.len()).map(|to| rng.usize(to.saturating_sub(3)..to)).collect();
        let vocabulary = Vocabulary::default();
        ["a", "b", ""].into_iter().for_each(|label| _ = vocabulary.labels.intern(&label.into()));
        let [one, other] = [(); 2].map(|()| {
            rng.shuffle(&mut numbers);
            let label = |number| labels[numbers.iter().position(|&n| n == number).unwrap()].into();
            let edge = |(&from, &to): (&usize, &u32)| Edge::new(numbers[from], to, "".into());
            let edges = parents.iter().zip(&numbers[1..]).map(edge).collect();
            Pattern::of_labels(
                &Graph::new((0..numbers.len() as u32).map(label).collect(), edges).unwrap(),
            )
        });
        let [one, other] = plans([&one, &other], &vocabulary, Direction::Undirected);
        assert!(one.is_some() && one == other, "seed {seed}");
    }
}

#[test]
fn labels_that_halves_cannot_store_still_give_different_plans() {
    let vocabulary = Vocabulary::default();
    (0..400).for_each(|label| _ = vocabulary.labels.intern(&label.to_string().into()));
    let edge = |vertex: &str, edge: &str| {
        let graph = Graph::new(vec![vertex.into(); 2], vec![Edge::new(0, 1, edge.into())]);
        Pattern::of_labels(&graph.unwrap())
    };
    for pair in [[edge("300", "1"), edge("301", "1")], [edge("1", "200"), edge("1", "201")]] {
        let [one, other] = plans(pair.each_ref(), &vocabulary, Direction::Undirected);
        assert_ne!(one, other);
    }
}
