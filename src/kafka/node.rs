//! One node of a service on Kafka.
//!
//! Its life: [`Node::connect`], [`Node::start`], any `--load`, [`Node::begin_serving`], and at the end
//! [`Node::stop_serving`] and [`Node::close`]. All of them may block.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use metrics::gauge;
use parking_lot::Mutex;

use super::changelog::{Auditor, Changelog, Facts, TopicLog};
use super::client::{Connection, MetadataClient};
use super::cluster::{self, BarrierRouter, Cache, Command, Follower, Inspector, NodeState, Relay};
use super::error::KafkaError;
use super::settings::KafkaSettings;
use super::tasks::{LateHealth, TaskGroup};
use super::{ingress, telemetry};
use crate::actors::{Log, Pipeline, Updater};
use crate::store::{CollectionSchema, Requested, Snapshots};

/// How long each step of stopping may take, if the brokers answer and if they do not.
const PATIENCE: Duration = Duration::from_secs(20);
const PATIENCE_IN_AN_OUTAGE: Duration = Duration::from_secs(2);

pub(crate) struct Node {
    state: Arc<NodeState>,
    log: Arc<TopicLog>,
    /// What [`start`](Self::start) hands to the threads.
    unstarted: Mutex<Option<(mpsc::Receiver<Command>, MetadataClient, Auditor)>>,
    health: LateHealth,
    updates: TaskGroup,
    queries: TaskGroup,
    member: TaskGroup,
    core: TaskGroup,
}

impl Node {
    /// Creates the topics that are absent, and checks `wanted` against the collection.
    pub fn connect(settings: &KafkaSettings, wanted: Requested) -> Result<Self, KafkaError> {
        telemetry::register();
        let connection = Connection::new(settings)?;
        let metadata = MetadataClient::reach(&connection)?;
        ingress::check_properties(&connection)?;
        let (health, mut auditor) = (LateHealth::default(), Auditor::default());
        let [updates, queries, member, core] = std::array::from_fn(|_| TaskGroup::new(&health));
        let changelog =
            Arc::new(Changelog::open(connection, &metadata, &mut auditor, wanted, &core)?);
        gauge!(telemetry::FORMAT).set(changelog.format().0);
        let (follower, commands) = mpsc::channel();
        let log = Arc::new(TopicLog::start(&changelog, &core)?);
        let state = Arc::new(NodeState::new(changelog, follower));
        let unstarted = Mutex::new(Some((commands, metadata, auditor)));
        Ok(Self { state, log, unstarted, health, updates, queries, member, core })
    }

    pub fn schema(&self) -> CollectionSchema {
        let (shards, facts) = (self.state.changelog.shards, self.state.changelog.registry.facts());
        CollectionSchema {
            direction: facts.direction.unwrap_or_default(),
            shards,
            contents: facts.contents,
        }
    }

    /// For the [`Updater`].
    pub fn log(&self) -> Arc<dyn Log> {
        self.log.clone()
    }

    /// Becomes the router of `pipeline`, which holds no shard yet, joins the group, and begins to
    /// restore the shards that it is given.
    pub fn start(
        &self,
        pipeline: &Pipeline,
        snapshots: Option<Snapshots>,
    ) -> Result<(), KafkaError> {
        let (commands, metadata, auditor) =
            self.unstarted.lock().take().expect("a node starts once");
        self.health.get_or_init(|| pipeline.health.clone());
        pipeline.shards.catalog().set_semantics(self.state.changelog.format().semantics());
        pipeline.queries.set_router(Arc::new(BarrierRouter(self.state.clone())));
        let cache =
            snapshots.map(|files| Cache::new(files, &self.state.changelog, &pipeline.shards));
        let follower = Follower::new(&self.state, &pipeline.shards, cache)?;
        self.core.spawn("follower", move |stop| follower.run(&commands, stop))?;
        let relay = Relay::new(&self.state, &pipeline.queries);
        self.core.spawn("relay", |stop| relay.run(stop))?;
        let (state, catalog) = (self.state.clone(), pipeline.shards.catalog().clone());
        let inspector = Inspector { state, catalog, metadata, auditor };
        self.core.spawn("inspector", |stop| inspector.run(stop))?;
        let state = self.state.clone();
        self.core.spawn("heartbeats", move |stop| {
            cluster::send_heartbeats(&state, stop);
            Ok(())
        })?;
        let state = self.state.clone();
        self.member.spawn("membership", move |stop| cluster::stay_in_group(&state, stop))?;
        // The writer begins at once, which ends any transaction that the last one left open.
        let (state, writer) = (self.state.clone(), pipeline.clone());
        self.updates.spawn("updates", move |stop| {
            ingress::write_updates(&state, &writer, stop);
            Ok(())
        })?;
        let (state, pipeline) = (self.state.clone(), pipeline.clone());
        self.queries.spawn("queries", move |stop| ingress::answer_queries(&state, &pipeline, stop))
    }

    /// Whether `--load` has, or may have, finished the file with this fingerprint on any node.
    pub fn was_loaded(&self, fingerprint: &str) -> bool {
        let facts = self.state.changelog.registry.facts();
        facts.loads_forgotten || facts.loaded.contains(fingerprint)
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), KafkaError> {
        let news = Facts { loaded: [fingerprint.to_owned()].into(), ..Facts::default() };
        self.state.changelog.record(news).map(drop)
    }

    /// Begins to read `updates`, and `queries` as soon as the node can answer.
    pub fn begin_serving(&self, updater: &Updater) {
        *self.state.updater.write() = Some(updater.clone());
        self.state.opened_at.get_or_init(SystemTime::now);
    }

    /// The node has its share of the shards and of the queries, and the brokers answer. Another
    /// node may now be stopped without a query waiting or being answered twice.
    pub fn is_ready(&self) -> bool {
        self.state.can_answer() && self.state.reads_queries.load(Ordering::Relaxed)
    }

    /// Stops reading `updates` and `queries`, answers what was read, and commits.
    ///
    /// The other nodes get the shards, and with them `updates`, before any query is waited for.
    /// This node's copies go on answering until the others serve them, or until
    /// [`close`](Self::close).
    pub fn stop_serving(&self) {
        self.updates.stop(self.patience());
        *self.state.updater.write() = None;
        self.member.stop(self.patience());
        self.queries.stop(self.patience());
    }

    /// Stops serving the shards, and saves their snapshots.
    pub fn close(&self) {
        self.stop_serving();
        self.core.stop(self.patience());
    }

    fn patience(&self) -> Duration {
        if self.state.changelog.barriers.are_answering() { PATIENCE } else { PATIENCE_IN_AN_OUTAGE }
    }
}
