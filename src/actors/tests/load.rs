//! Heavy use: what is charged, what is cancelled, and what passes what.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;

use super::budget::Load;
use super::faults::{dense, over_the_wire, plant_hard_case};
use super::job::Work;
use super::query::Router;
use super::*;

fn with_budget(graphs: usize, budget_bytes: usize) -> TestNode {
    let node = TestNode::start(SCHEMA, PipelineSettings { budget_bytes, ..patient() });
    let put = |number| json!({"op": "put", "id": format!("g{number}"), "graph": edge()});
    node.update((0..graphs).map(put).collect());
    node
}

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(120), "waited too long for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Takes jobs to another node as bytes, and counts the rounds of mining.
struct Remote {
    owner: Pipeline,
    rounds: Arc<AtomicUsize>,
}

impl Router for Remote {
    fn route(&self, job: Job, sink: ReplySink) {
        self.rounds.fetch_add(matches!(job.work, Work::Mine { .. }).into(), Relaxed);
        let reply = move |reply| sink(over_the_wire(&reply));
        self.owner.shards.execute(over_the_wire(&job), Arc::new(reply));
    }

    fn ask_again_after(&self) -> Option<Duration> {
        None
    }

    fn cancel(&self, job: u64, places: Vec<u32>) {
        self.owner.shards.cancel(job, &places);
    }
}

fn route(asker: &TestNode, owner: &TestNode) -> Arc<AtomicUsize> {
    let (owner, rounds) = (owner.pipeline.clone(), Arc::default());
    asker.pipeline.queries.set_router(Arc::new(Remote { owner, rounds: Arc::clone(&rounds) }));
    rounds
}

#[test]
fn a_small_budget_is_kept_and_changes_no_answer() {
    let queries = [
        json!({"graph": edge(), "mappings": true}),
        json!({"graph": edge()}),
        json!({"graph": edge(), "limit": 1_500, "after": "0:g7"}),
        json!({"graph": edge(), "mappings": true, "limit": 3}),
        json!({"graph": edge(), "missing_edges": 1}),
        json!({"graph": edge(), "kind": "similar", "nearest": 900}),
        json!({"kind": "mine", "min_support": 2, "supporting_ids": true}),
    ];
    let plain = with_budget(2_000, budget::MemoryBudget::UNLIMITED);
    let expected = block_on(plain.begin(json!(queries)));
    // In the first every query is oversized, and in the second a few fit side by side.
    for (budget_bytes, is_remote) in [(1_000, false), (1 << 20, false), (1 << 20, true)] {
        let node = with_budget(2_000, budget_bytes);
        if is_remote {
            route(&node, &plain);
        }
        let mut results = node.request(1, queries.iter().cycle().take(28).cloned().collect());
        for expected in expected.iter().cycle().take(28) {
            let response = block_on(results.next()).unwrap().response;
            assert!(response.encode(Encoding::Json) == expected.encode(Encoding::Json));
        }
        let budget = node.pipeline.queries.budget();
        assert!(budget.peak_bytes() <= budget_bytes, "{} of {budget_bytes}", budget.peak_bytes());
        assert_eq!(budget.used(), Load::default());
    }
}

#[test]
fn results_that_nobody_reads_are_charged_and_keep_no_cheap_query_out() {
    let node = with_budget(2_000, 8 << 20);
    let (budget, broad) =
        (node.pipeline.queries.budget(), json!({"graph": edge(), "mappings": true}));
    let mut unread = Vec::new();
    let refusal = loop {
        unread.push(node.request(1, json!(vec![&broad; 64])));
        if let Err(refusal) = unread.last_mut().unwrap().try_begin() {
            break refusal;
        }
        wait_until("all to be answered or to wait", || budget.used().queries == budget.waiters());
    };
    assert!(refusal.message.contains("search.budget_bytes"), "{refusal}");
    assert!((3 << 20..=8 << 20).contains(&budget.peak_bytes()), "{}", budget.peak_bytes());

    let mut cheap = node.request(1, json!({"graph": edge(), "limit": 1}));
    cheap.try_begin().unwrap();
    assert_eq!(block_on(cheap.next()).unwrap().response.count, Some(2_000));
    drop(unread);
    wait_until("the budget to return", || budget.used() == Load::default());
}

#[test]
fn a_request_that_is_dropped_ends_on_this_node_and_on_others() {
    for is_remote in [false, true] {
        let [owner, asker] = [(); 2]
            .map(|()| TestNode::with_edges(0, PipelineSettings { timeout: None, ..patient() }));
        let clique = plant_hard_case(&owner);
        let asker = if is_remote { &asker } else { &owner };
        for query in [json!({"graph": clique}), json!({"kind": "mine", "min_support": 1})] {
            let (sender, ended) = mpsc::channel::<()>();
            let router = Watching { inner: owner.pipeline.clone(), sender, is_remote };
            asker.pipeline.queries.set_router(Arc::new(router));
            let mut results = asker.request(1, query);
            results.try_begin().unwrap();
            ended.recv().unwrap();
            assert!(results.next().now_or_never().is_none());
            drop(results);
            wait_until("the budget to return", || {
                asker.pipeline.queries.budget().used() == Load::default()
            });
            // The channel closes once the router, and every job that it has routed, is gone.
            route(asker, &owner);
            wait_until("the shards to stop", || {
                ended.try_recv() == Err(mpsc::TryRecvError::Disconnected)
            });
        }
    }
}

/// Each reply is announced on a channel, of which each job keeps a sender while it runs.
struct Watching {
    inner: Pipeline,
    sender: mpsc::Sender<()>,
    is_remote: bool,
}

impl Router for Watching {
    fn route(&self, job: Job, sink: ReplySink) {
        let (sender, is_long) = (self.sender.clone(), !matches!(job.work, Work::Stats));
        let job = if self.is_remote { over_the_wire(&job) } else { job };
        let reply = move |reply| {
            _ = is_long.then(|| sender.send(()));
            sink(reply);
        };
        self.inner.shards.execute(job, Arc::new(reply));
    }

    fn ask_again_after(&self) -> Option<Duration> {
        None
    }

    fn cancel(&self, job: u64, places: Vec<u32>) {
        if self.is_remote {
            self.inner.shards.cancel(job, &places);
        }
    }
}

#[test]
fn a_trivial_mine_passes_long_ones_whether_or_not_the_budget_holds_them_all() {
    // The smaller budget has room for one miner's copy of the graphs, and not for two.
    for budget_bytes in [384 << 20, 3 << 20] {
        let node = with_budget(4_000, budget_bytes);
        node.put("dense", dense(30, || true));
        let mut long: Vec<_> =
            (0..3).map(|n| node.request(n, json!({"kind": "mine", "min_support": 1}))).collect();
        long.iter_mut().for_each(|results| results.try_begin().unwrap());
        let mut trivial = node.request(9, json!({"kind": "mine", "min_support": 100}));
        let response = block_on(trivial.next()).unwrap().response;
        assert_eq!((response.status, response.count), (Status::Ok, Some(1)));
        assert!(long.iter_mut().all(|results| results.next().now_or_never().is_none()));
    }
}

#[test]
fn later_pages_of_patterns_are_not_mined_again_until_a_graph_changes() {
    let node = TestNode::with_edges(0, patient());
    node.put("clique", dense(5, || true));
    let rounds = route(&node, &node);
    let page = |after: Option<String>| {
        node.ask(json!({"kind": "mine", "min_support": 1, "limit": 7, "after": after}))
    };
    let whole = node.ask(json!({"kind": "mine", "min_support": 1}));
    let mut pages = vec![page(None)];
    let mined = rounds.load(Relaxed);
    while let Some(next) = pages.last().unwrap().next.clone() {
        pages.push(page(Some(next)));
    }
    assert_eq!(rounds.load(Relaxed), mined);
    assert!(pages.iter().all(|page| (page.status, page.count) == (Status::Ok, Some(30))));
    let paged: Vec<_> = pages.into_iter().flat_map(|page| page.patterns.unwrap()).collect();
    assert_eq!(json!(paged), json!(whole.patterns));

    // The shard keeps its number of graphs.
    node.put("clique", dense(4, || true));
    assert_eq!(page(Some("7".into())).count, Some(9));
}

#[test]
fn a_shard_that_is_only_busy_is_not_called_missing() {
    let node = TestNode::with_edges(0, patient());
    node.put("dense", dense(30, || true));
    let mined = node.ask(json!({"kind": "mine", "min_support": 1, "timeout_ms": 200}));
    assert_eq!((mined.status, mined.missing_shards), (Status::Partial, Some(Vec::new())));
    assert_eq!(mined.warnings.unwrap(), ["the time ran out"]);

    let (release, released) = mpsc::channel::<()>();
    let shard = node.pipeline.shards.catalog().shard_of("dense");
    let _stalled = node.pipeline.shards.with_shard(shard, move |_| released.recv());
    let late = node.ask(json!({"graph": edge(), "timeout_ms": 1}));
    drop(release);
    assert_eq!((late.status, late.undecided), (Status::Partial, Some(1)));
    assert_eq!(late.missing_shards, Some(Vec::new()));
    assert!(late.warnings.unwrap()[0].contains("were busy"));
}
