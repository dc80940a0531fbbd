//! Splits a molecule into ring systems: its biconnected components of more than one bond.

use crate::chem::structure::{Adjacency, Link};

/// One atom on the path of the depth-first search.
struct Visit {
    /// The atom, and the bond that led to it.
    link: Link,
    next_neighbour: usize,
    /// The earliest discovery time that its subtree has a bond to.
    reach: u32,
    /// The height of the stack of bonds before its own.
    floor: usize,
}

/// Calls `found` with the bonds of each ring system, each beside the atom that it was followed to.
/// A system that is one ring comes in ring order. Only `usable` bonds count.
pub(super) fn for_each<E>(
    adjacency: &Adjacency,
    usable: impl Fn(u32) -> bool,
    mut found: impl FnMut(&[Link]) -> Result<(), E>,
) -> Result<(), E> {
    let mut discovered = vec![0_u32; adjacency.atoms()];
    let mut path: Vec<Visit> = Vec::with_capacity(adjacency.atoms());
    let mut bonds: Vec<Link> = Vec::with_capacity(adjacency.bonds());
    let mut clock = 0;
    for root in 0..adjacency.atoms() as u32 {
        if discovered[root as usize] != 0 {
            continue;
        }
        clock += 1;
        discovered[root as usize] = clock;
        let link = Link { atom: root, bond: u32::MAX };
        let mut visit = Visit { link, next_neighbour: 0, reach: clock, floor: 0 };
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
                    let child = Visit { link, next_neighbour: 0, reach: clock, floor: bonds.len() };
                    path.push(std::mem::replace(&mut visit, child));
                    bonds.push(link);
                } else if time < discovered[visit.link.atom as usize] {
                    visit.reach = visit.reach.min(time);
                    bonds.push(link);
                }
                continue;
            }
            let Some(parent) = path.pop() else { break };
            let child = std::mem::replace(&mut visit, parent);
            visit.reach = visit.reach.min(child.reach);
            if child.reach >= discovered[visit.link.atom as usize] {
                if bonds.len() > child.floor + 1 {
                    found(&bonds[child.floor..])?;
                }
                bonds.truncate(child.floor);
            }
        }
    }
    Ok(())
}
