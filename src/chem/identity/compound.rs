//! A molecule as a parent and other parts, and how two of them compare.

use super::difference::{Difference, Differences};
use super::part::{Layer, Part};
use super::salts;
use crate::chem::source::stereo_of;
use crate::chem::stereo::Stereo;
use crate::chem::view::MoleculeView;
use crate::graph::Graph;

/// A hash that all forms of a compound share, in every process. It parses no text.
pub(crate) fn parent_key(graph: &Graph) -> u32 {
    Compound::new(graph, &Stereo::default()).key()
}

pub(crate) struct Compound {
    parent: Vec<Part>,
    others: Vec<Part>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Same(Differences),
    Other,
    /// One of them has too many symmetries to tell within the bound on the work.
    Undecided,
}

impl Compound {
    pub fn of(graph: &Graph) -> Self {
        Self::new(graph, &graph.chemistry().map(|it| stereo_of(&it.source)).unwrap_or_default())
    }

    fn new(graph: &Graph, stereo: &Stereo) -> Self {
        let parts = MoleculeView::of(graph).map(|molecule| Part::all(&molecule, stereo));
        let (parent, others) = salts::split(parts.unwrap_or_default());
        Self { parent, others }
    }

    pub fn key(&self) -> u32 {
        let mut hashes: Vec<_> = self.parent.iter().map(Part::skeleton_hash).collect();
        hashes.sort_unstable();
        hashes.dedup();
        (hashes.into_iter().fold(0, u64::wrapping_add) >> 32) as u32
    }

    pub fn compare(&self, other: &Self) -> Comparison {
        match self.same_skeletons(other) {
            Some(true) => self.differences(other).map_or(Comparison::Undecided, Comparison::Same),
            Some(false) => Comparison::Other,
            None => Comparison::Undecided,
        }
    }

    fn same_skeletons(&self, other: &Self) -> Option<bool> {
        let largest = |it: &Self| it.parent.iter().map(Part::size).max();
        // Most forms that meet are identical, and that one comparison then settles everything.
        Some(
            largest(self) == largest(other)
                && (!self.parents_differ(other, Layer::Whole)?
                    || !self.parents_differ(other, Layer::Skeleton)?),
        )
    }

    /// The number of copies of a part does not count here.
    fn parents_differ(&self, other: &Self, layer: Layer) -> Option<bool> {
        let [mut one, mut other] =
            [certificates(&self.parent, layer)?, certificates(&other.parent, layer)?];
        one.dedup();
        other.dedup();
        Some(one != other)
    }

    fn differences(&self, other: &Self) -> Option<Differences> {
        let mut found = Differences::default();
        let differ = |layer| self.parents_differ(other, layer);
        let either_has = |has: fn(&Part) -> bool| self.parent.iter().chain(&other.parent).any(has);
        if differ(Layer::Whole)? {
            let has_stereo = either_has(Part::has_stereo);
            found.add_if(has_stereo && differ(Layer::Stereo)?, Difference::Stereo);
            found.add_if(
                either_has(Part::has_isotopes) && differ(Layer::Isotopes)?,
                Difference::Isotope,
            );
            if differ(Layer::Protons)? {
                let is_tautomer = differ(Layer::NeutralProtons)? && !self.differs_by_protons(other);
                found.add_if(is_tautomer, Difference::Tautomer);
                found.add_if(!is_tautomer || self.charges() != other.charges(), Difference::Charge);
            }
            // Each layer is the same by itself, but they lie differently on a symmetric skeleton.
            let last_resort = if has_stereo { Difference::Stereo } else { Difference::Isotope };
            found.add_if(found == Differences::default(), last_resort);
        }
        let counts_differ = |parts: fn(&Self) -> &[Part], layer| {
            Some(certificates(parts(self), layer)? != certificates(parts(other), layer)?)
        };
        let has_copies = self.parent.len().max(other.parent.len()) > 1;
        if counts_differ(|it| &it.others, Layer::WholeNeutral)?
            || (has_copies && counts_differ(|it| &it.parent, Layer::Skeleton)?)
        {
            found.add_if(true, Difference::Salt);
        } else {
            found.add_if(counts_differ(|it| &it.others, Layer::Whole)?, Difference::Charge);
        }
        Some(found)
    }

    fn differs_by_protons(&self, other: &Self) -> bool {
        matches!((&self.parent[..], &other.parent[..]), ([one], [other])
            if one.is_protonated(other) || other.is_protonated(one))
    }

    /// The net charge and the number of charged atoms that occur among the parent's parts.
    fn charges(&self) -> Vec<(i64, usize)> {
        let mut all: Vec<_> =
            self.parent.iter().map(|it| (it.charge, it.charged_atoms())).collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}

/// Sorted. `None` if one of them could not be made.
fn certificates(parts: &[Part], layer: Layer) -> Option<Vec<&[u64]>> {
    let mut all: Vec<_> =
        parts.iter().map(|part| part.certificate(layer)).collect::<Option<_>>()?;
    all.sort_unstable();
    Some(all)
}
