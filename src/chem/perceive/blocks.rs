//! Splits a molecule into ring systems: its biconnected components of more than one bond.

use std::convert::Infallible;

use smallvec::SmallVec;

use crate::chem::structure::{BondAdjacency, Neighbour};

/// A ring system as a graph of its own.
pub struct RingSystem {
    pub adjacency: BondAdjacency,
    /// The molecule's number for each of its atoms, and each of its bonds.
    pub atoms: SmallVec<[u32; 32]>,
    pub bonds: SmallVec<[u32; 32]>,
}

impl RingSystem {
    pub fn all(molecule: &BondAdjacency) -> Vec<Self> {
        let (mut systems, mut local) = (Vec::new(), vec![u32::MAX; molecule.atoms()]);
        let Ok(()) = for_each::<Infallible>(
            molecule,
            |_| true,
            |links, _| {
                systems.push(Self::new(molecule, links, &mut local));
                Ok(())
            },
        );
        systems
    }

    /// `local` is scratch space: `u32::MAX` for each atom of the molecule, before and after.
    pub(super) fn new(molecule: &BondAdjacency, links: &[Neighbour], local: &mut [u32]) -> Self {
        let mut atoms = SmallVec::<[u32; 32]>::new();
        for link in links {
            if local[link.atom as usize] == u32::MAX {
                local[link.atom as usize] = atoms.len() as u32;
                atoms.push(link.atom);
            }
        }
        let ends = |link: &Neighbour| molecule.ends(link.bond).map(|end| local[end as usize]);
        let adjacency = BondAdjacency::new(atoms.len(), links.iter().map(ends));
        atoms.iter().for_each(|&atom| local[atom as usize] = u32::MAX);
        Self { adjacency, atoms, bonds: links.iter().map(|link| link.bond).collect() }
    }
}

/// One atom on the path of the depth-first search.
struct DfsFrame {
    /// The atom, and the bond that led to it.
    link: Neighbour,
    next_neighbour: usize,
    /// The earliest discovery time that its subtree has a bond to.
    reach: u32,
    /// The height of the stack of bonds before its own.
    floor: usize,
    /// How many bonds on the stack closed a ring before it was reached.
    closures: usize,
}

/// Calls `found` with the bonds of each ring system, each beside the atom that it was followed to,
/// and with whether they are a single ring, which then comes in ring order. Only `usable` bonds count.
pub(super) fn for_each<E>(
    adjacency: &BondAdjacency,
    usable: impl Fn(u32) -> bool,
    mut found: impl FnMut(&[Neighbour], bool) -> Result<(), E>,
) -> Result<(), E> {
    let mut discovered = vec![0_u32; adjacency.atoms()];
    let mut path: Vec<DfsFrame> = Vec::with_capacity(adjacency.atoms());
    let mut bonds: Vec<Neighbour> = Vec::with_capacity(adjacency.bonds());
    let (mut clock, mut closures) = (0, 0);
    for root in 0..adjacency.atoms() as u32 {
        if discovered[root as usize] != 0 {
            continue;
        }
        clock += 1;
        discovered[root as usize] = clock;
        let link = Neighbour { atom: root, bond: u32::MAX };
        let mut visit = DfsFrame { link, next_neighbour: 0, reach: clock, floor: 0, closures: 0 };
        loop {
            if let Some(&link) = adjacency.of(visit.link.atom).get(visit.next_neighbour) {
                visit.next_neighbour += 1;
                if link.bond == visit.link.bond || !usable(link.bond) {
                    continue;
                }
                let time = discovered[link.atom as usize];
                if time == 0 {
                    clock += 1;
                    discovered[link.atom as usize] = clock;
                    let child = DfsFrame {
                        link,
                        next_neighbour: 0,
                        reach: clock,
                        floor: bonds.len(),
                        closures,
                    };
                    path.push(std::mem::replace(&mut visit, child));
                    bonds.push(link);
                } else if time < discovered[visit.link.atom as usize] {
                    visit.reach = visit.reach.min(time);
                    closures += 1;
                    bonds.push(link);
                }
                continue;
            }
            let Some(parent) = path.pop() else { break };
            let child = std::mem::replace(&mut visit, parent);
            visit.reach = visit.reach.min(child.reach);
            if child.reach >= discovered[visit.link.atom as usize] {
                if closures > child.closures {
                    found(&bonds[child.floor..], closures == child.closures + 1)?;
                }
                bonds.truncate(child.floor);
                closures = child.closures;
            }
        }
    }
    Ok(())
}
