//! Stereo marks, in a form that no notation shapes.

use foldhash::HashMap;

/// The ligand that is no atom of the structure: a hydrogen if there is one, or else a lone pair.
pub const IMPLICIT: u32 = u32::MAX - 1;
/// The lone pair of an atom that has an implicit hydrogen too, as in a secondary phosphine.
pub const LONE_PAIR: u32 = u32::MAX;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stereo {
    pub centres: Vec<Centre>,
    pub double_bonds: Vec<DoubleBond>,
    /// The text has marks that are not listed here, such as those of an octahedral centre.
    pub has_other_marks: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Centre {
    pub atom: u32,
    /// Seen from the first, the others run anticlockwise.
    pub ligands: [u32; 4],
    pub group: Group,
}

/// An enhanced stereo group. Its centres are known only relative to each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Group {
    #[default]
    Absolute,
    /// As drawn or all inverted, but one of the two.
    Or(u32),
    /// A mixture of the two.
    And(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DoubleBond {
    pub ends: [u32; 2],
    /// One neighbour of each end, or [`IMPLICIT`] for its hydrogen.
    pub substituents: [u32; 2],
    /// Whether those two lie on opposite sides.
    pub is_trans: bool,
}

impl Group {
    /// A number that no other group has.
    pub fn code(self) -> u64 {
        match self {
            Self::Absolute => 0,
            Self::Or(number) => 1 << 32 | u64::from(number),
            Self::And(number) => 2 << 32 | u64::from(number),
        }
    }
}

impl Centre {
    /// `neighbours` are followed by the implicit ligands that make them four.
    pub fn new(atom: u32, neighbours: &[u32]) -> Self {
        let mut all = neighbours.iter().copied().chain([IMPLICIT, LONE_PAIR]);
        let ligands = std::array::from_fn(|_| all.next().unwrap_or(LONE_PAIR));
        Self { atom, ligands, group: Group::Absolute }
    }

    pub fn inverted_if(mut self, inverts: bool) -> Self {
        if inverts {
            self.ligands.swap(0, 1);
        }
        self
    }

    /// The ligands that are atoms.
    pub fn neighbours(&self) -> impl Iterator<Item = u32> + use<> {
        self.ligands.into_iter().filter(|&ligand| ligand < IMPLICIT)
    }

    /// Whether sorting the ligands by `key` takes an odd number of swaps.
    pub fn is_odd_by<K: Ord>(&self, key: impl Fn(u32) -> K) -> bool {
        let keys = self.ligands.map(key);
        let inversions = (0..4).map(|at| keys[..at].iter().filter(|&key| *key > keys[at]).count());
        inversions.sum::<usize>() % 2 == 1
    }

    /// Whether the same ligands in the order of `other` give the same hand.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.is_odd_by(|ligand| ligand) == other.is_odd_by(|ligand| ligand)
    }
}

impl DoubleBond {
    /// Whether these two, one on each end, lie on opposite sides.
    pub fn are_trans(&self, substituents: [u32; 2]) -> bool {
        let is_other = |end: usize| substituents[end] != self.substituents[end];
        self.is_trans ^ is_other(0) ^ is_other(1)
    }

    /// The same geometry, told by other substituents.
    pub fn seen_from(self, substituents: [u32; 2]) -> Self {
        Self { is_trans: self.are_trans(substituents), substituents, ..self }
    }

    pub fn lower_end_first(mut self) -> Self {
        if self.ends[0] > self.ends[1] {
            self.ends.reverse();
            self.substituents.reverse();
        }
        self
    }
}

impl Stereo {
    /// Whether there is no centre and no double bond.
    pub fn is_empty(&self) -> bool {
        self.centres.is_empty() && self.double_bonds.is_empty()
    }

    pub fn has_marks(&self) -> bool {
        !self.is_empty() || self.has_other_marks
    }

    /// Gives the atoms new numbers. One that gets none takes its own mark with it, and as a ligand
    /// becomes implicit.
    pub fn renumber(&mut self, number: impl Fn(u32) -> Option<u32>) {
        self.centres.retain_mut(|centre| {
            let loses_one = centre.neighbours().any(|ligand| number(ligand).is_none());
            centre.ligands = centre.ligands.map(|ligand| match ligand {
                IMPLICIT if loses_one => LONE_PAIR,
                IMPLICIT | LONE_PAIR => ligand,
                _ => number(ligand).unwrap_or(IMPLICIT),
            });
            number(centre.atom).map(|atom| centre.atom = atom).is_some()
        });
        self.double_bonds.retain_mut(|bond| {
            let substituent = |atom| if atom == IMPLICIT { None } else { number(atom) };
            bond.substituents = bond.substituents.map(|it| substituent(it).unwrap_or(IMPLICIT));
            let ends = number(bond.ends[0]).zip(number(bond.ends[1]));
            ends.map(|ends| bond.ends = ends.into()).is_some()
        });
    }

    /// Orders the marks by their atoms.
    pub fn sort(&mut self) {
        self.centres.sort_unstable_by_key(|centre| centre.atom);
        self.double_bonds.iter_mut().for_each(|bond| *bond = bond.lower_end_first());
        self.double_bonds.sort_unstable_by_key(|bond| bond.ends);
    }

    /// Numbers the groups as they first appear, and inverts each so that its first centre is even.
    /// Neither changes what the groups say.
    pub fn normalize_groups(&mut self) {
        let (mut seen, mut counts) = (HashMap::default(), [0, 0]);
        for centre in self.centres.iter_mut().filter(|centre| centre.group != Group::Absolute) {
            let (group, inverts) = *seen.entry(centre.group).or_insert_with(|| {
                let is_or = matches!(centre.group, Group::Or(_));
                let count = &mut counts[usize::from(is_or)];
                *count += 1;
                let group = if is_or { Group::Or(*count) } else { Group::And(*count) };
                (group, centre.is_odd_by(|ligand| ligand))
            });
            *centre = Centre { group, ..centre.inverted_if(inverts) };
        }
    }

    /// Puts centres into groups. The centres must be in the order of their atoms.
    pub fn set_groups(&mut self, members: impl IntoIterator<Item = (u32, Group)>) {
        for (atom, group) in members {
            if let Ok(at) = self.centres.binary_search_by_key(&atom, |centre| centre.atom) {
                self.centres[at].group = group;
            }
        }
    }

    /// Each group with its atoms, or nothing if all centres are absolute.
    pub fn groups(&self) -> Vec<(Group, Vec<u32>)> {
        if self.centres.iter().all(|centre| centre.group == Group::Absolute) {
            return Vec::new();
        }
        let mut members: Vec<_> = self.centres.iter().map(|it| (it.group, it.atom)).collect();
        members.sort_unstable();
        let groups = members.chunk_by(|one, other| one.0 == other.0);
        groups.map(|group| (group[0].0, group.iter().map(|it| it.1).collect())).collect()
    }
}
