//! Deadlines, overload, lost messages and panics.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use parking_lot::Mutex;

use super::job::ReplySink;
use super::query::Router;
use super::*;
use crate::protocol::ErrorCode;

pub(super) fn dense(vertices: usize, mut keep: impl FnMut() -> bool) -> Value {
    let pairs = (0..vertices).flat_map(|to| (0..to).map(move |from| json!([from, to, "x"])));
    json!({"vertices": vec!["A"; vertices], "edges": pairs.filter(|_| keep()).collect::<Vec<_>>()})
}

/// Stores a graph, and returns a clique that would take hours to rule out in it.
pub(super) fn plant_hard_case(node: &TestNode) -> Value {
    let mut rng = Rng::with_seed(1);
    node.put("dense", dense(300, || rng.u8(..10) > 0));
    dense(55, || true)
}

#[test]
fn a_hard_query_delays_neither_its_batch_nor_the_next_nor_updates() {
    let node = TestNode::with_edges(20, PipelineSettings { threads: 1, ..patient() });
    let clique = plant_hard_case(&node);
    let (sender, results) = mpsc::channel();
    let batch = node.messages(json!([{"graph": clique}, {"graph": edge()}]));
    node.pipeline.queries.submit_own(batch, move |position, response| {
        _ = sender.send((position, response.count));
    });
    assert_eq!(results.recv().unwrap(), (1, Some(20)));
    node.put("late", edge());
    assert_eq!(node.ask(json!({"graph": edge()})).count, Some(21));
    assert!(results.try_recv().is_err());
}

#[test]
fn a_deadline_gives_a_partial_result_that_says_what_is_unknown() {
    let node = TestNode::with_edges(0, patient());
    let response = node.ask(json!({"graph": plant_hard_case(&node), "timeout_ms": 50}));
    assert_eq!((response.status, response.count), (Status::Partial, Some(0)));
    assert_eq!((response.undecided, response.missing_shards), (Some(1), Some(Vec::new())));
}

#[test]
fn a_shard_that_is_not_there_is_named() {
    let node = TestNode::with_edges(40, patient());
    node.pipeline.shards.remove(2);
    let response = node.ask(json!({"graph": edge(), "timeout_ms": 500}));
    assert_eq!((response.status, &response.missing_shards), (Status::Partial, &Some(vec![2])));
    let elsewhere =
        (0..40).filter(|n| node.pipeline.shards.catalog().shard_of(&format!("g{n}")) != 2);
    assert_eq!(ids(&response).len(), elsewhere.count());

    let mined = node.ask(json!({"kind": "mine", "min_support": 1, "timeout_ms": 500}));
    assert_eq!((mined.status, mined.missing_shards), (Status::Partial, Some(vec![2])));
}

/// Keeps every job until the test takes it.
struct Holding(mpsc::Sender<Job>);

impl Router for Holding {
    fn route(&self, job: Job, _: ReplySink) {
        _ = self.0.send(job);
    }

    fn ask_again_after(&self) -> Option<Duration> {
        None
    }
}

/// Lets a job that was held go on.
pub(super) fn execute(node: &TestNode, job: Job) {
    let queries = node.pipeline.queries.clone();
    node.pipeline.shards.execute(job, Arc::new(move |reply| queries.deliver(reply)));
}

pub(super) fn hold_jobs(node: &TestNode) -> mpsc::Receiver<Job> {
    let (sender, jobs) = mpsc::channel();
    node.pipeline.queries.set_router(Arc::new(Holding(sender)));
    jobs
}

#[test]
fn work_past_the_most_queries_is_refused_until_some_are_answered() {
    let node = TestNode::with_edges(1, PipelineSettings { max_in_flight: 3, ..patient() });
    let jobs = hold_jobs(&node);
    let mut results = node.request(1, json!(vec![json!({"graph": edge()}); 5]));
    results.try_begin().unwrap();
    let job = jobs.recv().unwrap();
    let refusal = node.request(2, json!({"graph": edge()})).try_begin().unwrap_err();
    assert_eq!(refusal.code, ErrorCode::Overloaded);

    node.pipeline.queries.set_router(Arc::new(query::LocalRouter(node.pipeline.shards.clone())));
    execute(&node, job);
    let counts = std::iter::from_fn(|| block_on(results.next())?.response.count);
    assert_eq!(counts.collect::<Vec<_>>(), [1; 5]);
    assert_eq!(node.pipeline.queries.budget().used(), budget::Load::default());
}

#[test]
fn an_idle_partition_takes_over_a_search_and_a_repeat_does_not_begin_it_again() {
    let node = TestNode::with_edges(0, patient());
    let mut rng = Rng::with_seed(1);
    // Both belong to the first partition.
    let shards = vec![0, 2];
    for &shard in &shards {
        let mut ids = (0..).map(|number| format!("g{number}"));
        let id = ids.find(|id| node.pipeline.shards.catalog().shard_of(id) == shard).unwrap();
        node.put(&id, dense(300, || rng.u8(..10) > 0));
    }
    let jobs = hold_jobs(&node);
    let _answer = node.begin(json!({"graph": dense(55, || true), "timeout_ms": 3_000}));
    let job = Job { shards, ..jobs.recv().unwrap() };
    let (sender, replies) = mpsc::channel();
    for sender in [sender.clone(), sender] {
        let note = move |reply: ShardReply| _ = sender.send((reply.shard, thread::current().id()));
        node.pipeline.shards.execute(job.clone(), Arc::new(note));
        thread::sleep(Duration::from_millis(200));
    }
    let replies: Vec<_> = replies.into_iter().collect();
    assert!(matches!(replies[..], [(a, one), (b, other)] if a != b && one != other), "{replies:?}");
}

#[test]
fn a_lone_query_goes_at_once_and_later_ones_gather_behind_it() {
    let batch_wait = Duration::from_secs(3_600);
    let node = TestNode::with_edges(1, PipelineSettings { batch_wait, ..patient() });
    let jobs = hold_jobs(&node);
    let mut answers = vec![node.begin(json!({"graph": edge()}))];
    let first = jobs.recv().unwrap();
    answers.extend((0..9).map(|_| node.begin(json!({"graph": edge()}))));
    execute(&node, first);
    execute(&node, jobs.recv().unwrap());
    assert!(answers.into_iter().all(|answer| block_on(answer)[0].count == Some(1)));
    assert!(jobs.try_recv().is_err());
}

#[test]
fn a_mine_that_waits_for_memory_still_ends_at_its_own_deadline() {
    let node = TestNode::with_edges(1, patient());
    let budget = node.pipeline.queries.budget();
    let charge = || budget.account(budget::Requester::Owner, Arc::default()).charge(0);
    let (mut within, mut oversized) = (charge(), charge());
    within.set_bytes(budget.limit().bytes * 15 / 16);
    oversized.try_oversize(budget::Load::bytes(1)).unwrap();

    let waiting = node.begin(json!({"kind": "mine", "min_support": 1}));
    let late = node.ask(json!({"kind": "mine", "min_support": 1, "timeout_ms": 1_000}));
    assert_eq!((late.status, late.missing_shards), (Status::Partial, Some(Vec::new())));
    assert!(late.warnings.unwrap()[0].contains("search.budget_bytes"));
    drop(within);
    assert_eq!(block_on(waiting)[0].count, Some(1));
}

/// Takes jobs to another node as bytes. It loses a third of the replies and repeats a third.
struct Lossy {
    owner: Pipeline,
    rng: Arc<Mutex<Rng>>,
}

pub(super) fn over_the_wire<T: serde::Serialize + serde::de::DeserializeOwned>(message: &T) -> T {
    Encoding::MessagePack.decode(&Encoding::MessagePack.encode(message)).unwrap()
}

impl Router for Lossy {
    fn route(&self, job: Job, sink: ReplySink) {
        let rng = Arc::clone(&self.rng);
        self.owner.shards.execute(
            over_the_wire(&job),
            Arc::new(move |reply| {
                let copies = rng.lock().u8(..3);
                (0..copies).for_each(|_| sink(over_the_wire(&reply)));
            }),
        );
    }

    fn ask_again_after(&self) -> Option<Duration> {
        Some(Duration::from_millis(10))
    }
}

#[test]
fn lost_and_repeated_replies_change_no_answer() {
    let owner = TestNode::with_edges(30, patient());
    let asker = TestNode::with_edges(0, patient());
    let rng = Arc::new(Mutex::new(Rng::with_seed(3)));
    asker.pipeline.queries.set_router(Arc::new(Lossy { owner: owner.pipeline.clone(), rng }));
    let queries = json!([
        {"graph": edge(), "mappings": true},
        {"graph": {"vertices": ["A"]}, "limit": 4},
        {"graph": {"vertices": ["A"]}, "kind": "similar", "nearest": 3},
        {"kind": "mine", "min_support": 2, "supporting_ids": true},
    ]);
    for _ in 0..3 {
        let [far, near] = [&asker, &owner].map(|node| json!(block_on(node.begin(queries.clone()))));
        assert_eq!(far, near);
    }
    // Only the owner knows that the collection holds plain graphs.
    let refused = asker.ask(json!({"graph": {"smiles": "CC"}}));
    assert_eq!(refused.error.unwrap().code, ErrorCode::InvalidGraph);
    assert!(block_on(asker.pipeline.queries.get("g7")).unwrap().is_some());
    let stats = block_on(asker.pipeline.queries.stats());
    assert_eq!(stats.iter().map(|shard| shard.as_ref().unwrap().graphs).sum::<u64>(), 30);
}

#[test]
fn a_dead_actor_fails_the_pipeline_and_leaves_no_query_waiting() {
    let node = TestNode::with_edges(1, PipelineSettings { timeout: None, ..patient() });
    assert!(node.pipeline.health.fault().is_none());
    let crashed = node.pipeline.shards.with_shard(0, |_| -> () { panic!("a planted fault") });
    assert_eq!(block_on(crashed).unwrap_err().code, ErrorCode::Internal);
    block_on(node.pipeline.health.failed());
    assert!(node.pipeline.health.fault().is_some());
    assert_eq!(node.ask(json!({"graph": edge()})).error.unwrap().code, ErrorCode::Internal);
}
