//! Starts the actors of one collection, and keeps their threads running.

use std::io;
use std::sync::{Arc, mpsc};

use actix::{Arbiter, ArbiterHandle, System};

use super::health::{self, Health};
use super::query::LocalRouter;
use super::{PipelineSettings, QueryCoordinator, ShardHost};
use crate::engine::Catalog;

/// One collection's actors. Their threads end when the last clone is dropped, and from then on a
/// clone of one of its fields answers with errors.
#[derive(Clone)]
pub(crate) struct Pipeline {
    pub queries: QueryCoordinator,
    pub shards: ShardHost,
    pub health: Health,
    _system: Arc<StopOnDrop>,
}

struct StopOnDrop(System);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Pipeline {
    /// Starts the actors, with no shard yet.
    pub fn start(catalog: Arc<Catalog>, settings: PipelineSettings) -> io::Result<Self> {
        let (started, outcome) = mpsc::channel();
        std::thread::Builder::new().name("batcher".into()).spawn(move || {
            let system = System::new();
            let pipeline = system.block_on(async { Self::start_actors(catalog, settings) });
            if pipeline.is_err() {
                System::current().stop();
            }
            _ = started.send(pipeline);
            system.run()
        })?;
        outcome.recv().map_err(|_| io::Error::other(health::stopped()))?
    }

    /// The batcher and the planner share this thread; the other actors get one each.
    fn start_actors(catalog: Arc<Catalog>, settings: PipelineSettings) -> io::Result<Self> {
        let threads = settings.threads.min(catalog.schema().shards as usize).max(1);
        let partitions = spawn_threads("partition", threads)?;
        let reducers = spawn_threads("reducer", threads.div_ceil(2))?;
        let (settings, health) = (Arc::new(settings), Health::default());
        let shards = ShardHost::start(&catalog, &settings, &partitions, &health);
        shards.start_merger(&health)?;
        let router = Arc::new(LocalRouter(shards.clone()));
        let queries = QueryCoordinator::start(&shards, router, &reducers, &health);
        Ok(Self { queries, shards, health, _system: Arc::new(StopOnDrop(System::current())) })
    }
}

fn spawn_threads(role: &'static str, count: usize) -> io::Result<Vec<ArbiterHandle>> {
    let spawn =
        |number| Arbiter::builder().name(move |_, _| format!("{role}-{number}")).try_build();
    (0..count).map(|number| Ok(spawn(number)?.handle())).collect()
}
