//! Plans a job once for this node, and hands it to the partitions that hold its shards.

use std::sync::Arc;
use std::time::Instant;

use actix::{Actor, Context, Handler};

use super::actor::{Assign, PreparedJob};
use super::placement::Placement;
use crate::actors::compile::compile;
use crate::actors::health::{ActorGuard, contain};
use crate::actors::job::{BatchedQuery, Job, JobReplies, ShardOutcome, Work, deadline_after};
use crate::actors::{one_way_messages, telemetry};
use crate::engine::{Catalog, Plan, Shard};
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
    pub replies: JobReplies,
    pub received: Instant,
}

one_way_messages!(Execute);

impl Actor for Planner {
    type Context = Context<Self>;
}

impl Handler<Execute> for Planner {
    type Result = ();

    fn handle(&mut self, Execute { job, replies, received }: Execute, _: &mut Context<Self>) {
        let owner = |shard| Some((shard, self.placement.partition_of(shard)?));
        let owners: Vec<_> = job.shards.into_iter().filter_map(owner).collect();
        // A refusal concerns the whole job, so it is sent in the name of one shard.
        let Some(&(first, _)) = owners.first() else { return };
        let prepared = match job.work {
            Work::Search(questions) => {
                let refuse = |place, why| replies.send(first, ShardOutcome::Refused(place, why));
                match contain(|| self.plan(questions, received, refuse)) {
                    Ok(prepared) => prepared,
                    Err(failure) => return replies.send(first, ShardOutcome::Failed(failure)),
                }
            }
            Work::Mine { session, round } => PreparedJob::Mine {
                session,
                round,
                deadline: deadline_after(received, job.timeout),
            },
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
            Work::Stats => read(|shard| ShardOutcome::Stats(shard.stats())),
        };
        for (shard, partition) in owners {
            let (prepared, replies) = (prepared.clone(), replies.clone());
            partition.do_send(Assign { shard, prepared, replies });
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
        received: Instant,
        refuse: impl Fn(u32, Failure),
    ) -> PreparedJob {
        let started = Instant::now();
        let (mut places, mut queries) = (Vec::new(), Vec::new());
        for BatchedQuery { place, request, timeout, compiled } in questions {
            let compile = || {
                let deadline = deadline_after(received, timeout);
                Ok(Arc::new(compile(&request, deadline, &self.catalog, &self.limits)?.0))
            };
            match compiled.map_or_else(compile, Ok) {
                Ok(query) => {
                    places.push(place);
                    queries.push(query);
                }
                Err(failure) => refuse(place, failure),
            }
        }
        let plan = Arc::new(Plan::new(&self.catalog, queries));
        telemetry::record_stage("plan", started.elapsed());
        PreparedJob::Search { plan, places: places.into() }
    }
}
