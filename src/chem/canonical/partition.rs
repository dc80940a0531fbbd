//! Sorts atoms into classes by their surroundings, in an order that their numbers do not affect.
//!
//! This is equitable partition refinement. Skipping the largest piece of each split, as Hopcroft
//! does, bounds it by O(m log² n).

use std::collections::VecDeque;
use std::ops::Range;

use crate::chem::structure::BondAdjacency;

/// The atoms in a row, cut into cells. A cell is named by the position where it starts.
#[derive(Clone)]
pub struct OrderedPartition {
    order: Vec<u32>,
    /// By atom.
    positions: Vec<u32>,
    cells: Vec<u32>,
    /// By cell.
    ends: Vec<u32>,
}

impl OrderedPartition {
    /// How many atoms lie in earlier cells.
    pub fn rank(&self, atom: u32) -> u32 {
        self.cells[atom as usize]
    }

    pub(super) fn order(&self) -> &[u32] {
        &self.order
    }

    /// The positions of the first cell of several atoms, from the cell at `start` on.
    pub(super) fn first_tie(&self, start: usize) -> Option<Range<usize>> {
        let cell = |start: usize| start..self.ends[start] as usize;
        (start..self.order.len()).map(cell).find(|cell| cell.len() > 1)
    }
}

pub struct Refiner<'a> {
    adjacency: &'a BondAdjacency,
    /// Each below 8.
    bond_colours: &'a [u8],
    /// By atom, what it is to be split by. Only those in `keyed` have one.
    keys: Vec<Option<u64>>,
    keyed: Vec<u32>,
    /// The cells whose neighbours have yet to be split.
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
}

impl<'a> Refiner<'a> {
    pub fn new(adjacency: &'a BondAdjacency, bond_colours: &'a [u8]) -> Self {
        let atoms = adjacency.atoms();
        let (keyed, queue) = (Vec::with_capacity(atoms), VecDeque::with_capacity(atoms));
        let (keys, is_queued) = (vec![None; atoms], vec![false; atoms]);
        Self { adjacency, bond_colours, keys, keyed, queue, is_queued }
    }

    /// The coarsest classes that respect the atoms' colours. Lower colours come first.
    pub fn partition(&mut self, colours: impl Iterator<Item = u64>) -> OrderedPartition {
        let atoms = self.adjacency.atoms();
        let order: Vec<u32> = (0..atoms as u32).collect();
        let (cells, ends) = (vec![0; atoms], vec![atoms as u32; atoms]);
        let mut partition = OrderedPartition { positions: order.clone(), order, cells, ends };
        if atoms > 0 {
            self.enqueue(0);
        }
        self.split(&mut partition, (0..).zip(colours));
        partition
    }

    /// Parts these atoms by their keys, and from those that have none, and refines.
    pub fn split(
        &mut self,
        partition: &mut OrderedPartition,
        keys: impl IntoIterator<Item = (u32, u64)>,
    ) {
        keys.into_iter().for_each(|(atom, key)| self.add_to_key(atom, key));
        self.split_by_keys(partition);
        while let Some(cell) = self.queue.pop_front() {
            self.is_queued[cell as usize] = false;
            for &atom in &partition.order[cell as usize..partition.ends[cell as usize] as usize] {
                for link in self.adjacency.of(atom) {
                    let other = partition.rank(link.atom);
                    if partition.ends[other as usize] > other + 1 {
                        self.add_to_key(
                            link.atom,
                            1 << (8 * self.bond_colours[link.bond as usize]),
                        );
                    }
                }
            }
            self.split_by_keys(partition);
        }
    }

    fn add_to_key(&mut self, atom: u32, term: u64) {
        let key = self.keys[atom as usize].get_or_insert_with(|| {
            self.keyed.push(atom);
            0
        });
        *key = key.wrapping_add(term);
    }

    fn enqueue(&mut self, cell: u32) {
        if !std::mem::replace(&mut self.is_queued[cell as usize], true) {
            self.queue.push_back(cell);
        }
    }

    fn split_by_keys(&mut self, partition: &mut OrderedPartition) {
        let mut keyed = std::mem::take(&mut self.keyed);
        keyed.sort_unstable_by_key(|&atom| (partition.rank(atom), self.keys[atom as usize]));
        let mut rest = keyed.as_slice();
        while let Some(&first) = rest.first() {
            let cell = partition.rank(first);
            let count = rest.iter().take_while(|&&atom| partition.rank(atom) == cell).count();
            self.split_cell(partition, cell, &rest[..count]);
            rest = &rest[count..];
        }
        keyed.drain(..).for_each(|atom| self.keys[atom as usize] = None);
        self.keyed = keyed;
    }

    /// Moves `atoms`, which are sorted by key, to the end of their cell, and cuts between keys.
    fn split_cell(&mut self, partition: &mut OrderedPartition, cell: u32, atoms: &[u32]) {
        let OrderedPartition { order, positions, cells, ends } = partition;
        let end = ends[cell as usize];
        let mut position = end - atoms.len() as u32;
        ends[cell as usize] = position;
        for piece in
            atoms.chunk_by(|&one, &other| self.keys[one as usize] == self.keys[other as usize])
        {
            let start = position;
            for &atom in piece {
                let displaced = order[position as usize];
                order.swap(position as usize, positions[atom as usize] as usize);
                positions.swap(atom as usize, displaced as usize);
                cells[atom as usize] = start;
                position += 1;
            }
            ends[start as usize] = position;
        }
        let next = |&piece: &u32| Some(ends[piece as usize]).filter(|&next| next < end);
        let pieces = || std::iter::successors(Some(cell), next);
        let largest = pieces().max_by_key(|&piece| ends[piece as usize] - piece);
        let skipped = largest.filter(|_| !self.is_queued[cell as usize]);
        pieces().filter(|&piece| Some(piece) != skipped).for_each(|piece| self.enqueue(piece));
    }
}
