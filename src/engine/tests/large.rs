//! What many queries on one large graph may hold, and in which order they end.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::harness::{Harness, request};
use crate::engine::query::Query;
use crate::engine::query::missing_edges::MissingEdges;
use crate::engine::query::similar::Similar;
use crate::engine::query::subgraph::Subgraph;
use crate::engine::segment::scratch::{SCRATCH_BYTES, ScratchPool};
use crate::engine::{IndexLevel, ShardMiner, ShardSearch};
use crate::graph::{Direction, Graph, Pattern};
use crate::mining::{Coordinator, MinSupport, MiningSettings};

fn path(vertices: u32) -> Graph {
    Graph::unlabelled(vertices, (1..vertices).map(|vertex| (vertex - 1, vertex)))
}

fn holding(graph: &Graph) -> Harness {
    let mut collection = Harness::new(Direction::Undirected, 1, IndexLevel::Edges);
    collection.shards[0].put("large", graph);
    collection
}

fn nearest(graph: Graph) -> Arc<dyn Query> {
    Arc::new(Similar { graph, max_distance: None, nearest: Some(1) })
}

fn scratch_taken(collection: &Harness) -> usize {
    collection.shards[0].caches.get::<ScratchPool>().taken.load(Relaxed)
}

#[test]
fn many_queries_share_one_copy_of_a_large_graph_and_a_fixed_amount_of_scratch() {
    let vertices = 17_000;
    let mut collection = holding(&path(vertices));
    let stored = collection.shards[0].stats().graph_bytes;
    let kinds = |length| -> [Arc<dyn Query>; 3] {
        let pattern = || Pattern::of_labels(&path(length));
        [
            nearest(path(length)),
            Arc::new(MissingEdges { pattern: pattern(), induced: false, at_most: 1 }),
            Arc::new(Subgraph { pattern: pattern(), induced: true }),
        ]
    };
    let requests: Vec<_> = (2..10).flat_map(kinds).map(|kind| request(kind, false)).collect();
    let mut most = 0;
    let answers = collection.search(&requests, |now| most = most.max(scratch_taken(now)));

    let one_search = 64 * vertices as usize;
    assert!((one_search..SCRATCH_BYTES + one_search).contains(&most), "{most}");
    assert_eq!(scratch_taken(&collection), 0);
    let unpacked = collection.shards[0].stats().graph_bytes - stored;
    assert_eq!(unpacked, 2 * u64::from(20 * vertices + 24 * (vertices - 1)));
    for (length, answers) in (2..).zip(answers.chunks(3)) {
        assert!(answers.iter().all(|answer| (answer.count, answer.undecided) == (1, 0)));
        assert_eq!(answers[0].distances, Some(vec![2 * (vertices - length)]));
        assert_eq!(answers[1].distances, Some(vec![0]));
    }
}

#[test]
fn an_easy_search_gets_the_scratch_that_a_hard_one_holds() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut tangle = |vertices, edges| {
        Graph::unlabelled(vertices, (0..edges).map(|_| (rng.u32(..vertices), rng.u32(..vertices))))
    };
    let collection = holding(&tangle(1_100, 4_000));
    let shard = &collection.shards[0];
    let begin =
        |graph| ShardSearch::begin(shard, collection.plan(&[request(nearest(graph), false)]));
    let (mut hard, mut easy) = (begin(tangle(12, 60)), begin(path(2)));
    let step = |search: &mut ShardSearch| search.advance(shard, Instant::now());
    while scratch_taken(&collection) < SCRATCH_BYTES {
        assert!(step(&mut hard).is_empty());
    }
    let answer = (0..100_000).find_map(|_| {
        assert!(step(&mut hard).is_empty());
        assert!(scratch_taken(&collection) < 2 * SCRATCH_BYTES);
        step(&mut easy).pop()
    });
    assert_eq!(answer.map(|(_, partial)| (partial.count, partial.undecided)), Some((1, 0)));
    drop(hard);
    assert_eq!(scratch_taken(&collection), 0);
}

#[test]
fn a_miner_copies_its_shard_in_steps_and_sees_no_later_update() {
    let mut collection = holding(&path(3));
    let shard = &mut collection.shards[0];
    (0..999).for_each(|id| shard.put(&id.to_string(), &path(10)));
    let settings = MiningSettings::new(MinSupport::Graphs(1_000));
    let mut coordinator = Coordinator::new(settings, Direction::Undirected, 1);
    let (mut miner, mut steps) = (ShardMiner::new(shard, None), Vec::new());
    while let Some(round) = coordinator.next_round() {
        miner.begin(Arc::new(round));
        let (step, report) = (1..)
            .find_map(|step| {
                let report = miner.advance(shard, Instant::now());
                (0..999).for_each(|id| _ = shard.delete(&id.to_string()));
                shard.compact();
                Some((step, report?))
            })
            .unwrap();
        steps.push(step);
        coordinator.absorb(0, report);
    }
    assert!(steps[0] > 5, "{steps:?}");
    let supports: Vec<_> = coordinator.take_patterns().iter().map(|found| found.support).collect();
    assert_eq!(supports, [1_000, 1_000]);
}

#[test]
fn a_search_for_the_nearest_that_is_cut_short_lists_what_it_has_proved() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut tangle = || {
        Graph::unlabelled(40, Vec::from_iter((0..90).map(|_| (random.u32(..40), random.u32(..40)))))
    };
    let mut harness = Harness::new(Direction::Undirected, 1, IndexLevel::Edges);
    harness.update("hard", Some(tangle()));
    harness.update("small", Some(Graph::unlabelled(2, [(0, 1)])));
    let similar = Similar { graph: tangle(), max_distance: None, nearest: Some(1) };
    let mut request = request(Arc::new(similar), false);
    request.budget.deadline = Some(Instant::now() + std::time::Duration::from_secs(3_600));
    let shard = &harness.shards[0];
    let mut search = ShardSearch::begin(shard, harness.plan(&[request]));
    assert!((0..300).all(|_| search.advance(shard, Instant::now()).is_empty()));
    let (_, partial) = search.expire(shard).remove(0);
    assert_eq!((partial.ids.last().as_deref(), partial.undecided), (Some("small"), 1));
}
