//! One node of a service on Kafka.
//!
//! Its life: [`Node::connect`], [`Node::start`], any `--load`, [`Node::open_doors`], and at the end
//! [`Node::close_doors`] and [`Node::shutdown`]. All of them may block.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, SystemTime};

use parking_lot::{Mutex, RwLock};
use rdkafka::consumer::BaseConsumer;

use super::cache::Cache;
use super::collection::{Collection, Wanted};
use super::connection::Connection;
use super::crew::{Alarm, Crew};
use super::fence::Fences;
use super::follower::{Command, Follower, Holdings};
use super::log::{self, TopicLog};
use super::monitor::{self, Positions};
use super::outbox::Outbox;
use super::registry::Facts;
use super::relay::{Address, FencingRouter, Relay};
use super::reporter::Reporter;
use super::{KafkaError, KafkaSettings, membership, queries, telemetry, updates};
use crate::actors::{Log, Pipeline, Updater};
use crate::graph::{Contents, Direction};
use crate::store::Snapshots;

/// How long each step of stopping may take, if the brokers answer and if they do not.
const PATIENCE: Duration = Duration::from_secs(20);
const PATIENCE_IN_AN_OUTAGE: Duration = Duration::from_secs(2);

/// What the threads of a node share.
pub(super) struct Shared {
    pub connection: Connection,
    pub collection: Collection,
    pub outbox: Outbox,
    pub fences: Fences,
    pub address: Address,
    pub follower: mpsc::Sender<Command>,
    pub holdings: RwLock<Holdings>,
    /// Whether the group has made this node the one that reads `updates`.
    pub writes_updates: AtomicBool,
    /// Present while the doors are open.
    pub updater: RwLock<Option<Updater>>,
    pub query_positions: Positions,
    pub update_positions: Positions,
    opened_at: OnceLock<SystemTime>,
}

impl Shared {
    /// The doors are open, and the shards have all that was written before they opened.
    pub fn is_ready(&self) -> bool {
        let times = self.opened_at.get().copied().zip(self.holdings.read().current_at);
        times.is_some_and(|(opened, current)| current >= opened) && self.fences.are_answering()
    }
}

pub(crate) struct Node {
    shared: Arc<Shared>,
    log: Arc<TopicLog>,
    /// What [`start`](Self::start) hands to the threads.
    unstarted: Mutex<Option<(mpsc::Receiver<Command>, BaseConsumer<Reporter>)>>,
    alarm: Alarm,
    update_door: Crew,
    query_door: Crew,
    member: Crew,
    core: Crew,
}

impl Node {
    /// Creates the topics that are absent, and checks `wanted` against the collection.
    pub fn connect(settings: &KafkaSettings, wanted: Wanted) -> Result<Self, KafkaError> {
        let connection = Connection::new(settings)?;
        let inquirer = connection.reach()?;
        let outbox = Outbox::new(&connection, &[])?;
        let collection = Collection::open(&connection, &inquirer, &outbox, wanted)?;
        let alarm = Alarm::new(None);
        let [update_door, query_door, member, core] = std::array::from_fn(|_| Crew::new(&alarm));
        let (follower, commands) = mpsc::channel();
        let shared = Arc::new(Shared {
            fences: Fences::start(&connection, collection.shards, &core)?,
            address: Address::random(collection.partials_partitions),
            connection,
            collection,
            outbox,
            follower,
            holdings: RwLock::default(),
            writes_updates: AtomicBool::new(false),
            updater: RwLock::default(),
            query_positions: Positions::default(),
            update_positions: Positions::default(),
            opened_at: OnceLock::new(),
        });
        let (appends, queue) = mpsc::channel();
        let log = Arc::new(TopicLog { shared: shared.clone(), appends });
        let unstarted = Mutex::new(Some((commands, inquirer)));
        let node = Self { shared, log, unstarted, alarm, update_door, query_door, member, core };
        let shared = node.shared.clone();
        node.core.spawn("log", move |stop| log::run(&shared, &queue, stop))?;
        Ok(node)
    }

    pub fn shards(&self) -> u32 {
        self.shared.collection.shards
    }

    pub fn direction(&self) -> Direction {
        self.shared.collection.direction
    }

    pub fn contents(&self) -> Option<Contents> {
        self.shared.collection.registry.facts().contents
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
        let (commands, inquirer) = self.unstarted.lock().take().expect("a node starts once");
        telemetry::register();
        pipeline.set_router(Arc::new(FencingRouter(self.shared.clone())));
        let cache = snapshots.map(|files| Cache::start(files, &self.shared.collection, &self.core));
        let follower = Follower::new(&self.shared, pipeline, cache.transpose()?)?;
        self.core.spawn("follower", move |stop| follower.run(&commands, stop))?;
        let relay = Relay::new(&self.shared, pipeline);
        self.core.spawn("relay", |stop| relay.run(stop))?;
        let (shared, catalog) = (self.shared.clone(), pipeline.catalog().clone());
        self.core.spawn("monitor", move |stop| monitor::run(&shared, &catalog, &inquirer, stop))?;
        let shared = self.shared.clone();
        self.member.spawn("membership", move |stop| membership::run(&shared, stop))?;
        // The writer begins at once, which ends any transaction that the last one left open.
        let (shared, limits) = (self.shared.clone(), *pipeline.limits());
        self.update_door.spawn("updates", move |stop| updates::run(&shared, &limits, stop))?;
        let (shared, pipeline) = (self.shared.clone(), pipeline.clone());
        self.query_door.spawn("queries", move |stop| queries::run(&shared, &pipeline, stop))
    }

    /// Whether `--load` has finished the file with this fingerprint, on any node.
    pub fn was_loaded(&self, fingerprint: &str) -> bool {
        self.shared.collection.registry.facts().loaded.contains(fingerprint)
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), KafkaError> {
        let facts = Facts { loaded: [fingerprint.to_owned()].into(), ..Facts::default() };
        self.shared.collection.registry.propose(&self.shared.outbox, facts).map(drop)
    }

    /// Begins to read `updates`, and `queries` as soon as the node is ready.
    pub fn open_doors(&self, updater: &Updater) {
        *self.shared.updater.write() = Some(updater.clone());
        self.shared.opened_at.get_or_init(SystemTime::now);
    }

    /// The doors are open, no shard is being restored, and the brokers answer.
    pub fn is_ready(&self) -> bool {
        self.shared.is_ready()
    }

    /// Resolves if one of the node's threads fails. The service must then exit.
    pub async fn failed(&self) -> Arc<KafkaError> {
        let mut alarm = self.alarm.subscribe();
        let raised = alarm.wait_for(Option::is_some).await.ok().and_then(|error| error.clone());
        raised.expect("the node holds the sender")
    }

    /// Stops reading `updates` and `queries`, answers what was read, and commits.
    ///
    /// The other nodes get the shards, and with them `updates`, before any query is waited for.
    /// This node's copies go on answering until [`shutdown`](Self::shutdown).
    pub fn close_doors(&self) {
        self.update_door.dismiss(self.patience());
        self.shared.writes_updates.store(false, Ordering::Relaxed);
        *self.shared.updater.write() = None;
        self.member.dismiss(self.patience());
        self.query_door.dismiss(self.patience());
    }

    /// Stops serving the shards, and saves their snapshots.
    pub fn shutdown(&self) {
        self.close_doors();
        self.core.dismiss(self.patience());
    }

    fn patience(&self) -> Duration {
        if self.shared.fences.are_answering() { PATIENCE } else { PATIENCE_IN_AN_OUTAGE }
    }
}
