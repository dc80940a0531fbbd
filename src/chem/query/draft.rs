//! A query's tests on their way to a pattern, and the merging of its hydrogens.

use super::compiled::{ChemicalQuery, MatchOptions, UNCOMPARED_STEREO, Variant};
use super::constraints::Constraints;
use super::implied;
use crate::chem::element::Element;
use crate::chem::predicate::{Bonds, UNBOUNDED, all_of, between};
use crate::chem::stereo::Stereo;
use crate::chem::structure::Order;
use crate::graph::{AtomCount, Edge, Pattern, Test, VertexTest};

#[derive(Clone, Default)]
pub struct QueryDraft {
    pub atoms: Vec<VertexTest>,
    pub bonds: Vec<Edge<Bonds>>,
    /// For each atom, its place in a mapping. A link node's copies have none.
    pub places: Vec<Option<u32>>,
    pub stereo: Stereo,
    /// Each atom that has a component group, after the number of that group.
    pub groups: Vec<(u32, u32)>,
}

impl QueryDraft {
    /// Each ordinary hydrogen that hangs from another atom, with that atom.
    pub fn mergeable_hydrogens(&self) -> Vec<(u32, u32)> {
        let is_hydrogen =
            |atom: u32| implied::element(&self.atoms[atom as usize]) == Some(Element::H);
        if !(0..self.atoms.len() as u32).any(is_hydrogen) {
            return Vec::new();
        }
        let mut degrees = vec![0_u32; self.atoms.len()];
        self.bonds
            .iter()
            .flat_map(|it| [it.from, it.to])
            .for_each(|end| degrees[end as usize] += 1);
        let singles =
            self.bonds.iter().filter(|it| it.label & Bonds::of(Order::Single) != Bonds::NONE);
        let pairs = singles.flat_map(|bond| [(bond.from, bond.to), (bond.to, bond.from)]);
        let is_mergeable = |&(hydrogen, bearer): &(u32, u32)| {
            let test = &self.atoms[hydrogen as usize];
            is_hydrogen(hydrogen)
                && degrees[hydrogen as usize] == 1
                && implied::isotope(test).unwrap_or(0) == 0
                && implied::charge(test).unwrap_or(0) == 0
                && !is_hydrogen(bearer)
        };
        pairs.filter(is_mergeable).collect()
    }

    /// Removes these hydrogens, and asks for at least as many on the atoms that they hung from.
    pub fn merge(&mut self, hydrogens: &[(u32, u32)]) {
        if hydrogens.is_empty() {
            return;
        }
        let mut counts = vec![0_i16; self.atoms.len()];
        let mut numbers = vec![Some(0); self.atoms.len()];
        for &(hydrogen, bearer) in hydrogens {
            counts[bearer as usize] = counts[bearer as usize].saturating_add(1);
            numbers[hydrogen as usize] = None;
        }
        for (test, count) in self.atoms.iter_mut().zip(counts).filter(|(_, count)| *count > 0) {
            let own = std::mem::replace(test, Test::Any);
            *test = all_of([own, between(AtomCount::Hydrogens, count, UNBOUNDED)]);
        }
        (0..).zip(numbers.iter_mut().flatten()).for_each(|(number, kept)| *kept = number);
        let number = |atom: u32| numbers[atom as usize];
        let atoms =
            std::mem::take(&mut self.atoms).into_iter().zip(std::mem::take(&mut self.places));
        (self.atoms, self.places) =
            atoms.zip(&numbers).filter_map(|(it, kept)| kept.and(Some(it))).unzip();
        let bond = |it: &Edge<Bonds>| Some(Edge::new(number(it.from)?, number(it.to)?, it.label));
        self.bonds = self.bonds.iter().filter_map(bond).collect();
        self.groups = self.groups.iter().filter_map(|it| Some((it.0, number(it.1)?))).collect();
        self.stereo.renumber(number);
    }

    pub fn into_pattern(self) -> Pattern {
        let edges = self.bonds.iter().map(|bond| Edge::new(bond.from, bond.to, bond.label.test()));
        Pattern::new(self.atoms, edges.collect()).expect("readers join only atoms that exist")
    }

    /// The query that has these variants, and `place_count` places in its mappings.
    pub fn finish_all(
        drafts: Vec<Self>,
        place_count: usize,
        options: &MatchOptions,
        mut warnings: Vec<String>,
    ) -> ChemicalQuery {
        if !options.stereo && drafts.iter().any(|draft| draft.stereo.has_marks()) {
            warnings.push(options.ignored_stereo_warning());
        } else if drafts.iter().any(|draft| draft.stereo.has_other_marks) {
            warnings.push(UNCOMPARED_STEREO.to_owned());
        }
        let is_plain =
            |draft: &Self| draft.places.iter().copied().eq((0..place_count as u32).map(Some));
        let places = drafts.first().filter(|_| !drafts.iter().all(is_plain)).map(|first| {
            let mut vertices = vec![None; place_count];
            for (vertex, place) in (0..).zip(&first.places) {
                place.inspect(|&place| vertices[place as usize] = Some(vertex));
            }
            vertices
        });
        let variant = |mut draft: Self| {
            let stereo =
                if options.stereo { std::mem::take(&mut draft.stereo) } else { <_>::default() };
            let mut groups = std::mem::take(&mut draft.groups);
            groups.sort_unstable();
            Variant { constraints: Constraints { stereo, groups }, pattern: draft.into_pattern() }
        };
        ChemicalQuery { variants: drafts.into_iter().map(variant).collect(), places, warnings }
    }
}
