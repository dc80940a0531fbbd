//! Plans a job once for this node, and hands it to the partitions that hold its shards.

use std::sync::Arc;
use std::time::Instant;

use actix::{Actor, Context, Handler};

use super::compile::compile;
use super::health::{Vital, contain};
use super::job::{Job, Outcome, Question, Replies, Work, deadline_after};
use super::partition::{Assign, Assignment};
use super::pipeline::WeakPipeline;
use super::{Pipeline, one_way_messages, telemetry};
use crate::engine::{Plan, Query, Shard};
use crate::formats::GraphSpec;
use crate::graph::Graph;
use crate::protocol::Failure;

pub(super) struct Planner {
    pub pipeline: WeakPipeline,
    pub _vital: Vital,
}

pub(super) struct Execute {
    pub job: Job,
    pub replies: Replies,
    pub received: Instant,
}

one_way_messages!(Execute);

impl Actor for Planner {
    type Context = Context<Self>;
}

impl Handler<Execute> for Planner {
    type Result = ();

    fn handle(&mut self, Execute { job, replies, received }: Execute, _: &mut Context<Self>) {
        let Some(pipeline) = self.pipeline.upgrade() else { return };
        let owner = |shard| Some((shard, pipeline.partition_of(shard)?));
        let owners: Vec<_> = job.shards.into_iter().filter_map(owner).collect();
        let Some(&(speaker, _)) = owners.first() else { return };
        let assignment = match job.work {
            Work::Search(questions) => {
                let refuse = |place, why| replies.send(speaker, Outcome::Refused(place, why));
                match contain(|| plan(questions, received, &pipeline, refuse)) {
                    Ok(assignment) => assignment,
                    Err(failure) => return replies.send(speaker, Outcome::Failed(failure)),
                }
            }
            Work::Mine { session, round } => {
                Assignment::Mine { session, round, deadline: deadline_after(received, job.timeout) }
            }
            Work::EndMining { session } => Assignment::EndMining { session },
            Work::Get { id } => read(move |shard| {
                Outcome::Graph(shard.get(&id).as_ref().map(GraphSpec::from_graph))
            }),
            Work::Page { after, limit } => read(move |shard| {
                let spell = |(id, graph): (String, Graph)| (id, GraphSpec::from_graph(&graph));
                Outcome::Page(shard.page(after.as_deref(), limit).into_iter().map(spell).collect())
            }),
            Work::Stats => read(|shard| Outcome::Stats(shard.stats())),
        };
        for (shard, partition) in owners {
            let (assignment, replies) = (assignment.clone(), replies.clone());
            partition.do_send(Assign { shard, assignment, replies });
        }
    }
}

fn read(look: impl Fn(&Shard) -> Outcome + Send + Sync + 'static) -> Assignment {
    Assignment::Read(Arc::new(look))
}

fn plan(
    questions: Vec<Question>,
    received: Instant,
    pipeline: &Pipeline,
    refuse: impl Fn(u32, Failure),
) -> Assignment {
    let started = Instant::now();
    let (mut places, mut queries) = (Vec::new(), Vec::new());
    for question in questions {
        match query_of(&question, received, pipeline) {
            Ok(query) => {
                places.push(question.place);
                queries.push(query);
            }
            Err(failure) => refuse(question.place, failure),
        }
    }
    let plan = Arc::new(Plan::new(pipeline.catalog(), queries));
    telemetry::record_stage("plan", started.elapsed());
    Assignment::Search { plan, places: places.into() }
}

fn query_of(
    question: &Question,
    received: Instant,
    pipeline: &Pipeline,
) -> Result<Arc<Query>, Failure> {
    if let Some(query) = &question.compiled {
        return Ok(Arc::clone(query));
    }
    let deadline = deadline_after(received, question.timeout);
    Ok(Arc::new(compile(&question.request, deadline, pipeline.catalog(), pipeline.limits())?.0))
}
