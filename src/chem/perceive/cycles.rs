//! Finds the relevant cycles of a fused or bridged ring system, by Vismara's method.
//!
//! Such a cycle consists of two shortest paths from any of its atoms, so a breadth-first search from
//! each fork yields candidates, which Gaussian elimination sifts in order of size. The searches
//! widen only until the rings found span all cycles.

use std::ops::Range;

use super::Budget;
use super::basis::Basis;
use crate::chem::error::ChemError;
use crate::chem::structure::{BondAdjacency, Neighbour};

/// The cycles that run by shortest paths from `root` to two tips, which `closure` joins.
struct CycleFamily {
    root: u32,
    tips: [u32; 2],
    closure: Closure,
    /// How many shortest paths lead to each tip.
    paths: [u32; 2],
    /// Where its first member lies among the candidates' links.
    first: Range<usize>,
}

#[derive(Clone, Copy)]
enum Closure {
    Bond(u32),
    /// An atom, with its bond to each tip.
    Atom(u32, [u32; 2]),
}

/// Reports the rings of one biconnected `system` that has a fork, smallest first.
pub(super) fn relevant_cycles(
    system: &BondAdjacency,
    budget: &mut Budget,
    mut found: impl FnMut(&[Neighbour]),
) -> Result<(), ChemError> {
    let cycles = system.bonds() - system.atoms() + 1;
    let mut search = CycleSearch::new(system);
    let mut basis = Basis::new(system.bonds());
    let (mut families, mut links, mut member) = (Vec::new(), Vec::new(), Vec::new());
    let (mut longest_seen, mut radius) = (0, 3);
    while basis.rank() < cycles {
        families.clear();
        links.clear();
        for root in (0..system.atoms() as u32).filter(|&atom| system.of(atom).len() > 2) {
            search.run(root, radius, budget)?;
            search.families(longest_seen, &mut families, &mut links, budget)?;
        }
        families.sort_by_key(|family| family.first.len());
        for same_size in families.chunk_by(|one, other| one.first.len() == other.first.len()) {
            let shorter = basis.rank();
            if shorter == cycles {
                break;
            }
            for family in same_size {
                let first = &links[family.first.clone()];
                if !basis.add(first, shorter, budget)? {
                    continue;
                }
                if family.paths == [1, 1] {
                    found(first);
                    continue;
                }
                search.run(family.root, first.len() as u32 / 2, budget)?;
                let [left, right] = family.paths;
                for choice in (0..left).flat_map(|left| (0..right).map(move |right| [left, right]))
                {
                    member.clear();
                    search.trace(family, choice, &mut member, budget)?;
                    found(&member);
                }
            }
        }
        (longest_seen, radius) = (2 * radius + 1, 2 * radius);
    }
    Ok(())
}

/// A breadth-first search that avoids the forks before its root, so that each cycle is met once.
struct CycleSearch<'a> {
    system: &'a BondAdjacency,
    distances: Vec<u32>,
    /// The number of shortest paths from the root to each atom.
    paths: Vec<u32>,
    reached: Vec<u32>,
}

const FAR: u32 = u32::MAX - 1;

impl<'a> CycleSearch<'a> {
    fn new(system: &'a BondAdjacency) -> Self {
        let atoms = system.atoms();
        let reached = Vec::with_capacity(atoms);
        Self { system, distances: vec![FAR; atoms], paths: vec![0; atoms], reached }
    }

    fn run(&mut self, root: u32, radius: u32, budget: &mut Budget) -> Result<(), ChemError> {
        for atom in self.reached.drain(..) {
            (self.distances[atom as usize], self.paths[atom as usize]) = (FAR, 0);
        }
        (self.distances[root as usize], self.paths[root as usize]) = (0, 1);
        self.reached.push(root);
        let mut next = 0;
        while let Some(&atom) = self.reached.get(next) {
            next += 1;
            budget.spend(self.system.of(atom).len())?;
            let distance = self.distances[atom as usize] + 1;
            if distance > radius {
                continue;
            }
            for link in self.system.of(atom) {
                let other = link.atom as usize;
                if self.distances[other] == FAR
                    && (link.atom > root || self.system.of(link.atom).len() == 2)
                {
                    self.distances[other] = distance;
                    self.reached.push(link.atom);
                }
                if self.distances[other] == distance {
                    self.paths[other] = self.paths[other].saturating_add(self.paths[atom as usize]);
                }
            }
        }
        Ok(())
    }

    /// The neighbours that are one step nearer to the root.
    fn nearer(&self, atom: u32) -> impl Iterator<Item = &Neighbour> + Clone {
        let distance = self.distances[atom as usize];
        let links = self.system.of(atom).iter();
        links.filter(move |link| self.distances[link.atom as usize] + 1 == distance)
    }

    /// Lists the families of cycles longer than `longest_seen` that the last run met.
    fn families(
        &self,
        longest_seen: u32,
        families: &mut Vec<CycleFamily>,
        links: &mut Vec<Neighbour>,
        budget: &mut Budget,
    ) -> Result<(), ChemError> {
        let root = self.reached[0];
        let mut consider = |tips: [u32; 2], closure| {
            let (paths, start) = (tips.map(|tip| self.paths[tip as usize]), links.len());
            let family = CycleFamily { root, tips, closure, paths, first: start..start };
            self.trace(&family, [0, 0], links, budget)?;
            // Paths that leave the root together enclose a shorter cycle.
            if links[start].bond == links[links.len() - 1].bond {
                links.truncate(start);
            } else {
                families.push(CycleFamily { first: start..links.len(), ..family });
            }
            Ok::<(), ChemError>(())
        };
        for &atom in &self.reached {
            let distance = self.distances[atom as usize];
            if 2 * distance <= longest_seen {
                continue;
            }
            for link in self.system.of(atom) {
                if link.atom < atom && self.distances[link.atom as usize] == distance {
                    consider([atom, link.atom], Closure::Bond(link.bond))?;
                }
            }
            let nearer: smallvec::SmallVec<[&Neighbour; 4]> = self.nearer(atom).collect();
            for (count, one) in nearer.iter().enumerate() {
                for other in &nearer[..count] {
                    consider([one.atom, other.atom], Closure::Atom(atom, [one.bond, other.bond]))?;
                }
            }
        }
        Ok(())
    }

    /// Appends the member of a family that takes the chosen path to each tip, ending at the root.
    fn trace(
        &self,
        family: &CycleFamily,
        choice: [u32; 2],
        ring: &mut Vec<Neighbour>,
        budget: &mut Budget,
    ) -> Result<(), ChemError> {
        let [left, right] = family.tips;
        let start = ring.len();
        self.descend(left, choice[0], budget, |atom, step| ring.push(Neighbour { atom, ..step }))?;
        ring[start..].reverse();
        match family.closure {
            Closure::Bond(bond) => ring.push(Neighbour { atom: right, bond }),
            Closure::Atom(atom, [from_left, to_right]) => {
                ring.extend([
                    Neighbour { atom, bond: from_left },
                    Neighbour { atom: right, bond: to_right },
                ]);
            }
        }
        self.descend(right, choice[1], budget, |_, step| ring.push(step))
    }

    /// Follows the shortest path numbered `choice` from `atom` to the root.
    fn descend(
        &self,
        mut atom: u32,
        mut choice: u32,
        budget: &mut Budget,
        mut visit: impl FnMut(u32, Neighbour),
    ) -> Result<(), ChemError> {
        loop {
            budget.spend(self.system.of(atom).len())?;
            let step = self.nearer(atom).find(|link| {
                let later = choice.checked_sub(self.paths[link.atom as usize]);
                choice = later.unwrap_or(choice);
                later.is_none()
            });
            let Some(&step) = step else { return Ok(()) };
            visit(atom, step);
            atom = step.atom;
        }
    }
}
