//! Graphs made ready for a traversal: cut down to an alphabet, and with their twins found.
//!
//! Two vertices are *twins* if swapping them maps the graph to itself, as for the hydrogens of a
//! methyl group or the inner members of a clique. Twins get consecutive numbers, and a traversal
//! takes only the first unused one of a run, which spares it every other order of them.
//!
//! The matchers' finder of twins needs sorted rows first, and renumbering would then sort them
//! again. This one works on unsorted edges, so each graph is sorted once.

use foldhash::HashMap;

use crate::graph::dfs_code::{Alphabet, Link, LinkId, Step};
use crate::graph::{LabelId, Numbered};
use crate::matching::scramble;

/// A graph without the edges that its alphabet lacks, and the vertices that this leaves alone.
pub(crate) struct Host {
    /// Each edge from both its ends, and each loop once. Sorted by first end, link and other end.
    pub(super) arcs: Box<[Step]>,
    /// For each vertex, whether it is a twin of the one before.
    pub(super) follows_twin: Box<[bool]>,
    /// Which of the first 64 links it has, from the highest bit.
    pub(super) signature: u64,
}

/// An alphabet in the label numbers of this process.
#[derive(Default)]
pub(crate) struct LinkTable {
    /// With the reverse of each.
    links: HashMap<Link<LabelId>, (LinkId, LinkId)>,
}

impl LinkTable {
    pub fn new<L: Clone + Ord>(
        alphabet: &Alphabet<L>,
        number: impl Fn(&L) -> Option<LabelId>,
    ) -> Self {
        let mut table = Self::default();
        (0..alphabet.links().len() as u32).for_each(|id| table.add(alphabet, LinkId(id), &number));
        table
    }

    /// Adds one link of the alphabet, unless it has a label without a number.
    pub fn add<L: Clone + Ord>(
        &mut self,
        alphabet: &Alphabet<L>,
        id: LinkId,
        number: impl Fn(&L) -> Option<LabelId>,
    ) {
        if let Link { from: Some(from), to, label: Some(label), incoming } =
            alphabet.link(id).map(number)
            && to != Some(None)
        {
            let link = Link { from, to: to.flatten(), label, incoming };
            self.links.insert(link, (id, alphabet.reverse(id)));
        }
    }

    pub fn host(&self, graph: &Numbered) -> Host {
        let mut arcs = Vec::with_capacity(2 * graph.edges.len());
        for edge in &graph.edges {
            if let Some(&(link, reverse)) = self.links.get(&Link::of(edge, &graph.vertices)) {
                arcs.push(Step::new(edge.from, edge.to, link));
                if edge.from != edge.to {
                    arcs.push(Step::new(edge.to, edge.from, reverse));
                }
            }
        }
        Host::new(graph.vertices.len(), arcs)
    }
}

impl Host {
    fn new(vertices: usize, mut arcs: Vec<Step>) -> Self {
        let order = order_by_neighbourhood(vertices, &arcs);
        let mut numbers = vec![0; vertices];
        for (number, &(_, vertex)) in (0..).zip(&order) {
            numbers[vertex as usize] = number;
        }
        for arc in &mut arcs {
            (arc.from, arc.to) = (numbers[arc.from as usize], numbers[arc.to as usize]);
        }
        arcs.sort_unstable_by_key(|arc| sort_key(*arc));

        let mut follows_twin = vec![false; order.len()];
        let mut previous: &[Step] = &[];
        for (vertex, own) in arcs.chunk_by(|a, b| a.from == b.from).enumerate() {
            let looks_alike = vertex > 0 && order[vertex - 1].0 == order[vertex].0;
            follows_twin[vertex] = looks_alike && are_twins(previous, own);
            previous = own;
        }
        let bits = arcs.iter().filter_map(|arc| (1u64 << 63).checked_shr(arc.link.0));
        let signature = bits.fold(0, |signature, bit| signature | bit);
        Self { arcs: arcs.into(), follows_twin: follows_twin.into(), signature }
    }

    pub(super) fn vertices(&self) -> usize {
        self.follows_twin.len()
    }
}

fn sort_key(arc: Step) -> u128 {
    u128::from(arc.from) << 64 | u128::from(arc.link.0) << 32 | u128::from(arc.to)
}

/// The vertices that have an arc, sorted by a hash that twins share. A collision, or parallel
/// edges between twins, may hide some twins, which costs only time.
fn order_by_neighbourhood(vertices: usize, arcs: &[Step]) -> Vec<(u64, u32)> {
    let mut open = vec![None::<u64>; vertices];
    for arc in arcs {
        let neighbour = if arc.from == arc.to { 0 } else { scramble(arc.to.into()) };
        let hash = open[arc.from as usize].get_or_insert(0);
        *hash =
            hash.wrapping_add(neighbour).wrapping_add(scramble(u64::from(arc.link.0) + (1 << 32)));
    }
    // Twins that are joined have the same neighbours once each counts as its own.
    let closed =
        |vertex: u32| open[vertex as usize].map(|h| h.wrapping_add(scramble(vertex.into())));
    let mut hashes = open.clone();
    for arc in arcs.iter().filter(|arc| arc.from != arc.to && closed(arc.from) == closed(arc.to)) {
        hashes[arc.from as usize] = closed(arc.from);
    }
    let mut order: Vec<_> =
        hashes.into_iter().zip(0..).filter_map(|(hash, vertex)| Some((hash?, vertex))).collect();
    order.sort_unstable();
    order
}

/// Whether swapping two vertices turns the arcs of the first into those of the second.
fn are_twins(first: &[Step], second: &[Step]) -> bool {
    let (a, b) = (first[0].from, second[0].from);
    let swapped = |arc: &Step| {
        let to = if arc.to == a || arc.to == b { a + b - arc.to } else { arc.to };
        sort_key(Step::new(b, to, arc.link))
    };
    let is_in_second = |key| second.binary_search_by_key(&key, |arc| sort_key(*arc)).is_ok();
    first.len() == second.len() && first.iter().map(swapped).all(is_in_second)
}
