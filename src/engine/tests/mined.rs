use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::harness::request;
use crate::engine::query::subgraph::Subgraph;
use crate::engine::{
    Answer, BatchPlan, Catalog, Codebook, IndexLevel, Schema, SearchRequest, Shard, ShardSearch,
};
use crate::graph::{Contents, Direction, Edge, Graph, Pattern, Test};

/// The same graphs with the whole index, and with none.
struct TwoShards {
    indexed: Shard,
    plain: Shard,
    rng: Rng,
}

impl TwoShards {
    fn new(direction: Direction) -> Self {
        let [indexed, plain] = [IndexLevel::Fragments, IndexLevel::None].map(|index| {
            let schema = Schema { direction, shards: 1, index };
            Shard::new(Catalog::new(schema, Some(Contents::Graphs)), 0)
        });
        Self { indexed, plain, rng: Rng::with_seed(1) }
    }

    /// A tree with a few more edges, of which some are loops or parallel.
    fn graph(&mut self, size: u32, extra_edges: u32, labels: [&str; 2]) -> Graph {
        let rng = &mut self.rng;
        let vertices = (0..size).map(|_| labels[usize::from(rng.u8(..8) == 0)].into()).collect();
        let mut edges: Vec<_> =
            (1..size).map(|to| (rng.u32(to.saturating_sub(3)..to), to)).collect();
        edges.extend((0..extra_edges).map(|_| (rng.u32(..size), rng.u32(..size))));
        let edges = edges.into_iter().map(|(from, to)| Edge::new(from, to, "".into()));
        Graph::new(vertices, edges.collect()).unwrap()
    }

    fn put(&mut self, ids: std::ops::Range<u32>, labels: [&str; 2]) {
        for id in ids {
            let graph = self.graph(9, 2, labels);
            self.each(|shard| shard.put(&id.to_string(), &graph));
        }
    }

    fn each(&mut self, change: impl Fn(&mut Shard)) {
        for shard in [&mut self.indexed, &mut self.plain] {
            change(shard);
            shard.compact();
        }
    }

    fn choose(&mut self) {
        let codebook = self.codebook();
        assert!(codebook.choose_mined_features(&self.indexed.sample(&codebook, 400), 300) > 20);
    }

    fn codebook(&self) -> Arc<Codebook> {
        self.indexed.catalog.codebooks().current().unwrap()
    }

    fn list_some(&self) -> bool {
        self.indexed.list_mined(&self.codebook())
    }

    fn wants_new_features(&mut self) -> bool {
        self.indexed.wants_new_features(&self.codebook())
    }

    fn list_all(&mut self) {
        while self.list_some() {}
    }

    fn queries(&mut self, labels: [&str; 2]) -> Vec<SearchRequest> {
        let query = |number: u32| {
            let pattern = Pattern::of_labels(&self.graph(6 + number % 3, number % 2, labels));
            let mut vertices = pattern.vertices().to_vec();
            if number.is_multiple_of(7) {
                vertices[0] = Test::Any;
            }
            let pattern = Pattern::new(vertices, pattern.edges().to_vec()).unwrap();
            let kind = Subgraph { pattern, induced: number.is_multiple_of(5) };
            request(Arc::new(kind), number.is_multiple_of(11))
        };
        (0..100).map(query).collect()
    }

    /// Checks the answers, and returns how many candidates there were.
    fn check(&self, queries: &[SearchRequest]) -> u64 {
        let [(found, candidates), (expected, _)] = [&self.indexed, &self.plain].map(|shard| {
            let plan = Arc::new(BatchPlan::new(
                &shard.catalog,
                queries.iter().cloned().map(Arc::new).collect(),
            ));
            let (mut search, mut partials) = (ShardSearch::begin(shard, plan), Vec::new());
            while !search.is_done() {
                partials.extend(search.advance(shard, Instant::now() + Duration::from_secs(1)));
            }
            partials.sort_by_key(|&(query, _)| query);
            let answer = |(query, partial): (usize, _)| {
                let Answer { ids, mappings, .. } = Answer::merge(&queries[query], vec![partial]);
                (serde_json::to_string(&ids).unwrap(), mappings.map(|mappings| mappings.len()))
            };
            (Vec::from_iter(partials.into_iter().map(answer)), search.take_stats().candidates)
        });
        assert_eq!(found, expected);
        candidates
    }
}

#[test]
fn answers_stay_exact_at_every_stage_of_upkeep() {
    for direction in [Direction::Undirected, Direction::Directed] {
        let mut pair = TwoShards::new(direction);
        pair.put(0..900, ["A", "B"]);
        let tangle = pair.graph(14, 90, ["A", "B"]);
        pair.each(|shard| shard.put("tangle", &tangle));
        let queries = pair.queries(["A", "B"]);
        let unaided = pair.check(&queries);

        pair.choose();
        assert!(pair.list_some());
        let begun = pair.check(&queries);
        pair.list_all();
        assert!(pair.check(&queries) < begun && begun < unaided);

        // Enough to bring on merges, with only some of the new graphs listed.
        pair.put(500..1_300, ["A", "B"]);
        (0..200).for_each(|id| pair.each(|shard| _ = shard.delete(&id.to_string())));
        pair.check(&queries);
        pair.list_some();
        pair.check(&queries);

        pair.choose();
        let with_stale_lists = pair.check(&queries);
        pair.list_all();
        assert!(pair.check(&queries) < with_stale_lists);
    }
}

#[test]
fn features_are_chosen_again_only_when_the_graphs_drift() {
    let mut pair = TwoShards::new(Direction::Undirected);
    pair.put(0..1_200, ["A", "B"]);
    assert!(pair.wants_new_features());
    pair.choose();
    pair.list_all();

    pair.put(0..600, ["A", "B"]);
    pair.list_all();
    assert!(!pair.wants_new_features());

    pair.put(0..800, ["X", "Y"]);
    pair.list_all();
    assert!(pair.wants_new_features());
    let queries = pair.queries(["X", "Y"]);
    let before = pair.check(&queries);
    pair.choose();
    pair.list_all();
    assert!(pair.check(&queries) < before && !pair.wants_new_features());
}
