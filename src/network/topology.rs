//! Who is next to whom, in compressed rows.

use crate::graph::Direction;

/// The distance between vertices that no path joins.
pub(super) const FAR: u32 = u32::MAX;

/// A sorted list of distinct numbers for each of `0..len`. It is no [`Csr`](crate::graph::Csr),
/// because a network may have more half-edges than 32 bits can count.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Lists {
    pub starts: Vec<usize>,
    pub items: Vec<u32>,
}

impl Lists {
    /// Groups `(list, item)` pairs, which are gone through twice.
    pub fn from_pairs(len: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; len + 1];
        pairs.clone().for_each(|(list, _)| starts[list as usize] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut items = vec![0; total];
        pairs.for_each(|(list, item)| {
            starts[list as usize] -= 1;
            items[starts[list as usize]] = item;
        });

        let mut kept = 0;
        for list in 0..len {
            let range = starts[list]..starts[list + 1];
            items[range.clone()].sort_unstable();
            starts[list] = kept;
            for at in range {
                if kept == starts[list] || items[kept - 1] != items[at] {
                    items[kept] = items[at];
                    kept += 1;
                }
            }
        }
        starts[len] = kept;
        items.truncate(kept);
        items.shrink_to_fit();
        Self { starts, items }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, list: u32) -> &[u32] {
        &self.items[self.starts[list as usize]..self.starts[list as usize + 1]]
    }
}

/// Along the edges, or against them. In an undirected network the two are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Way {
    Forward,
    Backward,
}

impl Way {
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

/// A value for each way, kept once where the network is undirected.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct BothWays<T> {
    pub forward: T,
    pub backward: Option<T>,
}

impl<T> BothWays<T> {
    pub fn new(direction: Direction, mut make: impl FnMut(Way) -> T) -> Self {
        let forward = make(Way::Forward);
        Self { forward, backward: direction.is_directed().then(|| make(Way::Backward)) }
    }

    pub fn direction(&self) -> Direction {
        Direction::from_flag(self.backward.is_some())
    }

    #[inline]
    pub fn going(&self, way: Way) -> &T {
        match (way, &self.backward) {
            (Way::Backward, Some(backward)) => backward,
            _ => &self.forward,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::once(&self.forward).chain(&self.backward)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Way, &mut T)> {
        let backward = self.backward.as_mut().map(|backward| (Way::Backward, backward));
        std::iter::once((Way::Forward, &mut self.forward)).chain(backward)
    }
}

/// The edges of a network, without loops and repeats, which change no distance.
pub(super) type Topology = BothWays<Lists>;

impl Topology {
    pub fn from_edges(vertices: usize, edges: &[(u32, u32)], direction: Direction) -> Self {
        let along = edges.iter().copied().filter(|(from, to)| from != to);
        let against = along.clone().map(|(from, to)| (to, from));
        Self::new(direction, |way| match (direction, way) {
            (Direction::Undirected, _) => {
                Lists::from_pairs(vertices, along.clone().chain(against.clone()))
            }
            (_, Way::Forward) => Lists::from_pairs(vertices, along.clone()),
            (_, Way::Backward) => Lists::from_pairs(vertices, against.clone()),
        })
    }

    pub fn vertices(&self) -> usize {
        self.forward.len()
    }

    pub fn edges(&self) -> usize {
        self.forward.items.len() / if self.direction().is_directed() { 1 } else { 2 }
    }

    #[inline]
    pub fn neighbours(&self, vertex: u32, way: Way) -> &[u32] {
        self.going(way).of(vertex)
    }
}
