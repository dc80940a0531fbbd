use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use fastrand::Rng;

use super::frontier::BatchSize;
use super::messages::RoundAnswer;
use super::*;
use crate::graph::dfs_code::CanonicalCode;
use crate::graph::{Budget, Dictionary, Direction, Edge, Graph, Label, LabelId, Numbered};

/// The graphs that hold each pattern, and its number of edges.
type Patterns = BTreeMap<CanonicalCode, (BTreeSet<usize>, usize)>;

struct MiningCase {
    graphs: Vec<Graph>,
    direction: Direction,
    settings: MiningSettings,
    shards: usize,
    batch_size: BatchSize,
    /// Replace miners, and repeat rounds and reports, at random.
    faults: bool,
}

impl MiningCase {
    fn new(graphs: Vec<Graph>, min_support: u64) -> Self {
        Self {
            graphs,
            direction: Direction::Undirected,
            settings: MiningSettings::new(MinSupport::Graphs(min_support)),
            shards: 1,
            batch_size: BatchSize::default(),
            faults: false,
        }
    }

    /// Each miner numbers labels in its own way, as the nodes of a cluster do.
    fn miner(&self, shard: usize) -> Miner {
        let labels = Dictionary::default();
        let number = |label: &Label| LabelId(labels.intern(label));
        let own = self.graphs.iter().enumerate().skip(shard).step_by(self.shards);
        let own = own.map(|(id, graph)| {
            let vertices = graph.vertices().iter().map(number).collect();
            let edges = graph.edges().iter().map(|e| Edge::new(e.from, e.to, number(&e.label)));
            (id.to_string(), Numbered::new(self.direction, vertices, edges))
        });
        let own: Vec<_> = own.collect();
        let mut miner = Miner::new(&labels);
        own.into_iter().for_each(|(id, graph)| miner.add(&id, graph));
        miner
    }

    fn coordinator(&self) -> Coordinator {
        Coordinator::new(self.settings.clone(), self.direction, self.shards as u32)
            .with_batch_size(self.batch_size)
    }

    fn run(&self) -> (Vec<MinedPattern>, Outcome) {
        let mut rng = Rng::with_seed(7);
        let mut coordinator = self.coordinator();
        let mut miners: Vec<_> = (0..self.shards).map(|shard| self.miner(shard)).collect();
        let mut earlier = Vec::new();
        while let Some(round) = coordinator.next_round() {
            let round = Arc::new(round);
            for (shard, miner) in miners.iter_mut().enumerate() {
                let mut round = round.clone();
                if self.faults {
                    round = postcard::from_bytes(&postcard::to_stdvec(&round).unwrap()).unwrap();
                    if rng.u8(..4) == 0 {
                        *miner = self.miner(shard);
                    }
                    if let Some(stale) = rng.choice(&earlier).cloned() {
                        coordinator.absorb(shard as u32, answer(miner, stale));
                    }
                    coordinator.absorb(shard as u32, answer(miner, round.clone()));
                }
                coordinator.absorb(shard as u32, answer(miner, round));
            }
            earlier.push(round);
        }
        (coordinator.take_patterns(), coordinator.outcome())
    }

    /// Tries every set of edges of every graph.
    fn brute_force(&self) -> Patterns {
        let mut patterns = Patterns::new();
        let mut parts = Vec::new();
        for (id, graph) in self.graphs.iter().enumerate() {
            let edges = graph.edges().iter().map(|edge| edge.clone().oriented(self.direction));
            let edges = Vec::from_iter(BTreeSet::from_iter(edges));
            let most = self.settings.max_edges.unwrap_or(usize::MAX);
            let codes: BTreeMap<u32, _> = (1..1u32 << edges.len())
                .filter(|set| set.count_ones() as usize <= most)
                .filter_map(|set| Some((set, connected_subgraph(graph, &edges, set)?)))
                .map(|(set, subgraph)| (set, CanonicalCode::of(&subgraph, self.direction)))
                .collect();
            for (set, code) in &codes {
                let entry = patterns.entry(code.clone()).or_default();
                entry.0.insert(id);
                entry.1 = set.count_ones() as usize;
                let smaller = (0..edges.len()).filter(|edge| set >> edge & 1 == 1);
                let smaller = smaller.filter_map(|edge| codes.get(&(set ^ 1 << edge)));
                parts.extend(smaller.map(|part| (part.clone(), code.clone())));
            }
        }
        parts.retain(|(part, whole)| self.settings.closed && patterns[part].0 == patterns[whole].0);
        for (part, _) in parts {
            patterns.remove(&part);
        }
        let least = self.settings.min_support.among(self.graphs.len() as u64);
        let least = |edges: usize| least + self.settings.support_per_edge * (edges as u64 - 1);
        patterns.retain(|_, (holders, edges)| holders.len() as u64 >= least(*edges));
        patterns
    }
}

/// Leaves the miner no time at all, so that it pauses wherever it can.
fn answer(miner: &mut Miner, round: Arc<Round>) -> Report {
    miner.begin(round);
    std::iter::repeat_with(|| miner.advance(Instant::now())).flatten().next().unwrap()
}

fn connected_subgraph(graph: &Graph, edges: &[Edge<Label>], set: u32) -> Option<Graph> {
    let mut rest: Vec<_> = (0..edges.len()).filter(|at| set >> at & 1 == 1).collect();
    let (mut vertices, mut kept) = (vec![edges[rest[0]].from], Vec::new());
    while !rest.is_empty() {
        let touches =
            |&at: &usize| vertices.iter().any(|&v| v == edges[at].from || v == edges[at].to);
        let edge = &edges[rest.swap_remove(rest.iter().position(touches)?)];
        let [from, to] = [edge.from, edge.to].map(|vertex| {
            vertices.extend((!vertices.contains(&vertex)).then_some(vertex));
            vertices.iter().position(|&known| known == vertex).unwrap() as u32
        });
        kept.push(Edge::new(from, to, edge.label.clone()));
    }
    let labels = vertices.iter().map(|&vertex| graph.vertices()[vertex as usize].clone());
    Graph::new(labels.collect(), kept).ok()
}

fn random_graphs(rng: &mut Rng, count: usize) -> Vec<Graph> {
    let (vertex_kinds, edge_kinds, loops) = (rng.usize(1..=3), rng.usize(1..=2), rng.bool());
    let graph = |_| {
        let size = rng.u32(1..=6);
        let vertices =
            (0..size).map(|_| ["A", "B", ""][rng.usize(..vertex_kinds)].into()).collect();
        let edges = (0..rng.u32(..=8)).map(|_| {
            Edge::new(rng.u32(..size), rng.u32(..size), ["", "A"][rng.usize(..edge_kinds)].into())
        });
        Graph::new(vertices, edges.filter(|edge| loops || edge.from != edge.to).collect()).unwrap()
    };
    (0..count).map(graph).collect()
}

fn random_job(rng: &mut Rng) -> MiningCase {
    let count = rng.usize(..10);
    let mut job = MiningCase::new(random_graphs(rng, count), rng.u64(1..=3));
    job.direction = Direction::from_flag(rng.bool());
    job.settings.closed = rng.bool();
    job.settings.support_per_edge = u64::from(!job.settings.closed && rng.u8(..4) == 0);
    job.settings.supporting_ids = rng.bool();
    job.settings.max_edges = rng.bool().then(|| rng.usize(..6));
    job.shards = rng.usize(1..=4);
    job
}

fn assert_finds(job: &MiningCase, mut expected: Patterns) {
    let (patterns, outcome) = job.run();
    assert_eq!((outcome.stopped, outcome.patterns), (None, patterns.len() as u64));
    for pattern in patterns {
        let code = CanonicalCode::of(&pattern.graph, job.direction);
        let (holders, edges) = expected.remove(&code).unwrap_or_else(|| panic!("{pattern:?}"));
        assert_eq!((pattern.support, pattern.graph.edges().len()), (holders.len() as u64, edges));
        let ids = pattern.ids.map(|ids| ids.iter().map(|id| id.parse().unwrap()).collect());
        assert_eq!(ids, job.settings.supporting_ids.then_some(holders));
    }
    assert_eq!(expected, Patterns::new(), "missed in {:?}", job.graphs);
}

#[test]
fn mining_equals_brute_force() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..250 {
        let job = random_job(&mut rng);
        assert_finds(&job, job.brute_force());
    }
}

#[test]
fn small_batches_moved_shards_and_repeated_messages_change_nothing() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..40 {
        let mut job = random_job(&mut rng);
        job.batch_size.probes = rng.usize(1..100);
        job.faults = true;
        assert_finds(&job, job.brute_force());
    }
}

#[test]
fn every_kernel_finds_the_same() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..40 {
        let mut job = random_job(&mut rng);
        let expected = job.brute_force();
        // Copies of a graph add no pattern to it, but take it past each kernel's size.
        for graph in &mut job.graphs {
            let (size, copies) = (graph.vertices().len() as u32, rng.u32(1..70));
            let vertices = (0..copies).flat_map(|_| graph.vertices().iter().cloned());
            let edges = (0..copies).flat_map(|copy| {
                let shift = move |vertex| vertex + copy * size;
                let edges = graph.edges().iter();
                edges.map(move |e| Edge::new(shift(e.from), shift(e.to), e.label.clone()))
            });
            *graph = Graph::new(vertices.collect(), edges.collect()).unwrap();
        }
        assert_finds(&job, expected);
    }
}

#[test]
fn the_output_depends_on_neither_shards_nor_memory() {
    let mut job = MiningCase::new(random_graphs(&mut Rng::with_seed(4), 700), 40);
    let expected = job.run();
    assert!(expected.0.len() > 10);
    for (shards, memory_bytes) in [(1, 4_000), (2, 1 << 20), (7, 4_000)] {
        (job.shards, job.settings.memory_bytes) = (shards, memory_bytes);
        assert_eq!(job.run(), expected);
    }
}

#[test]
fn patterns_may_outgrow_every_fixed_size() {
    let ring = Graph::unlabelled(60, (0..60).map(|vertex| (vertex, (vertex + 1) % 60)));
    let (patterns, outcome) = MiningCase::new(vec![ring], 1).run();
    let sizes: Vec<_> = patterns.iter().map(|pattern| pattern.graph.edges().len()).collect();
    assert_eq!(sizes, Vec::from_iter(1..=60));
    assert!(outcome.rounds <= 61);
}

#[test]
fn twins_are_not_tried_in_every_order() {
    let star = Graph::unlabelled(41, (1..=40).map(|leaf| (0, leaf)));
    assert_eq!(MiningCase::new(vec![star], 1).run().0.len(), 40);

    let mut job = MiningCase::new(
        vec![Graph::unlabelled(200, (0..200).flat_map(|a| (0..a).map(move |b| (a, b))))],
        1,
    );
    job.settings.max_edges = Some(7);
    // The numbers of connected graphs with 1 to 7 edges.
    assert_eq!(job.run().0.len(), 1 + 1 + 3 + 5 + 12 + 30 + 79);
}

#[test]
fn a_traversal_pauses_among_thousands_of_probes() {
    let leaves = 3_000;
    let labels = (0..=leaves).map(|vertex| vertex.to_string().as_str().into()).collect();
    let edges = (1..=leaves).map(|leaf| Edge::new(0, leaf, Label::default()));
    let mut job = MiningCase::new(vec![Graph::new(labels, edges.collect()).unwrap()], 1);
    job.batch_size.probes = 1;
    let (mut coordinator, mut miner) = (job.coordinator(), job.miner(0));
    let edge_counts = Arc::new(coordinator.next_round().unwrap());
    coordinator.absorb(0, answer(&mut miner, edge_counts));

    // One edge, with one embedding, and a probe for every other edge.
    let round = Arc::new(coordinator.next_round().unwrap());
    let whole = answer(&mut miner, round.clone());
    miner.begin(round);
    let (pauses, report) = (0..).find_map(|n| Some((n, miner.advance(Instant::now())?))).unwrap();
    assert!(pauses >= 10 && report == whole, "{pauses}");
    let RoundAnswer::Counts(counts) = report.answer else { panic!("{report:?}") };
    assert_eq!(counts.supports.iter().sum::<u32>(), leaves - 1);
}

#[test]
fn a_miner_pauses_within_one_graph_of_many_labels() {
    let edges = (0..20_000).map(|label| Edge::new(0, 1, label.to_string().as_str().into()));
    let mut job =
        MiningCase::new(vec![Graph::new(vec!["".into(); 2], edges.collect()).unwrap()], 1);
    (job.settings.max_edges, job.settings.supporting_ids) = (Some(1), true);
    let (mut coordinator, mut miner) = (job.coordinator(), job.miner(0));
    while let Some(round) = coordinator.next_round() {
        miner.begin(Arc::new(round));
        let (pauses, report) =
            (0..).find_map(|n| Some((n, miner.advance(Instant::now())?))).unwrap();
        assert!(pauses >= 10, "{pauses}");
        coordinator.absorb(0, report);
    }
    let holders = coordinator.take_patterns().into_iter().map(|pattern| pattern.ids);
    assert_eq!(Vec::from_iter(holders), vec![Some(vec!["0".into()]); 20_000]);
}

#[test]
fn a_limit_makes_the_job_partial() {
    let mut job = MiningCase::new(random_graphs(&mut Rng::with_seed(5), 20), 1);
    let (all, _) = job.run();
    for (limit, stopped) in [(all.len(), None), (5, Some(Stop::PatternLimit(5)))] {
        job.settings.max_patterns = Some(limit);
        let (patterns, outcome) = job.run();
        assert_eq!((&patterns[..], outcome.stopped), (&all[..limit], stopped));
    }

    (job.settings.max_patterns, job.settings.memory_bytes) = (None, 1_000);
    let (patterns, outcome) = job.run();
    assert_eq!(outcome.stopped, Some(Stop::MemoryLimit(1_000)));
    assert!(patterns.len() < all.len() && all.starts_with(&patterns));
}

#[test]
fn a_shard_that_changed_while_it_moved_makes_the_job_partial() {
    let mut job = MiningCase::new(vec![Graph::unlabelled(3, [(0, 1), (1, 2)])], 1);
    let mut coordinator = job.coordinator();
    let edge_counts = Arc::new(coordinator.next_round().unwrap());
    coordinator.absorb(0, answer(&mut job.miner(0), edge_counts));

    let round = Arc::new(coordinator.next_round().unwrap());
    assert!(!coordinator.is_round_complete());
    job.graphs[0] = Graph::unlabelled(3, [(0, 1)]);
    coordinator.absorb(0, answer(&mut job.miner(0), round));
    assert_eq!(coordinator.next_round(), None);
    assert_eq!(coordinator.outcome().stopped, Some(Stop::ShardChanged(0)));
}

#[test]
fn a_coordinator_out_of_time_gives_what_is_counted_and_extends_nothing() {
    let job = MiningCase::new(vec![Graph::unlabelled(3, [(0, 1), (1, 2)])], 1);
    let (mut coordinator, mut miner) = (job.coordinator(), job.miner(0));
    for _ in 0..2 {
        let round = Arc::new(coordinator.next_round().unwrap());
        coordinator.absorb(0, answer(&mut miner, round));
    }
    coordinator.budget = Budget::until(Instant::now());
    assert_eq!(coordinator.next_round(), None);
    let Outcome { patterns, stopped, .. } = coordinator.outcome();
    assert_eq!((patterns, stopped), (1, Some(Stop::Deadline)));
}
