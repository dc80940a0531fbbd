//! What a node knows of the others, and what follows from it for standby copies.
//!
//! Each node decides alone, from the announcements that it has heard. Nodes that disagree for a
//! moment match a shard twice or not at all, and the reducer mends both.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// How often a node announces itself, with standby copies and without.
pub(super) const QUICK_BEAT: Duration = Duration::from_millis(100);
pub(super) const SLOW_BEAT: Duration = Duration::from_secs(1);
/// A node that beats quickly is passed over once so many of this node's own announcements have come
/// back since its last. Counting them, and not time, keeps a slow broker from silencing every node.
/// They take less than the time after which a job is asked again, so the first repeat is answered.
const MISSED_BEATS: u64 = 4;
/// A node that was heard this recently is certainly alive.
const JUST_NOW: Duration = Duration::from_millis(350);
/// Any node is forgotten after this long. The first release announces itself every 2 s.
const GONE_AFTER: Duration = Duration::from_secs(5);

/// What a node says of itself, beside the shards that it claims.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Presence {
    pub copies: usize,
    pub serving: BTreeSet<u32>,
}

struct Peer {
    claimed: Vec<u32>,
    presence: Presence,
    heard_at: Instant,
    /// How many echoes had come by then.
    heard_after: u64,
}

impl Peer {
    fn keeps_standbys(&self) -> bool {
        self.presence.copies > 1
    }
}

pub(in crate::kafka) struct Peers {
    own: u64,
    /// How many of its own announcements this node has read.
    echoes: u64,
    others: HashMap<u64, Peer>,
}

impl Peers {
    pub(super) fn new(own: u64) -> Self {
        Self { own, echoes: 0, others: HashMap::new() }
    }

    /// The first release sends no presence, and serves what it claims.
    pub(super) fn hear(
        &mut self,
        node: u64,
        claimed: Vec<u32>,
        presence: Option<Presence>,
        now: Instant,
    ) {
        let alone = || Presence { copies: 1, serving: claimed.iter().copied().collect() };
        let presence = presence.unwrap_or_else(alone);
        self.others
            .insert(node, Peer { claimed, presence, heard_at: now, heard_after: self.echoes });
    }

    pub(super) fn hear_echo(&mut self) {
        self.echoes += 1;
    }

    pub(super) fn forget_the_gone(&mut self, now: Instant) {
        self.others.retain(|_, peer| now.duration_since(peer.heard_at) < GONE_AFTER);
    }

    pub(super) fn is_alone(&self) -> bool {
        self.others.is_empty()
    }

    /// Whether the group has finished dealing. It takes shards from their owners in one round and
    /// gives them away in the next, so a node's first assignment is often empty.
    pub(super) fn are_settled(&self, owned: &BTreeSet<u32>, shards: u32) -> bool {
        let owners = self.others.values().filter(|peer| !peer.claimed.is_empty()).count();
        let has_owner = |shard| owned.contains(&shard) || self.owner(shard).is_some();
        (!owned.is_empty() || owners >= shards as usize) && (0..shards).all(has_owner)
    }

    /// Whether this node is to stand by for a shard that another owns. `None` if none claims it.
    pub(super) fn is_standby(&self, shard: u32, copies: usize) -> Option<bool> {
        let owner = self.owner(shard)?;
        let rivals =
            self.others.iter().filter(|(node, peer)| **node != owner && peer.keeps_standbys());
        Some(rivals.filter(|(node, _)| self.outranks(**node, shard)).count() + 1 < copies)
    }

    /// Whether this node should match on a shard that it serves but does not own.
    pub(super) fn must_stand_in(&self, shard: u32) -> bool {
        !self.holders(shard).any(|(node, peer)| {
            peer.claimed.contains(&shard) || peer.keeps_standbys() && self.outranks(node, shard)
        })
    }

    pub(super) fn is_served(&self, shard: u32) -> bool {
        self.holders(shard).next().is_some()
    }

    /// Whether a shard has an owner that is certainly alive, and enough copies without this node's.
    pub(super) fn can_spare(&self, shard: u32, copies: usize, now: Instant) -> bool {
        let is_owner = |(_, peer): (_, &Peer)| {
            now.duration_since(peer.heard_at) < JUST_NOW && peer.claimed.contains(&shard)
        };
        self.holders(shard).any(is_owner) && self.holders(shard).count() >= copies
    }

    fn owner(&self, shard: u32) -> Option<u64> {
        let claimants = self.others.iter().filter(|(_, peer)| peer.claimed.contains(&shard));
        claimants.max_by_key(|(_, peer)| peer.heard_at).map(|(node, _)| *node)
    }

    fn holders(&self, shard: u32) -> impl Iterator<Item = (u64, &Peer)> {
        let peers = self.others.iter().map(|(node, peer)| (*node, peer));
        peers.filter(move |(_, peer)| {
            (!peer.keeps_standbys() || self.echoes - peer.heard_after < MISSED_BEATS)
                && peer.presence.serving.contains(&shard)
        })
    }

    /// Rendezvous hashing: every node ranks the others alike, and few ranks change when one leaves.
    fn outranks(&self, node: u64, shard: u32) -> bool {
        let rank = |node: u64| xxh3_64_with_seed(&node.to_be_bytes(), shard.into());
        rank(node) > rank(self.own)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What node `own` has heard from nodes 0 to 4, of which 0 owns the shard and all hold it.
    fn view(own: u64, shard: u32, now: Instant) -> Peers {
        let mut peers = Peers::new(own);
        for node in (0..5).filter(|&node| node != own) {
            let claimed = if node == 0 { vec![shard] } else { Vec::new() };
            peers.hear(node, claimed, Some(Presence { copies: 2, serving: [shard].into() }), now);
        }
        peers
    }

    #[test]
    fn each_shard_gets_its_standbys_and_no_more() {
        for (shard, copies) in (0..20).zip([1, 2, 3, 9].into_iter().cycle()) {
            let stands_by =
                |&own: &u64| view(own, shard, Instant::now()).is_standby(shard, copies).unwrap();
            assert_eq!((1..5).filter(stands_by).count(), (copies - 1).min(4));
        }
    }

    #[test]
    fn one_holder_stands_in_when_the_owner_falls_silent() {
        let stand_ins = |missed_beats| {
            let stands_in = |&own: &u64| {
                let mut peers = view(own, 3, Instant::now());
                peers.echoes = missed_beats;
                let others = peers.others.iter_mut().filter(|(node, _)| **node != 0);
                others.for_each(|(_, peer)| peer.heard_after = missed_beats);
                peers.must_stand_in(3)
            };
            (1..5).filter(stands_in).count()
        };
        assert_eq!([MISSED_BEATS - 1, MISSED_BEATS].map(stand_ins), [0, 1]);
    }

    #[test]
    fn an_empty_share_is_final_only_if_there_are_more_nodes_than_shards() {
        let mut peers = Peers::new(0);
        peers.hear(1, vec![0, 1], None, Instant::now());
        assert!(!peers.are_settled(&BTreeSet::new(), 2));
        assert!(!peers.are_settled(&[2].into(), 4));
        assert!(peers.are_settled(&[2].into(), 3));
        peers.hear(1, vec![0], None, Instant::now());
        peers.hear(2, vec![1], None, Instant::now());
        assert!(peers.are_settled(&BTreeSet::new(), 2));
    }
}
