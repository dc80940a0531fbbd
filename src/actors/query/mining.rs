//! Drives the rounds of a mining job through the router, the partitions and a reducer.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pollster::block_on;

use super::dispatcher::Dispatcher;
use crate::actors::job::{Job, ShardOutcome, Work};
use crate::mining::{Coordinator, MinedPattern, MiningSettings, Outcome, Stop};
use crate::protocol::{Failure, FrequentPattern, MineRequest, Response, Status};

/// So many supporting ids take about the memory of one pattern.
const IDS_FOR_A_PATTERN: usize = 32;

/// How a mining job ended.
pub(super) struct MiningEnd {
    pub outcome: Outcome,
    /// The shards that had not finished their round at the deadline.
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
            timeout: Some(Duration::from_secs(10)),
            work: Work::EndMining { session: id },
        };
        dispatcher.route(job);
    }
}

impl Dispatcher {
    pub fn mine(
        &self,
        settings: MiningSettings,
        deadline: Option<Instant>,
        mut found: impl FnMut(Vec<MinedPattern>) -> ControlFlow<()>,
    ) -> Result<MiningEnd, Failure> {
        let schema = self.catalog.schema();
        let mut coordinator = Coordinator::new(settings, schema.direction, schema.shards);
        let session = MiningSession { id: self.new_job_id(), dispatcher: self };
        let mut missing_shards = Vec::new();
        loop {
            // The shards work on the next round while the last one's patterns are written.
            let round = coordinator.next_round().map(|round| {
                let work = Work::Mine { session: session.id, round: Arc::new(round) };
                self.poll_shards(self.all_shards(), work, deadline)
            });
            let flow = found(coordinator.take_patterns());
            let Some(round) = round.filter(|_| flow.is_continue()) else { break };
            let polled = block_on(round)?;
            for (shard, outcome) in polled.outcomes {
                match outcome {
                    ShardOutcome::Report(report) => coordinator.absorb(shard, report),
                    ShardOutcome::Failed(failure) => return Err(failure),
                    _ => {}
                }
            }
            if !coordinator.is_round_complete() {
                missing_shards = polled.silent;
                coordinator.stop(Stop::Deadline);
                break;
            }
        }
        Ok(MiningEnd { outcome: coordinator.outcome(), missing_shards })
    }

    /// Answers the `mine` kind. Each page mines afresh, and `next` is a position in the patterns.
    pub(super) fn answer_mining(
        &self,
        request: MineRequest,
        deadline: Option<Instant>,
    ) -> Result<Response, Failure> {
        let MineRequest { mut settings, page } = request;
        let most = self.settings.max_patterns;
        settings.max_patterns = (page.len() > most).then_some(page.start.saturating_add(most));
        let (mut patterns, mut count) = (Vec::new(), 0);
        let most_ids = most.saturating_mul(IDS_FOR_A_PATTERN);
        let mut ids = 0;
        let end = self.mine(settings, deadline, |found| {
            for pattern in found {
                if page.contains(&count) {
                    ids += pattern.ids.as_ref().map_or(0, Vec::len);
                    if ids > most_ids {
                        return ControlFlow::Break(());
                    }
                    patterns.push(FrequentPattern::from(pattern));
                }
                count += 1;
            }
            ControlFlow::Continue(())
        })?;
        let too_many_ids = (ids > most_ids).then(|| {
            format!(
                "a result may list {most_ids} supporting ids, {IDS_FOR_A_PATTERN} times the setting \
                 search.max_patterns; ask for pages with `limit`"
            )
        });
        let shortfall = too_many_ids.or(end.outcome.stopped.map(|why| why.to_string()));
        Ok(Response {
            status: if shortfall.is_some() { Status::Partial } else { Status::Ok },
            count: Some(count as u64),
            next: (!patterns.is_empty() && page.end < count).then(|| page.end.to_string()),
            patterns: Some(patterns),
            missing_shards: shortfall.is_some().then_some(end.missing_shards),
            warnings: shortfall.map(|why| vec![why]),
            ..Response::default()
        })
    }
}
