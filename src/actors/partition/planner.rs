//! Plans a job once for this node, and hands it to the partitions that hold its shards.

use std::sync::Arc;
use std::time::Instant;

use actix::{Actor, Context, Handler};

use super::actor::{Assign, PreparedJob, SharedBatch};
use super::placement::Placement;
use super::running::RunningJob;
use crate::actors::compile::compile;
use crate::actors::health::{ActorGuard, contain};
use crate::actors::job::{
    BatchedQuery, Job, JobReplies, ShardOutcome, ShardSummary, Work, deadline_after,
};
use crate::actors::{one_way_messages, telemetry};
use crate::chem::Semantics;
use crate::engine::{BatchPlan, Catalog, Shard};
use crate::formats::GraphSpec;
use crate::graph::{Graph, Limits};
use crate::protocol::Failure;

pub(super) struct Planner {
    pub catalog: Arc<Catalog>,
    pub limits: Limits,
    pub placement: Arc<Placement>,
    pub _guard: ActorGuard,
}

pub(super) struct Execute {
    pub job: Job,
    pub running: Arc<RunningJob>,
    pub replies: JobReplies,
    pub received: Instant,
}

one_way_messages!(Execute);

impl Actor for Planner {
    type Context = Context<Self>;
}

impl Handler<Execute> for Planner {
    type Result = ();

    fn handle(&mut self, execute: Execute, _: &mut Context<Self>) {
        let Execute { job, running, replies, received } = execute;
        let owner = |shard| Some((shard, self.placement.partition_of(shard)?));
        let owners: Vec<_> = job.shards.into_iter().filter_map(owner).collect();
        // A refusal concerns the whole job, so it is sent in the name of one shard.
        let Some(&(first, _)) = owners.first() else { return };
        let prepared = match job.work {
            Work::Search(questions) => {
                let refuse = |place, why| replies.send(first, ShardOutcome::Refused(place, why));
                match contain(|| self.plan(questions, job.semantics, &running, received, refuse)) {
                    Ok(prepared) => prepared,
                    Err(failure) => return replies.send(first, ShardOutcome::Failed(failure)),
                }
            }
            Work::Mine { session, round, filter } => {
                let plan = |filter: Arc<_>| {
                    let (search, _) =
                        compile(&filter, job.semantics, None, &self.catalog, &self.limits)?;
                    Ok(Arc::new(BatchPlan::new(&self.catalog, vec![Arc::new(search)])))
                };
                let deadline = deadline_after(received, job.timeout);
                match contain(|| filter.map(plan).transpose()).flatten() {
                    Ok(filter) => PreparedJob::Mine { session, round, filter, deadline },
                    Err(failure) => return replies.send(first, ShardOutcome::Failed(failure)),
                }
            }
            Work::EndMining { session } => PreparedJob::EndMining { session },
            Work::Get { id } => read(move |shard| {
                ShardOutcome::Graph(shard.get(&id).as_ref().map(GraphSpec::from_graph))
            }),
            Work::Page { after, limit } => read(move |shard| {
                let spell = |(id, graph): (String, Graph)| (id, GraphSpec::from_graph(&graph));
                ShardOutcome::Page(
                    shard.page(after.as_deref(), limit).into_iter().map(spell).collect(),
                )
            }),
            Work::Find(ids) => {
                let homes: Vec<_> = ids.iter().map(|id| self.catalog.shard_of(id)).collect();
                read(move |shard| {
                    let is_here =
                        |&at: &usize| homes[at] == shard.number() && shard.contains(&ids[at]);
                    ShardOutcome::Found((0..ids.len()).filter(is_here).collect())
                })
            }
            Work::Stats => {
                let placement = Arc::clone(&self.placement);
                read(move |shard| {
                    let version = placement.state_of(shard.number()).map(|(_, version)| version);
                    ShardOutcome::Stats(ShardSummary { stats: shard.stats(), version })
                })
            }
        };
        for (shard, partition) in owners {
            let (prepared, replies) = (prepared.clone(), replies.clone());
            partition.do_send(Assign { shard, prepared, running: Arc::clone(&running), replies });
        }
    }
}

fn read(look: impl Fn(&Shard) -> ShardOutcome + Send + Sync + 'static) -> PreparedJob {
    PreparedJob::Read(Arc::new(look))
}

impl Planner {
    fn plan(
        &self,
        questions: Vec<BatchedQuery>,
        semantics: Semantics,
        running: &RunningJob,
        received: Instant,
        refuse: impl Fn(u32, Failure),
    ) -> PreparedJob {
        let started = Instant::now();
        let (mut places, mut queries) = (Vec::new(), Vec::new());
        for BatchedQuery { place, request, timeout, max_hits, compiled } in questions {
            let compile = || {
                let deadline = deadline_after(received, timeout);
                let (mut query, _) =
                    compile(&request, semantics, deadline, &self.catalog, &self.limits)?;
                (query.max_hits, query.budget.cancelled) = (max_hits, Some(running.flag(place)));
                Ok(Arc::new(query))
            };
            match compiled.map_or_else(compile, Ok) {
                Ok(query) => {
                    places.push(place);
                    queries.push(query);
                }
                Err(failure) => refuse(place, failure),
            }
        }
        let plan = Arc::new(BatchPlan::new(&self.catalog, queries));
        telemetry::record_stage("plan", started.elapsed());
        PreparedJob::Search(SharedBatch { plan, places: places.into() })
    }
}
