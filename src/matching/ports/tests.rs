use std::sync::Arc;

use fastrand::Rng;
use fearless_simd::dispatch;

use super::*;
use crate::graph::{Coded, Coder, Direction, Edge, Graph, Pattern, Vocabulary};
use crate::matching::naive::{Family, Naive, instruction_sets};
use crate::matching::{Matcher, Outline, RuleCompiler, Target, Verdict};

/// With other bytes after it, as in a shard.
fn pack(graph: &Coded, rng: &mut Rng) -> Option<(Vec<u8>, u8)> {
    let mut bytes = Vec::new();
    let count = Ports::pack(graph, &mut bytes)?;
    assert_eq!(bytes.len(), Ports::packed_len(count, graph.kinds.len()));
    bytes.extend(std::iter::repeat_with(|| rng.u8(..)).take(PORT_PADDING));
    Some((bytes, count))
}

fn tours(
    patterns: [&Pattern; 2],
    vocabulary: &Vocabulary,
    direction: Direction,
) -> [Option<Tour>; 2] {
    let mut compiler = RuleCompiler::new(vocabulary, direction);
    let shapes = patterns.map(|pattern| compiler.shape(pattern));
    let rules = compiler.finish();
    shapes.map(|shape| Tour::new(&shape, &rules, false))
}

#[test]
fn a_packed_graph_unpacks_to_itself() {
    let mut packed = 0;
    for seed in 0..2_000 {
        let rng = &mut Rng::with_seed(seed);
        let (family, size) = (Family::random(rng), rng.u32(..135));
        let graph = family.sparse_graph(rng, size);
        let coded = Coder::default().code(&graph, family.direction, &Vocabulary::default());
        let Some((bytes, count)) = pack(&coded, rng) else { continue };
        let mut unpacked = Coded { direction: family.direction, ..Coded::default() };
        Ports::new(&bytes, count).unpack(size as usize, &mut unpacked);
        assert_eq!((unpacked.kinds, unpacked.edges), (coded.kinds, coded.edges), "seed {seed}");
        packed += 1;
    }
    assert!((1_000..1_950).contains(&packed), "{packed} were packed");
}

#[test]
fn tours_agree_with_the_general_matcher_at_every_width_on_every_instruction_set() {
    // For each width, how many did not fit and how many did.
    let (mut guide, mut seen) = (Guide::new(), [[0; 2]; 4]);
    for seed in 0..12_000 {
        let rng = &mut Rng::with_seed(seed);
        let family = Family::random(rng);
        let (size, edges) = (rng.u32(1..[14, 14, 40, 115][seed as usize % 4]), rng.usize(..14));
        let graph = &family.sparse_graph(rng, size);
        let source = if rng.bool() { graph } else { &family.sparse_graph(rng, 20) };
        let pattern = &family.part_of(rng, source, edges);
        let naive = Naive { pattern, graph, direction: family.direction, induced: false };

        let vocabulary = Vocabulary::default();
        let coded = Coder::default().code(graph, family.direction, &vocabulary);
        let mut compiler = RuleCompiler::new(&vocabulary, family.direction);
        let (shape, rules) = (compiler.shape(pattern), compiler.finish());
        let mappings = rng.u8(..3) == 0;
        let (Some(tour), Some((bytes, count))) =
            (Tour::new(&shape, &rules, mappings), pack(&coded, rng))
        else {
            continue;
        };
        let outline = Outline::new(&shape, &rules, false);
        let mut general = Matcher::new(&outline, Arc::new(Target::new(&coded)));
        let fits = (0..).find_map(|_| general.resume(&rules, &outline, u32::MAX)).unwrap();

        let ports = Ports::new(&bytes, count);
        let words = ports.count().div_ceil(64);
        guide.make_room(&tour);
        for level in instruction_sets() {
            let verdict = dispatch!(level, simd => match words {
                1 => guide.run::<1>(simd, &rules, &tour, ports),
                2 => guide.run::<2>(simd, &rules, &tour, ports),
                3 => guide.run::<3>(simd, &rules, &tour, ports),
                _ => guide.run::<4>(simd, &rules, &tour, ports),
            });
            if verdict != Verdict::GaveUp {
                assert_eq!(verdict == Verdict::Fits, fits, "seed {seed}");
                assert!(
                    !(fits && mappings) || naive.accepts(&guide.mapping(&tour, ports)),
                    "seed {seed}"
                );
                seen[words - 1][usize::from(fits)] += 1;
            }
        }
    }
    assert!(seen.as_flattened().iter().all(|&cases| cases > 100), "{seen:?}");
}

#[test]
fn a_tree_has_one_tour_however_its_vertices_are_numbered() {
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
        let [one, other] = tours([&one, &other], &vocabulary, Direction::Undirected);
        assert!(one.is_some() && one == other, "seed {seed}");
    }
}

#[test]
fn labels_that_ports_cannot_store_still_give_different_tours() {
    let vocabulary = Vocabulary::default();
    (0..400).for_each(|label| _ = vocabulary.labels.intern(&label.to_string().into()));
    let edge = |vertex: &str, edge: &str| {
        let graph = Graph::new(vec![vertex.into(); 2], vec![Edge::new(0, 1, edge.into())]);
        Pattern::of_labels(&graph.unwrap())
    };
    for pair in [[edge("300", "1"), edge("301", "1")], [edge("1", "200"), edge("1", "201")]] {
        let [one, other] = tours(pair.each_ref(), &vocabulary, Direction::Undirected);
        assert_ne!(one, other);
    }
}
