//! Breaks the ties that refinement leaves, in every way that could matter, and keeps the least.
//!
//! As in McKay's nauty, two numberings with equal certificates reveal an automorphism, and those
//! prune the search. Stereo enters only the certificates, so it may depend on the ties themselves.

use super::partition::{OrderedPartition, Refiner};
use crate::chem::stereo::{IMPLICIT, Stereo};
use crate::chem::structure::BondAdjacency;

/// The atoms that the nodes of one search may have between them. It also bounds the depth.
const WORK: usize = 1 << 23;

pub struct Labelling {
    /// The new number of each atom.
    pub ranks: Vec<u32>,
    /// The whole molecule in those numbers. Molecules with equal ones are the same.
    pub certificate: Vec<u64>,
    /// False if the search ran out of work. The same molecule may then get another certificate.
    pub is_canonical: bool,
}

impl Labelling {
    /// Atoms of lower colour get lower numbers. Bond colours are below 8.
    pub fn of(
        adjacency: &BondAdjacency,
        colours: &[u64],
        bond_colours: &[u8],
        stereo: &Stereo,
    ) -> Self {
        let mut refiner = Refiner::new(adjacency, bond_colours);
        let mut root = refiner.partition(colours.iter().copied());
        let molecule = ColouredGraph { adjacency, colours, bond_colours, stereo };
        let mut is_canonical = true;
        if root.first_tie(0).is_some() {
            let mut search = TieSearch::new(&molecule, &mut refiner);
            if search.explore(&root, 0).is_some() {
                let best = search.leaves.pop().expect("a finished search has reached a leaf");
                return Self::new(&best.order, best.certificate, true);
            }
            is_canonical = false;
            let mut start = 0;
            while let Some(cell) = root.first_tie(start) {
                let atom = root.order()[cell.start];
                refiner.split(&mut root, [(atom, 0)]);
                start = cell.start;
            }
        }
        Self::new(root.order(), molecule.certificate(&root), is_canonical)
    }

    fn new(order: &[u32], certificate: Vec<u64>, is_canonical: bool) -> Self {
        let mut ranks = vec![0; order.len()];
        (0..).zip(order).for_each(|(rank, &atom)| ranks[atom as usize] = rank);
        Self { ranks, certificate, is_canonical }
    }
}

struct ColouredGraph<'a> {
    adjacency: &'a BondAdjacency,
    colours: &'a [u64],
    bond_colours: &'a [u8],
    stereo: &'a Stereo,
}

impl ColouredGraph<'_> {
    /// `numbering` must have no ties.
    fn certificate(&self, numbering: &OrderedPartition) -> Vec<u64> {
        let Self { adjacency, colours, bond_colours, .. } = *self;
        let sizes = [adjacency.atoms(), adjacency.bonds(), self.stereo.centres.len()];
        let mut words = Vec::with_capacity(sizes.iter().sum::<usize>() + 8);
        words.extend(sizes.map(|size| size as u64));
        words.extend(numbering.order().iter().map(|&atom| colours[atom as usize]));
        let pair = |[one, other]: [u32; 2], detail: u8| {
            u64::from(one.min(other)) << 34 | u64::from(one.max(other)) << 4 | u64::from(detail)
        };
        let first_bond = words.len();
        words.extend((0..).zip(bond_colours).map(|(bond, &colour)| {
            pair(adjacency.ends(bond).map(|end| numbering.rank(end)), colour)
        }));
        words[first_bond..].sort_unstable();
        if self.stereo.is_empty() {
            return words;
        }

        let mut stereo = self.stereo.clone();
        for bond in &mut stereo.double_bonds {
            let first = |end| {
                let others = adjacency.of(end).iter().map(|link| link.atom);
                let others = others.filter(|atom| !bond.ends.contains(atom));
                others.min_by_key(|&atom| numbering.rank(atom)).unwrap_or(IMPLICIT)
            };
            *bond = bond.seen_from(bond.ends.map(first));
        }
        stereo.renumber(|atom| Some(numbering.rank(atom)));
        stereo.sort();
        stereo.normalize_groups();
        for centre in &stereo.centres {
            let is_odd = centre.is_odd_by(|ligand| ligand);
            words.extend([pair([centre.atom; 2], is_odd.into()), centre.group.code()]);
        }
        words.extend(stereo.double_bonds.iter().map(|bond| pair(bond.ends, bond.is_trans.into())));
        words
    }
}

struct Leaf {
    path: Vec<u32>,
    order: Vec<u32>,
    certificate: Vec<u64>,
}

struct TieSearch<'a, 'b> {
    molecule: &'a ColouredGraph<'b>,
    refiner: &'a mut Refiner<'b>,
    has_stereo: Vec<bool>,
    /// The atoms that have been singled out, in order and by atom.
    path: Vec<u32>,
    is_on_path: Vec<bool>,
    /// The first one, and the least if that is another.
    leaves: Vec<Leaf>,
    /// Each as the atoms that it moves, with their images.
    automorphisms: Vec<Vec<(u32, u32)>>,
    work_left: usize,
}

impl<'a, 'b> TieSearch<'a, 'b> {
    fn new(molecule: &'a ColouredGraph<'b>, refiner: &'a mut Refiner<'b>) -> Self {
        let is_on_path = vec![false; molecule.colours.len()];
        let mut has_stereo = is_on_path.clone();
        let Stereo { centres, double_bonds, .. } = molecule.stereo;
        for atom in
            centres.iter().map(|it| it.atom).chain(double_bonds.iter().flat_map(|it| it.ends))
        {
            has_stereo[atom as usize] = true;
        }
        let (path, leaves, automorphisms) = Default::default();
        Self {
            molecule,
            refiner,
            has_stereo,
            path,
            is_on_path,
            leaves,
            automorphisms,
            work_left: WORK,
        }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work_left = self.work_left.checked_sub(work)?;
        Some(())
    }

    /// Returns the depth at which the search goes on, or `None` if the work has run out. The cells
    /// before `start` have no ties.
    fn explore(&mut self, partition: &OrderedPartition, start: usize) -> Option<usize> {
        let (depth, atoms) = (self.path.len(), partition.order().len());
        self.spend(4 * atoms)?;
        let Some(cell) = partition.first_tie(start) else {
            self.spend(4 * self.molecule.bond_colours.len())?;
            return Some(self.visit_leaf(partition));
        };
        let mut tried = Vec::new();
        for &atom in &partition.order()[cell.clone()] {
            if !tried.is_empty() && self.is_like_one_of(&tried, atom)? {
                continue;
            }
            tried.push(atom);
            let mut child = partition.clone();
            self.refiner.split(&mut child, [(atom, 0)]);
            self.path.push(atom);
            self.is_on_path[atom as usize] = true;
            let goes_on_at = self.explore(&child, cell.start)?;
            self.is_on_path[atom as usize] = false;
            self.path.pop();
            if goes_on_at < depth {
                return Some(goes_on_at);
            }
        }
        Some(depth)
    }

    /// Whether a known automorphism that fixes the path takes an atom of `tried` to `atom`.
    fn is_like_one_of(&mut self, tried: &[u32], atom: u32) -> Option<bool> {
        self.spend(tried.len())?;
        let links = |atom| self.molecule.adjacency.of(atom);
        // Two leaves of one cell on the same atom, as in CF₃, need no search to be found alike.
        let is_twin = |&other: &u32| match (links(atom), links(other)) {
            ([], []) => true,
            ([one], [other]) => one.atom == other.atom && !self.has_stereo[one.atom as usize],
            _ => false,
        };
        if tried.iter().any(is_twin) {
            return Some(true);
        }
        let mut reached = vec![false; self.is_on_path.len()];
        tried.iter().for_each(|&atom| reached[atom as usize] = true);
        loop {
            self.spend(reached.len() / 8 + self.automorphisms.iter().map(Vec::len).sum::<usize>())?;
            let fixes_path = |moves: &&Vec<(u32, u32)>| {
                moves.iter().all(|&(moved, _)| !self.is_on_path[moved as usize])
            };
            let mut has_grown = false;
            for &(from, to) in self.automorphisms.iter().filter(fixes_path).flatten() {
                has_grown |= reached[from as usize] && !reached[to as usize];
                reached[to as usize] |= reached[from as usize];
            }
            if reached[atom as usize] || !has_grown {
                return Some(reached[atom as usize]);
            }
        }
    }

    fn visit_leaf(&mut self, numbering: &OrderedPartition) -> usize {
        let (certificate, order) = (self.molecule.certificate(numbering), numbering.order());
        if let Some(equal) = self.leaves.iter().find(|leaf| leaf.certificate == certificate) {
            let images = equal.order.iter().copied().zip(order.iter().copied());
            self.automorphisms.push(images.filter(|(from, to)| from != to).collect());
            // From where the two paths part, this branch is an image of the other.
            return equal
                .path
                .iter()
                .zip(&self.path)
                .take_while(|(one, other)| one == other)
                .count();
        }
        if self.leaves.last().is_none_or(|least| certificate < least.certificate) {
            self.leaves.truncate(1);
            self.leaves.push(Leaf { path: self.path.clone(), order: order.to_vec(), certificate });
        }
        self.path.len()
    }
}
