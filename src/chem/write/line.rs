//! Lays a structure out as one line of chains, branches and ring closures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt::Write;

use crate::chem::structure::{Bond, BondAdjacency, Neighbour, Structure};

/// The order in which atoms are written.
#[derive(Clone, Copy)]
pub enum AtomOrder {
    DepthFirst,
    /// Keeps the atoms' numbers, at the price of more ring closures.
    InOrder,
}

/// An atom in its turn, with the link to the atom that it hangs from.
type Placement = (u32, Option<Neighbour>);

/// `bond` spells a bond as seen from one of its ends.
pub(super) fn write(
    structure: &Structure,
    walk: AtomOrder,
    mut atom: impl FnMut(&mut String, u32),
    bond: impl Fn(&Bond, u32) -> &'static str,
) -> String {
    let adjacency = structure.adjacency();
    let steps = match walk {
        AtomOrder::DepthFirst => depth_first(&adjacency),
        AtomOrder::InOrder => in_order(&adjacency),
    };
    let mut children = vec![0_u32; adjacency.atoms()];
    let mut in_tree = vec![false; adjacency.bonds()];
    for parent in steps.iter().filter_map(|step| step.1) {
        children[parent.atom as usize] += 1;
        in_tree[parent.bond as usize] = true;
    }
    let mut rings = RingNumbers { of_bond: vec![0; adjacency.bonds()], ..RingNumbers::default() };
    let (mut text, mut branches) = (String::new(), Vec::new());
    for (current, parent) in steps {
        if let Some(parent) = parent {
            if branches.pop_if(|open| *open == parent.atom).is_some() {
                text.push(')');
            }
            children[parent.atom as usize] -= 1;
            if children[parent.atom as usize] > 0 {
                branches.push(parent.atom);
                text.push('(');
            }
            text.push_str(bond(structure.bond(parent.bond), parent.atom));
        } else if !text.is_empty() {
            text.push('.');
        }
        atom(&mut text, current);
        for link in adjacency.of(current).iter().filter(|link| !in_tree[link.bond as usize]) {
            let (number, opens) = rings.number(link.bond);
            if opens {
                text.push_str(bond(structure.bond(link.bond), current));
            }
            _ = match number {
                ..10 => write!(text, "{number}"),
                10..100 => write!(text, "%{number}"),
                _ => write!(text, "%({number})"),
            };
        }
        rings.release();
    }
    text
}

fn depth_first(adjacency: &BondAdjacency) -> Vec<Placement> {
    let mut steps = Vec::with_capacity(adjacency.atoms());
    let mut written = vec![false; adjacency.atoms()];
    let mut pending: Vec<Placement> =
        (0..adjacency.atoms() as u32).rev().map(|it| (it, None)).collect();
    while let Some((atom, parent)) = pending.pop() {
        if !std::mem::replace(&mut written[atom as usize], true) {
            steps.push((atom, parent));
            let links = adjacency.of(atom).iter().rev();
            pending
                .extend(links.map(|link| (link.atom, Some(Neighbour { atom, bond: link.bond }))));
        }
    }
    steps
}

/// Hangs each atom from its latest neighbour on the open path, or starts anew if there is none.
fn in_order(adjacency: &BondAdjacency) -> Vec<Placement> {
    let mut path: Vec<u32> = Vec::new();
    let step = |atom| {
        let on_path = |link: &&Neighbour| path.binary_search(&link.atom).is_ok();
        let parent =
            adjacency.of(atom).iter().filter(on_path).max_by_key(|link| link.atom).copied();
        path.truncate(parent.map_or(0, |parent| path.partition_point(|&it| it <= parent.atom)));
        path.push(atom);
        (atom, parent)
    };
    (0..adjacency.atoms() as u32).map(step).collect()
}

#[derive(Default)]
struct RingNumbers {
    /// 0 until the bond's ring is opened.
    of_bond: Vec<u32>,
    highest: u32,
    free: BinaryHeap<Reverse<u32>>,
    just_closed: Vec<Reverse<u32>>,
}

impl RingNumbers {
    /// The number of a ring closure, and whether this is its first end.
    fn number(&mut self, bond: u32) -> (u32, bool) {
        let number = &mut self.of_bond[bond as usize];
        let opens = *number == 0;
        if opens {
            *number = self.free.pop().map_or(self.highest + 1, |lowest| lowest.0);
            self.highest = self.highest.max(*number);
        } else {
            self.just_closed.push(Reverse(*number));
        }
        (*number, opens)
    }

    /// Numbers are reused from the next atom on, since `C11` confuses some readers.
    fn release(&mut self) {
        self.free.extend(self.just_closed.drain(..));
    }
}
