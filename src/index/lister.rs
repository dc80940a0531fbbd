//! Counts the features of one graph or pattern.

use super::adjacency::{PackedAdjacency, load_packed};
use super::fragments::Fragments;
use super::paths::{PathFingerprint, Paths};
use super::{Depth, Feature};
use crate::graph::{Direction, Edge, LabelId};

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(super) struct Lister {
    adjacency: PackedAdjacency,
    fragments: Fragments,
    paths: Paths,
    counted: Vec<(Feature, u32)>,
    /// An open hash table of places in `counted`, from 1.
    places: Vec<u32>,
    /// The last graph had too many fragments, so only its labels and edges were listed.
    pub was_too_dense: bool,
}

impl Lister {
    /// Each feature that `depth` indexes, with how often it occurs.
    pub fn list(
        &mut self,
        depth: Depth,
        direction: Direction,
        labels: &[LabelId],
        edges: impl ExactSizeIterator<Item = Edge<LabelId>> + Clone,
    ) -> &[(Feature, u32)] {
        let Self { adjacency, fragments, counted, places, was_too_dense, .. } = self;
        counted.clear();
        let fragments = match depth {
            Depth::None => return counted,
            Depth::Edges => Some(&[][..]),
            Depth::Pairs | Depth::Full => {
                load_packed(adjacency, direction, labels, edges.clone());
                fragments.list(adjacency, labels, depth)
            }
        };
        *was_too_dense = fragments.is_none();
        let fragments = fragments.unwrap_or_default();
        places.clear();
        places.resize((2 * (labels.len() + edges.len() + fragments.len())).next_power_of_two(), 0);
        let last = places.len() - 1;
        let mut count = |feature: Feature| {
            let mut place = (feature.hash() >> 32) as usize & last;
            while let Some(known) = places[place].checked_sub(1) {
                if counted[known as usize].0 == feature {
                    return counted[known as usize].1 += 1;
                }
                place = (place + 1) & last;
            }
            counted.push((feature, 1));
            places[place] = counted.len() as u32;
        };
        Feature::of_labels(direction, labels, edges).for_each(&mut count);
        fragments.iter().copied().for_each(count);
        counted
    }

    /// The fingerprint of the graph whose fragments were listed last; see [`Paths::fingerprint`].
    pub fn fingerprint(&mut self, stride: usize) -> Option<PathFingerprint> {
        if self.was_too_dense { None } else { self.paths.fingerprint(&self.adjacency, stride) }
    }
}
