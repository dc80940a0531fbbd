//! What the threads of a node share.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::SystemTime;

use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};

use super::command::Command;
use super::peers::Peers;
use crate::actors::Updater;
use crate::kafka::changelog::Changelog;

/// For each partition of a topic of requests, the first offset that this node has not finished.
pub(in crate::kafka) type Positions = Mutex<BTreeMap<u32, i64>>;

/// Where a node reads its replies.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::kafka) struct NodeAddress {
    pub node: u64,
    pub partition: u32,
}

/// What the other threads may know of the follower.
#[derive(Default)]
pub(in crate::kafka) struct Holdings {
    /// The shards that are restored here.
    pub serving: BTreeSet<u32>,
    /// Those of `serving` that the group has given to this node.
    pub claimed: Vec<u32>,
    /// Those of `serving` that this node matches on. For the others it stands by.
    pub answering: BTreeSet<u32>,
    /// The shards have the updates acknowledged before this time. `None` until the node has its
    /// share, and while it restores a shard that no other node serves.
    pub current_at: Option<SystemTime>,
}

pub(in crate::kafka) struct NodeState {
    pub changelog: Arc<Changelog>,
    pub address: NodeAddress,
    pub follower: mpsc::Sender<Command>,
    pub holdings: RwLock<Holdings>,
    pub peers: Mutex<Peers>,
    /// Whether the group has made this node the one that reads `updates`.
    pub writes_updates: AtomicBool,
    /// The node has left the group, and keeps its shards only until others have them.
    pub is_leaving: AtomicBool,
    /// Present while the node takes requests.
    pub updater: RwLock<Option<Updater>>,
    pub opened_at: OnceLock<SystemTime>,
    /// The node has had its share of the partitions of `queries`.
    pub reads_queries: AtomicBool,
    pub query_positions: Positions,
    pub update_positions: Positions,
}

impl NodeState {
    pub fn new(changelog: Arc<Changelog>, follower: mpsc::Sender<Command>) -> Self {
        let partition = fastrand::u32(..changelog.partials_partitions);
        let address = NodeAddress { node: fastrand::u64(..), partition };
        Self {
            peers: Mutex::new(Peers::new(address.node)),
            changelog,
            address,
            follower,
            holdings: RwLock::default(),
            writes_updates: AtomicBool::new(false),
            is_leaving: AtomicBool::new(false),
            updater: RwLock::default(),
            opened_at: OnceLock::new(),
            reads_queries: AtomicBool::new(false),
            query_positions: Positions::default(),
            update_positions: Positions::default(),
        }
    }

    /// How many nodes this one wants each shard on. One that is leaving stands by for none.
    pub fn copies(&self) -> usize {
        let copies = self.changelog.connection.settings.copies;
        if self.is_leaving.load(Ordering::Relaxed) { 1 } else { copies.into() }
    }

    /// The node takes requests, and its shards have all that was written before it began to.
    pub fn can_answer(&self) -> bool {
        let times = self.opened_at.get().copied().zip(self.holdings.read().current_at);
        times.is_some_and(|(opened, current)| current >= opened)
            && self.changelog.barriers.are_answering()
    }

    /// Has the follower told where the `graphs` topic ends now, if the brokers answer.
    pub fn request_heartbeat(&self) {
        let (follower, at) = (self.follower.clone(), SystemTime::now());
        let tell =
            move |barrier: &_| _ = follower.send(Command::Heartbeat(Clone::clone(barrier), at));
        self.changelog.barriers.after(tell);
    }
}
