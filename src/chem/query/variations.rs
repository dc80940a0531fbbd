//! Link nodes and variable attachment points, which make one drawing stand for several queries.

use std::ops::RangeInclusive;

use crate::chem::error::{ChemError, Place};
use crate::chem::semantics::Semantics;
use crate::chem::stereo::Stereo;
use crate::chem::structure::BondAdjacency;
use crate::graph::Limits;

const MOST_VARIANTS: usize = 1000;
/// The variants together may have as many atoms as so many queries of the largest size.
const MOST_QUERIES: usize = 32;

#[derive(Debug, Default)]
pub struct Variations {
    pub link_nodes: Vec<LinkNode>,
    pub attachments: Vec<Attachment>,
}

/// An atom that is repeated in its chain or ring, with all that hangs from it.
#[derive(Debug)]
pub struct LinkNode {
    /// The atoms at which the two bonds leave the unit: mostly one and the same.
    pub inner: [u32; 2],
    /// The far ends of those bonds. They may be left out if the atom has no others.
    pub outer: Option<[u32; 2]>,
    pub repeats: RangeInclusive<u32>,
    pub place: Place,
}

/// The one bond of `dummy` leads to any of `ends` instead.
#[derive(Debug)]
pub struct Attachment {
    pub dummy: u32,
    pub ends: Vec<u32>,
    pub place: Place,
}

/// One variant. The drawn atoms come first and in order, less the dummies; then come the copies.
pub struct Expansion {
    /// For each atom, the drawn one that it is or copies.
    pub atoms: Vec<u32>,
    /// How many of those are no copies.
    pub originals: usize,
    /// The ends of each bond, and the drawn bond that it is like.
    pub bonds: Vec<([u32; 2], u32)>,
    /// The atoms that a variable bond leads to.
    pub attached: Vec<u32>,
    /// The marks that the variation leaves as they are.
    pub stereo: Stereo,
}

/// A link node's atoms, the bonds among them, and the bond that leaves from its last atom.
struct RepeatUnit {
    atoms: Vec<u32>,
    bonds: Vec<u32>,
    exit: u32,
}

impl Variations {
    pub fn is_empty(&self) -> bool {
        self.first().is_none()
    }

    fn first(&self) -> Option<(Place, &'static str)> {
        let attachment = self.attachments.first();
        (self.link_nodes.first().map(|node| (node.place, "a link node")))
            .or(attachment.map(|it| (it.place, "a bond with a variable attachment point")))
    }

    /// Fails if there are any, for a reader of one molecule.
    pub fn refuse(&self) -> Result<(), ChemError> {
        self.first().map_or(Ok(()), |(place, what)| {
            Err(place.unsupported(format!("outside a subgraph query, {what}")))
        })
    }

    /// Fails if no variant is left once those with a loop or a repeated bond are dropped.
    pub fn check_any_is_left(&self, variants: usize) -> Result<(), ChemError> {
        let cause = "every attachment point gives two bonds to one atom, or a bond to itself";
        self.first().filter(|_| variants == 0).map_or(Ok(()), |(place, _)| Err(place.syntax(cause)))
    }

    /// Every variant of the drawing, those with the fewest repetitions first.
    pub fn expand(
        &self,
        drawn: &BondAdjacency,
        stereo: &Stereo,
        semantics: Semantics,
        limits: &Limits,
    ) -> Result<Vec<Expansion>, ChemError> {
        let Some((place, what)) = self.first() else { return Ok(Vec::new()) };
        if semantics == Semantics::Format1 {
            return Err(ChemError::NeedsUpgrade { place, what });
        }
        limits.check_query(drawn.atoms(), drawn.bonds())?;
        let mut is_taken = self.dummies(drawn)?;
        let numbers: Vec<Option<u32>> = (is_taken.iter())
            .scan(0, |kept, &is_dummy| {
                *kept += u32::from(!is_dummy);
                Some((!is_dummy).then(|| *kept - 1))
            })
            .collect();
        let units = self.link_nodes.iter().map(|node| node.unit(drawn, &mut is_taken));
        let units: Vec<_> = units.collect::<Result<_, _>>()?;

        let repeats = self.link_nodes.iter().map(|node| node.repeats.clone().count());
        let choices: Vec<usize> =
            self.attachments.iter().map(|it| it.ends.len()).chain(repeats).collect();
        let count = choices.iter().fold(1, |count: usize, &choice| count.saturating_mul(choice));
        let copies = self.link_nodes.iter().zip(&units);
        let copies =
            copies.map(|(node, unit)| (*node.repeats.end() as usize - 1) * unit.atoms.len());
        let largest = drawn.atoms() + copies.sum::<usize>();
        limits.check_query(largest, 0)?;
        let most_atoms = limits.query_vertices.saturating_mul(MOST_QUERIES);
        let most = MOST_VARIANTS.min(most_atoms / largest.max(drawn.bonds() / 2));
        if count > most {
            return Err(
                place.unsupported(format!("a query of this size with over {most} variants"))
            );
        }
        let stereo = self.steady_marks(stereo, is_taken, &numbers);
        let variant = |mut number: usize| {
            let mut chosen = choices.iter().map(|&choice| {
                let chosen = number % choice;
                number /= choice;
                chosen
            });
            Expansion {
                stereo: stereo.clone(),
                ..self.variant(drawn, &units, &numbers, &mut chosen)
            }
        };
        Ok((0..count).map(variant).collect())
    }

    /// For each atom, whether it is a dummy.
    fn dummies(&self, drawn: &BondAdjacency) -> Result<Vec<bool>, ChemError> {
        let mut is_dummy = vec![false; drawn.atoms()];
        for Attachment { dummy, place, .. } in &self.attachments {
            if drawn.of(*dummy).len() != 1
                || std::mem::replace(&mut is_dummy[*dummy as usize], true)
            {
                return Err(place.syntax("a variable attachment point needs a `*` with one bond"));
            }
        }
        for Attachment { ends, place, .. } in &self.attachments {
            if ends.is_empty() || ends.iter().any(|&end| is_dummy[end as usize]) {
                return Err(place.syntax("a variable attachment point needs atoms to attach to"));
            }
        }
        Ok(is_dummy)
    }

    /// The marks whose atoms have the same neighbours in every variant.
    fn steady_marks(&self, all: &Stereo, mut varies: Vec<bool>, numbers: &[Option<u32>]) -> Stereo {
        self.attachments
            .iter()
            .flat_map(|it| &it.ends)
            .for_each(|&end| varies[end as usize] = true);
        let is_steady = |atom: &u32| varies.get(*atom as usize) != Some(&true);
        let mut stereo = all.clone();
        stereo.centres.retain(|it| is_steady(&it.atom) && it.ligands.iter().all(is_steady));
        stereo.double_bonds.retain(|it| it.ends.iter().chain(&it.substituents).all(is_steady));
        stereo.has_other_marks |= stereo != *all;
        stereo.renumber(|atom| numbers[atom as usize]);
        stereo
    }

    /// `chosen` gives a number from 0 for each attachment, and then for each link node.
    fn variant(
        &self,
        drawn: &BondAdjacency,
        units: &[RepeatUnit],
        numbers: &[Option<u32>],
        chosen: &mut impl Iterator<Item = usize>,
    ) -> Expansion {
        let mut atoms: Vec<u32> =
            (0..).zip(numbers).filter_map(|(atom, it)| it.and(Some(atom))).collect();
        let (originals, mut numbers, mut attached) = (atoms.len(), numbers.to_vec(), Vec::new());
        for (attachment, choice) in self.attachments.iter().zip(&mut *chosen) {
            numbers[attachment.dummy as usize] = numbers[attachment.ends[choice] as usize];
            attached.extend(numbers[attachment.dummy as usize]);
        }
        let mut numbers: Vec<u32> = numbers.into_iter().flatten().collect();
        let like =
            |bond: u32, numbers: &[u32]| (drawn.ends(bond).map(|end| numbers[end as usize]), bond);
        let mut bonds: Vec<_> =
            (0..drawn.bonds() as u32).map(|bond| like(bond, &numbers)).collect();
        for ((node, unit), choice) in self.link_nodes.iter().zip(units).zip(chosen) {
            let [first, last] = node.inner.map(|atom| atom as usize);
            for _ in 1..*node.repeats.start() as usize + choice {
                let previous = numbers[last];
                for &atom in &unit.atoms {
                    numbers[atom as usize] = atoms.len() as u32;
                    atoms.push(atom);
                }
                bonds.extend(unit.bonds.iter().map(|&bond| like(bond, &numbers)));
                bonds.push(([previous, numbers[first]], unit.exit));
            }
            let side = usize::from(drawn.ends(unit.exit)[1] == node.inner[1]);
            bonds[unit.exit as usize].0[side] = numbers[last];
        }
        Expansion { atoms, originals, bonds, attached, stereo: Stereo::default() }
    }
}

impl LinkNode {
    /// Marks its atoms as taken. None of them may be taken already.
    fn unit(&self, drawn: &BondAdjacency, is_taken: &mut [bool]) -> Result<RepeatUnit, ChemError> {
        if self.repeats.is_empty() || *self.repeats.start() == 0 {
            return Err(self.place.unsupported("a link node that may occur less than once"));
        }
        let wrong =
            || self.place.syntax("a link node needs a part of its own, with two bonds to the rest");
        let outer = match (self.outer, drawn.of(self.inner[0])) {
            (Some(outer), _) => outer,
            (None, [one, other]) => [one.atom, other.atom],
            (None, _) => return Err(wrong()),
        };
        let leaving =
            [0, 1].map(|side| drawn.of(self.inner[side]).iter().find(|it| it.atom == outer[side]));
        let [Some(entry), Some(exit)] = leaving.map(|link| link.map(|link| link.bond)) else {
            return Err(wrong());
        };
        let (mut atoms, mut bonds, mut next) = (vec![self.inner[0]], Vec::new(), 0);
        while let Some(&atom) = atoms.get(next) {
            next += 1;
            if outer.contains(&atom) || std::mem::replace(&mut is_taken[atom as usize], true) {
                return Err(wrong());
            }
            for link in drawn.of(atom).iter().filter(|link| ![entry, exit].contains(&link.bond)) {
                bonds.extend((atom < link.atom).then_some(link.bond));
                atoms.extend((!atoms.contains(&link.atom)).then_some(link.atom));
            }
        }
        let is_sound = entry != exit && atoms.contains(&self.inner[1]);
        is_sound.then_some(RepeatUnit { atoms, bonds, exit }).ok_or_else(wrong)
    }
}
