//! Work for shards and their replies, in a form that means the same on every node.
//!
//! These types need a self-describing encoding, such as MessagePack with named fields.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::chem::Semantics;
use crate::engine::{Partial, SearchRequest, ShardStats};
use crate::formats::GraphSpec;
use crate::mining::{Report, Round};
use crate::protocol::{ErrorCode, Failure, Request};

/// One piece of work for some shards. Doing it twice is harmless.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Job {
    /// Counts up from a random start, so it is unique among nodes. Asking again repeats it.
    pub id: u64,
    pub shards: Vec<u32>,
    /// Fixed when it is first sent, so that no result mixes two meanings. The first release sends none.
    #[serde(default = "first_semantics")]
    pub semantics: Semantics,
    pub(super) timeout: Option<Duration>,
    pub(super) work: Work,
}

fn first_semantics() -> Semantics {
    Semantics::Format1
}

impl Job {
    /// How long after it was routed somebody still waits for it.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    /// A job for no shard, which every release reads and then drops.
    pub fn empty(id: u64) -> Self {
        Self {
            id,
            shards: Vec::new(),
            semantics: Semantics::Current,
            timeout: Some(Duration::ZERO),
            work: Work::Search(Vec::new()),
        }
    }

    /// Leaves out the queries at these places of a batch. They are in order.
    pub fn cancel(&mut self, places: &[u32]) {
        if let Work::Search(queries) = &mut self.work {
            queries.retain(|query| places.binary_search(&query.place).is_err());
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Work {
    Search(Vec<BatchedQuery>),
    /// The rounds of one `session` reuse a shard's miner, if they find it.
    Mine {
        session: u64,
        round: Arc<Round>,
        /// A search for the graphs to mine, unless that is all. The first release would ignore it.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        filter: Option<Arc<Request>>,
    },
    /// Frees the miners. It has no reply.
    EndMining {
        session: u64,
    },
    Get {
        id: String,
    },
    Page {
        after: Option<String>,
        limit: usize,
    },
    Stats,
    /// Which of these ids have graphs. The first release cannot read it.
    Find(Arc<[String]>),
}

/// One query of a batch.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BatchedQuery {
    /// Its place in the batch as first sent. A repeat holds only the queries still open.
    pub place: u32,
    pub request: Arc<Request>,
    /// The time that was left when the job was routed, since clocks differ between nodes.
    pub timeout: Option<Duration>,
    /// A shard that has more hits withholds them. The first release sends none, and ignores it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_hits: Option<usize>,
    /// Set on the node that asks, which then need not compile the request again.
    #[serde(skip)]
    pub compiled: Option<Arc<SearchRequest>>,
}

/// What one shard has to say to a job. A search may bring several.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ShardReply {
    pub job: u64,
    pub shard: u32,
    pub(super) outcome: ShardOutcome,
    /// What the shard keeps for the job's next round. The first release does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) held_bytes: Option<usize>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct ShardSummary {
    #[serde(flatten)]
    pub stats: ShardStats,
    /// A random number that every change replaces. The first release sends none.
    #[serde(default)]
    pub version: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum ShardOutcome {
    /// Answers, by the place of their query.
    Partials(Vec<(u32, Partial)>),
    /// The query at this place cannot be answered.
    Refused(u32, Failure),
    Report(Report),
    Graph(Option<GraphSpec>),
    Page(Vec<(String, GraphSpec)>),
    Stats(ShardSummary),
    /// Places in the ids of a [`Work::Find`].
    Found(Vec<usize>),
    /// The job as a whole cannot be done.
    Failed(Failure),
}

/// Takes the shards' replies to a job. It must not block.
pub(crate) type ReplySink = Arc<dyn Fn(ShardReply) + Send + Sync>;

/// Addresses the shards' replies to one job.
#[derive(Clone)]
pub(super) struct JobReplies {
    pub job: u64,
    pub sink: ReplySink,
}

impl JobReplies {
    pub fn send(&self, shard: u32, outcome: ShardOutcome) {
        (self.sink)(ShardReply { job: self.job, shard, outcome, held_bytes: None });
    }

    pub fn report(&self, shard: u32, report: Report, held_bytes: usize) {
        let (outcome, held_bytes) = (ShardOutcome::Report(report), Some(held_bytes));
        (self.sink)(ShardReply { job: self.job, shard, outcome, held_bytes });
    }
}

/// A shard stops at the deadline, and what it has found by then needs time to arrive.
pub(super) const GRACE: Duration = Duration::from_millis(500);

/// A timeout too long for the clock is no deadline.
pub(super) fn deadline_after(start: Instant, timeout: Option<Duration>) -> Option<Instant> {
    start.checked_add(timeout?)
}

pub(super) fn time_left(deadline: Option<Instant>) -> Option<Duration> {
    Some(deadline?.saturating_duration_since(Instant::now()))
}

pub(super) fn no_answer(shard: u32) -> Failure {
    Failure::new(ErrorCode::Unavailable, format_args!("shard {shard} did not answer"))
}
