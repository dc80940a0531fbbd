//! What a query asks of a whole embedding, beyond its atoms and bonds one by one.

use smallvec::SmallVec;

use crate::chem::source::{may_have_stereo, reread};
use crate::chem::stereo::{Centre, DoubleBond, IMPLICIT, Stereo};
use crate::graph::Source;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Constraints {
    /// The marks that must agree.
    pub(in crate::chem) stereo: Stereo,
    /// Each vertex that has a component group, after the number of that group, in order.
    pub(super) groups: Vec<(u32, u32)>,
}

/// What constraints need to know of a stored molecule.
pub(crate) struct TargetFacts {
    stereo: Stereo,
    /// By atom. Empty unless there are groups.
    components: Vec<u32>,
}

impl Constraints {
    pub fn is_empty(&self) -> bool {
        self.stereo.is_empty() && self.groups.is_empty()
    }

    /// Reads a stored molecule. `None` if no embedding in it can pass.
    pub fn facts_of(&self, source: &Source) -> Option<TargetFacts> {
        if !self.stereo.is_empty() && !may_have_stereo(source) {
            return None;
        }
        let structure = reread(source)?.structure;
        let groups = self.groups.chunk_by(|one, other| one.0 == other.0).count();
        let components =
            if groups > 0 { structure.adjacency().component_numbers() } else { vec![] };
        let stereo = structure.stereo;
        let has_enough = stereo.centres.len() >= self.stereo.centres.len()
            && stereo.double_bonds.len() >= self.stereo.double_bonds.len()
            && components.iter().max().map_or(0, |&last| last as usize + 1) >= groups;
        has_enough.then_some(TargetFacts { stereo, components })
    }

    /// `mapping` gives the molecule's atom for each vertex of the pattern.
    pub fn hold(&self, target: &TargetFacts, mapping: &[u32]) -> bool {
        let image = |vertex: u32| if vertex < IMPLICIT { mapping[vertex as usize] } else { vertex };
        self.stereo.centres.iter().all(|centre| {
            let (atom, ligands) = (image(centre.atom), centre.ligands.map(image));
            target.has_centre(Centre { atom, ligands, ..*centre })
        }) && self.stereo.double_bonds.iter().all(|bond| {
            let (ends, substituents) = (bond.ends.map(image), bond.substituents.map(image));
            target.has_double_bond(DoubleBond { ends, substituents, ..*bond }.lower_end_first())
        }) && self.groups_hold(|vertex| target.components[image(vertex) as usize])
    }

    /// Each group lies in one component, and no two in the same.
    fn groups_hold(&self, component: impl Fn(u32) -> u32) -> bool {
        let mut taken = SmallVec::<[u32; 8]>::new();
        self.groups.chunk_by(|one, other| one.0 == other.0).all(|group| {
            let own = component(group[0].1);
            let is_free = !taken.contains(&own);
            taken.push(own);
            is_free && group.iter().all(|member| component(member.1) == own)
        })
    }
}

impl TargetFacts {
    /// The ligand that `wanted` leaves implicit is whichever is left. With two left out, any hand
    /// will do, unless the molecule leaves out the same two.
    fn has_centre(&self, mut wanted: Centre) -> bool {
        let centres = &self.stereo.centres;
        let Ok(at) = centres.binary_search_by_key(&wanted.atom, |it| it.atom) else { return false };
        let (found, named) = (&centres[at], wanted.ligands);
        let mut left = found.ligands.into_iter().filter(|ligand| !named.contains(ligand));
        match (wanted.neighbours().count(), left.next()) {
            (_, None) => found.agrees_with(&wanted),
            (3, Some(last)) => {
                wanted.ligands = named.map(|ligand| if ligand < IMPLICIT { ligand } else { last });
                found.agrees_with(&wanted)
            }
            _ => true,
        }
    }

    fn has_double_bond(&self, wanted: DoubleBond) -> bool {
        let bonds = &self.stereo.double_bonds;
        let found = bonds.binary_search_by_key(&wanted.ends, |bond| bond.ends);
        found.is_ok_and(|at| bonds[at].are_trans(wanted.substituents) == wanted.is_trans)
    }
}
