//! Bit-parallel roots: one search that makes hubs of a vertex and 64 of its neighbours.
//!
//! A neighbour of the root is one hop nearer to a vertex than the root is, or level with it, or one
//! hop farther. So the hops to the root and two words of bits give all 65 distances. This needs
//! edges that go both ways, so only undirected networks have roots.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::FAR;
use crate::network::topology::Lists;

/// Roots are stored in groups, so that one vector instruction serves a group.
const LANES: usize = 8;

/// The hops to a root in another component. Two of these still add up within 16 bits, and to more
/// than any two real distances.
const UNREACHED: u16 = i16::MAX as u16;
const DEEPEST: u16 = UNREACHED / 2 - 2;

/// How one vertex stands to a group of roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::network) struct RootGroup {
    hops: [u16; LANES],
    /// The root's chosen neighbours that are one hop nearer to the vertex than the root is.
    nearer: [u64; LANES],
    /// Those that are as far from it as the root is, and perhaps some that are nearer.
    level: [u64; LANES],
}

impl RootGroup {
    #[inline(always)]
    fn through(&self, other: &Self, lane: usize) -> u32 {
        let (near, far) = (self.nearer[lane], other.nearer[lane]);
        let saves_two = near & far;
        let saves_one = saves_two | (near & other.level[lane]) | (self.level[lane] & far);
        let hops = u64::from(self.hops[lane]) + u64::from(other.hops[lane]);
        (hops - u64::from(saves_two != 0) - u64::from(saves_one != 0)) as u32
    }

    /// At least `UNREACHED` if no root of the group reaches both vertices.
    #[inline(always)]
    fn bound(&self, other: &Self) -> u32 {
        // A plain loop, since an iterator's `fold` may not be inlined into the vector code.
        let mut best = FAR;
        for lane in 0..LANES {
            best = best.min(self.through(other, lane));
        }
        best
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::network) struct Roots {
    pub groups_per_vertex: usize,
    pub groups: Vec<RootGroup>,
    /// Whether each vertex is a root or a chosen neighbour. Empty if there are no roots.
    pub covered: Vec<u8>,
}

/// A root and its chosen neighbours.
struct Cluster {
    root: u32,
    neighbours: Vec<u32>,
}

#[derive(Clone, Copy)]
struct ClusterReach {
    nearer: u64,
    level: u64,
}

impl Roots {
    /// Makes as many groups as fit in `budget` bytes, up to `most_groups`. A network too long for
    /// 16-bit hops gets none, and would gain little from them.
    pub fn build(edges: &Lists, most_groups: usize, budget: usize) -> Self {
        let vertices = edges.len();
        let fitting = budget.saturating_sub(vertices) / (vertices.max(1) * size_of::<RootGroup>());
        let groups_per_vertex = most_groups.min(fitting);
        if groups_per_vertex == 0 {
            return Self::default();
        }
        let (clusters, covered) = choose_clusters(edges, groups_per_vertex * LANES);
        let blank = RootGroup { hops: [UNREACHED; LANES], ..Zeroable::zeroed() };
        let groups = parking_lot::Mutex::new(vec![blank; vertices * groups_per_vertex]);
        let all_fit = clusters.par_iter().enumerate().all(|(root, cluster)| {
            let Some((hops, standings)) = search(edges, cluster) else { return false };
            let mut groups = groups.lock();
            let column = groups.iter_mut().skip(root / LANES).step_by(groups_per_vertex);
            for ((group, hops), standing) in column.zip(hops).zip(standings) {
                group.hops[root % LANES] = hops;
                group.nearer[root % LANES] = standing.nearer;
                group.level[root % LANES] = standing.level;
            }
            true
        });
        if !all_fit {
            return Self::default();
        }
        Self { groups_per_vertex, groups: groups.into_inner(), covered }
    }

    pub fn len(&self) -> usize {
        self.groups_per_vertex * LANES
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.groups.as_slice()) + self.covered.len()
    }

    #[inline]
    pub fn covers(&self, vertex: u32) -> bool {
        self.covered.get(vertex as usize) == Some(&1)
    }

    #[inline(always)]
    pub(super) fn of(&self, vertex: u32) -> &[RootGroup] {
        &self.groups[vertex as usize * self.groups_per_vertex..][..self.groups_per_vertex]
    }

    /// The fewest hops between two vertices by way of a covered vertex.
    #[inline(always)]
    pub fn bound(&self, one: u32, other: u32) -> u32 {
        let mut best = FAR;
        for (one, other) in self.of(one).iter().zip(self.of(other)) {
            best = best.min(one.bound(other));
        }
        if best < u32::from(UNREACHED) { best } else { FAR }
    }

    /// Whether `bound(one, other) <= hops`, found without reading groups that are not needed.
    #[inline(always)]
    pub fn join_within(&self, one: u32, other: u32, hops: u32) -> bool {
        let hops = hops.min(u32::from(UNREACHED) - 1);
        for (one, other) in self.of(one).iter().zip(self.of(other)) {
            if one.bound(other) <= hops {
                return true;
            }
        }
        false
    }

    pub fn hops_to(&self, root: usize, vertex: u32) -> Option<u32> {
        let hops = self.of(vertex)[root / LANES].hops[root % LANES];
        (hops != UNREACHED).then_some(hops.into())
    }

    /// The fewest hops between two vertices that `root` reaches, by way of it or its neighbours.
    /// This is at most two less than the sum of their hops to the root.
    pub fn through(&self, root: usize, one: u32, other: u32) -> u32 {
        self.of(one)[root / LANES].through(&self.of(other)[root / LANES], root % LANES)
    }
}

/// Takes the most important vertices that are still free, each with its best free neighbours.
fn choose_clusters(edges: &Lists, most: usize) -> (Vec<Cluster>, Vec<u8>) {
    let mut covered = vec![0; edges.len()];
    let mut clusters = Vec::new();
    for root in 0..edges.len() as u32 {
        if clusters.len() == most {
            break;
        }
        if std::mem::replace(&mut covered[root as usize], 1) == 0 {
            let free = edges.of(root).iter().copied().filter(|&next| covered[next as usize] == 0);
            let neighbours: Vec<_> = free.take(u64::BITS as usize).collect();
            neighbours.iter().for_each(|&next| covered[next as usize] = 1);
            clusters.push(Cluster { root, neighbours });
        }
    }
    (clusters, covered)
}

/// One breadth-first pass. When a vertex is taken from the queue, `nearer` is final for its whole
/// layer and `level` for the layer before, so one look at each edge is enough.
fn search(edges: &Lists, cluster: &Cluster) -> Option<(Vec<u16>, Vec<ClusterReach>)> {
    let mut hops = vec![UNREACHED; edges.len()];
    let mut standings = vec![ClusterReach { nearer: 0, level: 0 }; edges.len()];
    for (bit, &neighbour) in cluster.neighbours.iter().enumerate() {
        standings[neighbour as usize].nearer = 1 << bit;
    }
    hops[cluster.root as usize] = 0;
    let mut queue = vec![cluster.root];
    let mut head = 0;
    while let Some(&vertex) = queue.get(head) {
        head += 1;
        let depth = hops[vertex as usize];
        if depth == DEEPEST {
            return None;
        }
        let ClusterReach { nearer, mut level } = standings[vertex as usize];
        for &next in edges.of(vertex) {
            let next_depth = &mut hops[next as usize];
            if *next_depth == UNREACHED {
                *next_depth = depth + 1;
                queue.push(next);
            }
            let next = &mut standings[next as usize];
            let all_if = |condition: bool| u64::from(condition).wrapping_neg();
            level |= next.level & all_if(*next_depth < depth);
            level |= next.nearer & all_if(*next_depth == depth);
            next.nearer |= nearer & all_if(*next_depth > depth);
        }
        standings[vertex as usize].level = level;
    }
    Some((hops, standings))
}
