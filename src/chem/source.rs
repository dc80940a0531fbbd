//! Reads a stored molecule's text again, for what its graph does not keep: stereo, Kekulé orders
//! and the direction of dative bonds.

use super::perceive::Molecule;
use super::semantics::Semantics;
use super::stereo::{Placeholders, Stereo, has_line_marks, stereogenic};
use super::structure::{StereoMarks, no_size_limits};
use super::{molfile, smiles};
use crate::graph::Source;

/// The molecule with its stereogenic marks. Its atoms have the numbers of the graph's vertices.
pub(super) fn reread(source: &Source) -> Option<Molecule> {
    let (marks, limits) = (StereoMarks::Read, no_size_limits());
    let read = |semantics| {
        let (structure, conditions) = match source {
            Source::Smiles(text) => smiles::read(text, semantics, marks, &limits).ok()?,
            Source::Molfile(text) => molfile::read(text, semantics, marks, &limits).ok()?,
        };
        conditions.variations.refuse().ok()?;
        Molecule::perceive(structure).ok()
    };
    // What only the first release accepted keeps the meaning that it had.
    let mut molecule = read(Semantics::Current).or_else(|| read(Semantics::Format1))?;
    molecule.structure.stereo = stereogenic(&molecule, Placeholders::Alike);
    Some(molecule)
}

/// False only if the molecule has no stereo. It parses nothing.
pub(super) fn may_have_stereo(source: &Source) -> bool {
    !matches!(source, Source::Smiles(text) if !has_line_marks(text))
}

pub(super) fn stereo_of(source: &Source) -> Stereo {
    let molecule = may_have_stereo(source).then(|| reread(source)).flatten();
    molecule.map(|molecule| molecule.structure.stereo).unwrap_or_default()
}
