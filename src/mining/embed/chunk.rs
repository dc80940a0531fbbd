//! The groups in which graphs are traversed.

use super::Host;
use crate::graph::dfs_code::LinkId;
use crate::graph::ones;

/// A set of the graphs of one chunk, as a bit for each.
pub(crate) type GraphSet = u64;

/// The positions of the graphs in a set.
pub(crate) fn each(graphs: GraphSet) -> impl Iterator<Item = usize> {
    ones(graphs).map(|position| position as usize)
}

/// Bounds the time that it takes to load a chunk, which cannot be interrupted.
const MOST_ARCS: usize = 1 << 18;

/// Up to 64 graphs that are traversed together.
#[derive(Default)]
pub(crate) struct HostChunk {
    pub(super) hosts: Vec<Host>,
    members: Vec<u32>,
    pub(super) most_vertices: usize,
    /// The links that some graph has, in order, each with those graphs.
    pub(super) links: Vec<(LinkId, GraphSet)>,
}

impl HostChunk {
    /// Deals graphs, each with a number of the caller's, into chunks. Graphs of like size go
    /// together, so that a large one does not slow down small ones. So do graphs with like edges:
    /// they hold the same patterns, which makes blocks fewer and fuller.
    pub fn deal(mut hosts: Vec<(u32, Host)>) -> impl Iterator<Item = Self> + Send {
        let words = |host: &Host| host.vertices().div_ceil(64).min(3);
        hosts.retain(|(_, host)| host.vertices() > 0);
        hosts.sort_by_cached_key(|(_, host)| (words(host), host.signature));
        let mut hosts = hosts.into_iter().peekable();
        std::iter::from_fn(move || {
            let is_large = words(&hosts.peek()?.1) > 2;
            let (mut chunk, mut arcs) = (Self::default(), 0);
            while chunk.hosts.len() < GraphSet::BITS as usize
                && arcs < MOST_ARCS
                && let Some((member, host)) = hosts.next_if(|(_, h)| (words(h) > 2) == is_large)
            {
                arcs += host.arcs.len();
                chunk.most_vertices = chunk.most_vertices.max(host.vertices());
                chunk.members.push(member);
                chunk.hosts.push(host);
            }
            chunk.list_links();
            Some(chunk)
        })
    }

    /// The caller's number for each of its graphs.
    pub fn members(&self) -> &[u32] {
        &self.members
    }

    /// A bound on the ids of its links.
    pub(super) fn link_bound(&self) -> usize {
        self.links.last().map_or(0, |(link, _)| link.index() + 1)
    }

    fn list_links(&mut self) {
        let mut holders = foldhash::HashMap::<LinkId, GraphSet>::default();
        for (position, host) in self.hosts.iter().enumerate() {
            for arc in &host.arcs {
                *holders.entry(arc.link).or_default() |= 1 << position;
            }
        }
        self.links = holders.into_iter().collect();
        self.links.sort_unstable();
    }
}
