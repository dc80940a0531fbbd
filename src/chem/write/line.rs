//! Lays a structure out as one line of chains, branches and ring closures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt::Write;

use smallvec::SmallVec;

use crate::chem::structure::{BondAdjacency, Neighbour};

/// A molecule as text.
pub(crate) struct MoleculeText {
    pub text: String,
    /// False if a stereo mark could not be written, and is left unspecified.
    pub keeps_stereo: bool,
}

/// The order in which atoms are written.
#[derive(Clone, Copy)]
pub enum AtomOrder {
    DepthFirst,
    /// Keeps the atoms' numbers, at the price of more ring closures.
    InOrder,
}

/// An atom in its turn, with the link to the atom that it hangs from.
type Placement = (u32, Option<Neighbour>);

/// An atom that is about to be written.
pub(super) struct Turn<'a> {
    pub atom: u32,
    parent: Option<Neighbour>,
    links: &'a [Neighbour],
    /// By bond, when the atom that it leads to is written. `None` for a ring closure.
    turns: &'a [Option<u32>],
}

impl Turn<'_> {
    pub fn is_first(&self) -> bool {
        self.parent.is_none()
    }

    pub fn ring_closures(&self) -> usize {
        self.links.iter().filter(|link| self.turns[link.bond as usize].is_none()).count()
    }

    /// In the order in which the line names them: its parent, its ring closures, and its branches.
    pub fn neighbours(&self) -> SmallVec<[u32; 4]> {
        let mut links = SmallVec::<[Neighbour; 4]>::from_slice(self.links);
        let parent = self.parent.map(|parent| parent.bond);
        links.sort_by_key(|link| (Some(link.bond) != parent, self.turns[link.bond as usize]));
        links.iter().map(|link| link.atom).collect()
    }
}

/// `bond` spells a bond, by its number, as seen from one of its ends.
pub(super) fn write(
    adjacency: &BondAdjacency,
    walk: AtomOrder,
    mut atom: impl FnMut(&mut String, &Turn),
    bond: impl Fn(u32, u32) -> &'static str,
) -> String {
    let steps = match walk {
        AtomOrder::DepthFirst => depth_first(adjacency),
        AtomOrder::InOrder => in_order(adjacency),
    };
    let mut children = vec![0_u32; adjacency.atoms()];
    let mut turns = vec![None; adjacency.bonds()];
    for (turn, parent) in (0..).zip(&steps).filter_map(|(turn, step)| Some((turn, step.1?))) {
        children[parent.atom as usize] += 1;
        turns[parent.bond as usize] = Some(turn);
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
            text.push_str(bond(parent.bond, parent.atom));
        } else if !text.is_empty() {
            text.push('.');
        }
        let links = adjacency.of(current);
        atom(&mut text, &Turn { atom: current, parent, links, turns: &turns });
        for link in links.iter().filter(|link| turns[link.bond as usize].is_none()) {
            let (number, opens) = rings.number(link.bond);
            if opens {
                text.push_str(bond(link.bond, current));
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
