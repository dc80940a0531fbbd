//! Keeps a search from trying a pattern's interchangeable parts in every order.
//!
//! If a symmetry of the pattern takes vertex `a` to `b`, then of the matches that differ only by
//! it, one has `a` on the lower vertex, and the search may insist on that. Then `a` is held still,
//! and the symmetries that remain give more such orders (Grochow and Kellis). Symmetries are
//! guessed by colour refinement and then checked, so missing one costs time but never a match.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::query::{Precedence, QueryAdjacency, QueryVertex};

/// About how many edges may be visited in all: a few milliseconds' worth.
const EFFORT: usize = 1_000_000;

impl QueryAdjacency {
    pub(in crate::matching) fn precedence(&self) -> &Precedence {
        self.precedence.get_or_init(|| break_symmetries(&self.nodes))
    }
}

fn break_symmetries(nodes: &[QueryVertex]) -> Precedence {
    let strands = nodes.iter().flat_map(|node| &node.links).map(|link| link.strands.len());
    let mut refiner =
        ColourRefiner { nodes, round: nodes.len() + strands.sum::<usize>(), effort: 0 };
    let mut precedence = vec![Vec::new(); nodes.len()];
    let mut colours: Vec<u64> = nodes.iter().map(|n| hash((n.rule, &n.loops, n.is_leaf))).collect();
    refiner.refine(&mut colours);
    for first in (0..nodes.len()).filter(|&vertex| !nodes[vertex].is_leaf) {
        let alike: Vec<_> =
            (first + 1..nodes.len()).filter(|&v| colours[v] == colours[first]).collect();
        if alike.is_empty() || refiner.effort > EFFORT {
            continue;
        }
        let held = refiner.single_out(&colours, first);
        for other in alike {
            if refiner.effort <= EFFORT && refiner.finds_symmetry(&colours, &held, first, other) {
                precedence[first].push((other as u32, true));
                precedence[other].push((first as u32, false));
            }
        }
        colours = held;
    }
    precedence
}

struct ColourRefiner<'a> {
    nodes: &'a [QueryVertex],
    /// The effort of recolouring every vertex once.
    round: usize,
    effort: usize,
}

impl ColourRefiner<'_> {
    /// Recolours vertices by their neighbours' colours, until no more can be told apart.
    fn refine(&mut self, colours: &mut Vec<u64>) {
        let mut distinct = 0;
        while self.effort <= EFFORT {
            let recolour = |(node, &own): (&QueryVertex, &u64)| {
                let links =
                    node.links.iter().map(|l| hash((&l.strands, colours[l.other as usize])));
                hash((own, links.fold(0, u64::wrapping_add)))
            };
            *colours = self.nodes.iter().zip(&*colours).map(recolour).collect();
            self.effort += self.round;
            let now = colours.iter().collect::<foldhash::HashSet<_>>().len();
            if now <= std::mem::replace(&mut distinct, now) {
                break;
            }
        }
    }

    fn single_out(&mut self, colours: &[u64], vertex: usize) -> Vec<u64> {
        let mut colours = colours.to_vec();
        colours[vertex] = hash((colours[vertex], "singled out"));
        self.refine(&mut colours);
        colours
    }

    /// Whether a symmetry takes `first` to `other` and moves no earlier vertex but leaves.
    fn finds_symmetry(&mut self, base: &[u64], held: &[u64], first: usize, other: usize) -> bool {
        let mut before = held.to_vec();
        let mut after = self.single_out(base, other);
        while self.effort <= EFFORT {
            let Some(image) = pair_up(&before, &after) else { return false };
            let Some(broken) = (0..image.len()).find(|&vertex| !self.preserves(&image, vertex))
            else {
                let stays = |vertex: usize| self.nodes[vertex].is_leaf || image[vertex] == vertex;
                return image[first] == other && (0..first).all(stays);
            };
            // Some guess near the broken vertex was wrong: commit to one, and let it guide the
            // rest.
            let near = self.nodes[broken].links.iter().map(|link| link.other as usize);
            let is_open = |&v: &usize| {
                self.effort += before.len() / 16;
                before.iter().filter(|&&colour| colour == before[v]).count() > 1
            };
            let Some(open) = std::iter::once(broken).chain(near).find(is_open) else {
                return false;
            };
            before = self.single_out(&before, open);
            after = self.single_out(&after, image[open]);
        }
        false
    }

    fn preserves(&self, image: &[usize], vertex: usize) -> bool {
        let (from, to) = (&self.nodes[vertex], &self.nodes[image[vertex]]);
        (from.rule, &from.loops, from.is_leaf) == (to.rule, &to.loops, to.is_leaf)
            && from.links.len() == to.links.len()
            && from.links.iter().all(|link| {
                let other = image[link.other as usize] as u32;
                let found = to.links.binary_search_by_key(&other, |link| link.other);
                found.is_ok_and(|place| to.links[place].strands == link.strands)
            })
    }
}

/// A permutation that takes each vertex to one with its colour, moving as few as it can.
fn pair_up(before: &[u64], after: &[u64]) -> Option<Vec<usize>> {
    let moved = |colours: &[u64]| {
        let mut moved: Vec<_> = (0..before.len()).filter(|&v| before[v] != after[v]).collect();
        moved.sort_by_key(|&vertex| colours[vertex]);
        moved
    };
    let mut image: Vec<usize> = (0..before.len()).collect();
    for (from, to) in moved(before).into_iter().zip(moved(after)) {
        image[from] = (before[from] == after[to]).then_some(to)?;
    }
    Some(image)
}

fn hash(value: impl std::hash::Hash) -> u64 {
    FixedState::default().hash_one(value)
}
