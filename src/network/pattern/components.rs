//! Strongly connected components. The vertices of one component all reach the same vertices.

use crate::graph::{Budget, Expired};
use crate::network::topology::{Topology, Way};

/// For each vertex, one fixed member of its component. Kosaraju's two passes, without recursion.
pub(super) fn representatives(
    topology: &Topology,
    budget: &mut Budget,
) -> Result<Vec<u32>, Expired> {
    const NONE: u32 = u32::MAX;
    let mut representatives = vec![NONE; topology.vertices()];
    let mut pending = Vec::new();
    for first in by_finishing_time(topology, budget)?.into_iter().rev() {
        if representatives[first as usize] != NONE {
            continue;
        }
        representatives[first as usize] = first;
        pending.push(first);
        while let Some(vertex) = pending.pop() {
            let neighbours = topology.neighbours(vertex, Way::Backward);
            budget.spend(1 + neighbours.len())?;
            for &next in neighbours {
                if representatives[next as usize] == NONE {
                    representatives[next as usize] = first;
                    pending.push(next);
                }
            }
        }
    }
    Ok(representatives)
}

fn by_finishing_time(topology: &Topology, budget: &mut Budget) -> Result<Vec<u32>, Expired> {
    let mut seen = vec![false; topology.vertices()];
    let mut is_new = |vertex: u32| !std::mem::replace(&mut seen[vertex as usize], true);
    let enter = |vertex| (vertex, topology.neighbours(vertex, Way::Forward).iter());
    let (mut finished, mut stack) = (Vec::with_capacity(topology.vertices()), Vec::new());
    for first in 0..topology.vertices() as u32 {
        if is_new(first) {
            stack.push(enter(first));
        }
        while let Some((vertex, neighbours)) = stack.last_mut() {
            if let Some(&next) = neighbours.find(|&&next| is_new(next)) {
                budget.spend(1)?;
                stack.push(enter(next));
            } else {
                budget.spend(1 + topology.neighbours(*vertex, Way::Forward).len())?;
                finished.push(*vertex);
                stack.pop();
            }
        }
    }
    Ok(finished)
}
