//! Drives the rounds of a mining job through the router, the partitions and a reducer.

use std::ops::ControlFlow;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use pollster::block_on;

use super::dispatcher::Dispatcher;
use crate::actors::job::{Job, ShardOutcome, Work};
use crate::graph::Budget;
use crate::mining::{Coordinator, MinedPattern, MiningSettings, Outcome, Stop};
use crate::protocol::{Failure, Request};

/// How often the caller is heard during a long round.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// How a mining job ended.
pub(super) struct MiningEnd {
    pub outcome: Outcome,
    /// At the deadline, the shards that no longer answer at all. Others were only still at work.
    pub missing_shards: Vec<u32>,
}

/// Frees the miners, however the job ends.
struct MiningSession<'a> {
    id: u64,
    dispatcher: &'a Dispatcher,
}

impl Drop for MiningSession<'_> {
    fn drop(&mut self) {
        let Self { id, dispatcher } = *self;
        let job = Job {
            id: dispatcher.new_job_id(),
            shards: dispatcher.all_shards(),
            semantics: dispatcher.catalog.semantics(),
            timeout: Some(Duration::from_secs(10)),
            work: Work::EndMining { session: id },
        };
        dispatcher.route(job);
    }
}

impl Dispatcher {
    /// Blocks. `progress` is called every so often, with the new patterns if there are any, and the
    /// bytes that the job holds on all nodes. If it breaks, the job is abandoned.
    pub fn mine(
        &self,
        settings: MiningSettings,
        filter: Option<Arc<Request>>,
        budget: Budget,
        mut progress: impl FnMut(Vec<MinedPattern>, usize) -> ControlFlow<()>,
    ) -> Result<MiningEnd, Failure> {
        let schema = self.catalog.schema();
        let mut coordinator = Coordinator::new(settings, schema.direction, schema.shards);
        let deadline = budget.deadline;
        coordinator.budget = budget;
        let session = MiningSession { id: self.new_job_id(), dispatcher: self };
        let (mut miner_bytes, mut is_late) = (0, false);
        'rounds: loop {
            // The shards work on the next round while the last one's patterns are written.
            let round = coordinator.next_round().map(|round| {
                let work = Work::Mine {
                    session: session.id,
                    round: Arc::new(round),
                    filter: filter.clone(),
                };
                self.poll_shards(self.all_shards(), work, deadline)
            });
            let held_bytes = miner_bytes + coordinator.heap_bytes();
            let flow = progress(coordinator.take_patterns(), held_bytes);
            let Some(round) = round.filter(|_| flow.is_continue()) else { break };
            let mut round = pin!(round);
            let polled = loop {
                match poll_then_park(round.as_mut(), PROGRESS_INTERVAL) {
                    Poll::Ready(polled) => break polled?,
                    Poll::Pending if progress(Vec::new(), held_bytes).is_break() => break 'rounds,
                    Poll::Pending => {}
                }
            };
            miner_bytes = polled.held_bytes;
            for (shard, outcome) in polled.outcomes {
                match outcome {
                    ShardOutcome::Report(report) => coordinator.absorb(shard, report),
                    ShardOutcome::Failed(failure) => return Err(failure),
                    _ => {}
                }
            }
            is_late = !coordinator.is_round_complete();
            if is_late {
                coordinator.stop(Stop::Deadline);
                break;
            }
        }
        drop(session);
        let missing_shards = if is_late { block_on(self.silent_shards()) } else { Vec::new() };
        Ok(MiningEnd { outcome: coordinator.outcome(), missing_shards })
    }
}

/// If the future is not ready, sleeps until it may be, or for `time` at most.
fn poll_then_park<F: Future>(future: Pin<&mut F>, time: Duration) -> Poll<F::Output> {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let poll = future.poll(&mut Context::from_waker(&waker));
    if poll.is_pending() {
        thread::park_timeout(time);
    }
    poll
}
