//! Pairs atoms along bonds: a maximum matching, found greedily and mended by Edmonds' algorithm.
//!
//! The greedy pass is all that most molecules need. Mending must shrink odd cycles, because
//! five-membered rings make molecules non-bipartite.

use super::Budget;
use crate::chem::error::ChemError;
use crate::chem::structure::BondAdjacency;

const NONE: u32 = u32::MAX;

/// How much an atom wants a partner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    Optional,
    Required,
}

pub(super) struct Mates(Vec<u32>);

impl Mates {
    pub fn of(&self, atom: u32) -> Option<u32> {
        Some(self.0[atom as usize]).filter(|&mate| mate != NONE)
    }

    fn join(&mut self, one: u32, other: u32) {
        self.0[one as usize] = other;
        self.0[other as usize] = one;
    }
}

/// Pairs as many atoms as it can along the `open` bonds, those that require it first.
pub(super) fn pair_up(
    adjacency: &BondAdjacency,
    open: &[bool],
    needs: &[Need],
    budget: &mut Budget,
) -> Result<Mates, ChemError> {
    let mut mates = Mates(vec![NONE; needs.len()]);
    let partners = |atom: u32, least: Need| {
        let links = adjacency.of(atom).iter().filter(|link| open[link.bond as usize]);
        links.map(|link| link.atom).filter(move |&other| needs[other as usize] >= least)
    };
    let atoms =
        |need: Need| (0..needs.len() as u32).filter(move |&atom| needs[atom as usize] == need);
    for atom in atoms(Need::Required) {
        if mates.of(atom).is_none()
            && let Some(free) = partners(atom, Need::Required).find(|&it| mates.of(it).is_none())
        {
            mates.join(atom, free);
        }
    }
    if (0..).zip(needs).all(|(atom, &need)| need == Need::None || mates.of(atom).is_some()) {
        return Ok(mates);
    }
    let mut tree = AlternatingTree::new(needs.len());
    for (need, least) in [
        (Need::Required, Need::Required),
        (Need::Required, Need::Optional),
        (Need::Optional, Need::Optional),
    ] {
        for atom in atoms(need) {
            if mates.of(atom).is_none() {
                tree.augment(atom, &mut mates, |atom| partners(atom, least), budget)?;
            }
        }
    }
    Ok(mates)
}

/// An alternating tree whose odd cycles are shrunk to their bases.
struct AlternatingTree {
    nodes: Vec<AlternatingNode>,
    members: Vec<u32>,
    /// Tells the marks of one walk from those of earlier ones.
    stamp: u32,
}

#[derive(Clone, Copy)]
struct AlternatingNode {
    parent: u32,
    base: u32,
    is_even: bool,
    mark: u32,
}

impl AlternatingNode {
    fn alone(atom: u32) -> Self {
        Self { parent: NONE, base: atom, is_even: false, mark: 0 }
    }
}

impl AlternatingTree {
    fn new(atoms: usize) -> Self {
        Self {
            nodes: (0..atoms as u32).map(AlternatingNode::alone).collect(),
            members: Vec::new(),
            stamp: 0,
        }
    }

    fn node(&mut self, atom: u32) -> &mut AlternatingNode {
        &mut self.nodes[atom as usize]
    }

    /// Gives `root` a mate if an alternating path leads from it to another free atom.
    fn augment<I: Iterator<Item = u32>>(
        &mut self,
        root: u32,
        mates: &mut Mates,
        partners: impl Fn(u32) -> I,
        budget: &mut Budget,
    ) -> Result<(), ChemError> {
        for member in self.members.drain(..) {
            self.nodes[member as usize] = AlternatingNode::alone(member);
        }
        self.members.push(root);
        self.node(root).is_even = true;
        let mut queue = std::collections::VecDeque::from([root]);
        while let Some(atom) = queue.pop_front() {
            for other in partners(atom) {
                budget.spend(1)?;
                if self.node(atom).base == self.node(other).base || mates.of(atom) == Some(other) {
                    continue;
                }
                if self.node(other).is_even {
                    budget.spend(self.members.len())?;
                    self.shrink([atom, other], mates, &mut queue);
                } else if self.node(other).parent == NONE {
                    self.node(other).parent = atom;
                    self.members.push(other);
                    let Some(mate) = mates.of(other) else {
                        self.flip(other, mates);
                        return Ok(());
                    };
                    self.members.push(mate);
                    self.node(mate).is_even = true;
                    queue.push_back(mate);
                }
            }
        }
        Ok(())
    }

    /// Shrinks the odd cycle that a bond between two even atoms closes.
    fn shrink(&mut self, [one, other]: [u32; 2], mates: &Mates, queue: &mut impl Extend<u32>) {
        let base = self.common_base(one, other, mates);
        self.stamp += 1;
        let stamp = self.stamp;
        for (mut atom, mut across) in [(one, other), (other, one)] {
            while self.node(atom).base != base {
                let mate = mates.0[atom as usize];
                for end in [atom, mate] {
                    let inner = self.node(end).base;
                    self.node(inner).mark = stamp;
                }
                self.node(atom).parent = across;
                (atom, across) = (self.node(mate).parent, mate);
            }
        }
        for &member in &self.members {
            if self.nodes[self.nodes[member as usize].base as usize].mark == stamp {
                let node = &mut self.nodes[member as usize];
                node.base = base;
                if !std::mem::replace(&mut node.is_even, true) {
                    queue.extend([member]);
                }
            }
        }
    }

    fn common_base(&mut self, mut one: u32, mut other: u32, mates: &Mates) -> u32 {
        self.stamp += 1;
        let stamp = self.stamp;
        loop {
            one = self.node(one).base;
            self.node(one).mark = stamp;
            let Some(mate) = mates.of(one) else { break };
            one = self.node(mate).parent;
        }
        loop {
            other = self.node(other).base;
            if self.node(other).mark == stamp {
                return other;
            }
            other = self.node(mates.0[other as usize]).parent;
        }
    }

    /// Swaps paired and unpaired bonds on the path from a free atom back to the root.
    fn flip(&mut self, free: u32, mates: &mut Mates) {
        let mut next = Some(free);
        while let Some(atom) = next {
            let parent = self.node(atom).parent;
            next = mates.of(parent);
            mates.join(atom, parent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn most_pairs(bonds: &[[u32; 2]], used: u32) -> usize {
        let Some((&[one, other], rest)) = bonds.split_first() else { return 0 };
        let ends = 1 << one | 1 << other;
        let with = if used & ends == 0 { 1 + most_pairs(rest, used | ends) } else { 0 };
        with.max(most_pairs(rest, used))
    }

    #[test]
    fn pairs_as_many_as_trying_every_choice() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let atoms = random.u32(2..13);
            let mut bonds: Vec<_> = (0..atoms).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
            random.shuffle(&mut bonds);
            bonds.truncate(random.usize(..18));
            let adjacency = BondAdjacency::new(atoms as usize, bonds.iter().copied());
            let (open, needs) = (vec![true; bonds.len()], vec![Need::Required; atoms as usize]);
            let mates = pair_up(&adjacency, &open, &needs, &mut Budget::for_bonds(0)).unwrap();
            let paired = |&&[a, b]: &&[u32; 2]| mates.of(a) == Some(b) && mates.of(b) == Some(a);
            assert_eq!(bonds.iter().filter(paired).count(), most_pairs(&bonds, 0), "{bonds:?}");
        }
    }
}
