//! Tells the parent of a molecule from its counter-ions and solvents.

use std::sync::LazyLock;

use super::part::{Layer, Part};
use crate::chem::read_smiles;
use crate::chem::stereo::Stereo;
use crate::chem::structure::no_size_limits;
use crate::chem::view::MoleculeView;

/// The most atoms of a small part, hydrogens aside.
const SMALL: usize = 7;

/// The organic acids, bases and solvents that salts and solvates are commonly made with.
pub(super) const COMMON: &[(&str, &str)] = &[
    ("formic", "OC=O"),
    ("acetic", "CC(=O)O"),
    ("trifluoroacetic", "OC(=O)C(F)(F)F"),
    ("carbonic", "OC(=O)O"),
    ("oxalic", "OC(=O)C(=O)O"),
    ("malonic", "OC(=O)CC(=O)O"),
    ("succinic", "OC(=O)CCC(=O)O"),
    ("maleic", "OC(=O)C=CC(=O)O"),
    ("malic", "OC(=O)CC(O)C(=O)O"),
    ("tartaric", "OC(=O)C(O)C(O)C(=O)O"),
    ("citric", "OC(=O)CC(O)(CC(=O)O)C(=O)O"),
    ("lactic", "CC(O)C(=O)O"),
    ("gluconic", "OCC(O)C(O)C(O)C(O)C(=O)O"),
    ("benzoic", "OC(=O)c1ccccc1"),
    ("salicylic", "OC(=O)c1ccccc1O"),
    ("xinafoic", "OC(=O)c1ccc2ccccc2c1O"),
    ("pamoic", "OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O"),
    ("picric", "Oc1c([N+](=O)[O-])cc([N+](=O)[O-])cc1[N+](=O)[O-]"),
    ("methylsulfuric", "COS(=O)(=O)O"),
    ("methanesulfonic", "CS(=O)(=O)O"),
    ("ethanesulfonic", "CCS(=O)(=O)O"),
    ("ethanedisulfonic", "OS(=O)(=O)CCS(=O)(=O)O"),
    ("isethionic", "OCCS(=O)(=O)O"),
    ("triflic", "OS(=O)(=O)C(F)(F)F"),
    ("benzenesulfonic", "OS(=O)(=O)c1ccccc1"),
    ("toluenesulfonic", "Cc1ccc(cc1)S(=O)(=O)O"),
    ("naphthalenesulfonic", "OS(=O)(=O)c1ccc2ccccc2c1"),
    ("camphorsulfonic", "CC1(C)C2CCC1(CS(=O)(=O)O)C(=O)C2"),
    ("triethylamine", "CCN(CC)CC"),
    ("dicyclohexylamine", "C1CCCCC1NC1CCCCC1"),
    ("tetrabutylammonium", "CCCC[N+](CCCC)(CCCC)CCCC"),
    ("choline", "C[N+](C)(C)CCO"),
    ("meglumine", "CNCC(O)C(O)C(O)C(O)CO"),
    ("tromethamine", "NC(CO)(CO)CO"),
    ("benzathine", "c1ccccc1CNCCNCc1ccccc1"),
    ("methanol", "CO"),
    ("ethanol", "CCO"),
];

static COMMON_PARTS: LazyLock<Vec<(u64, Part)>> = LazyLock::new(|| {
    let parts = COMMON.iter().flat_map(|(name, smiles)| {
        let graph = read_smiles(smiles, &no_size_limits()).expect(name);
        Part::all(&MoleculeView::of(&graph).expect(name), &Stereo::default())
    });
    parts.map(|part| (part.skeleton_hash(), part)).collect()
});

/// The parts of the parent, and the others.
pub(super) fn split(parts: Vec<Part>) -> (Vec<Part>, Vec<Part>) {
    if parts.len() == 1 {
        return (parts, Vec::new());
    }
    let (rest, mut others): (Vec<_>, Vec<_>) = parts.into_iter().partition(|part| !is_common(part));
    if rest.is_empty() {
        let rank = |part: &Part| (part.has_carbon(), part.size());
        let best = others.iter().map(rank).max();
        return others.into_iter().partition(|part| Some(rank(part)) == best);
    }
    let largest = rest.iter().map(Part::size).max().unwrap_or(0);
    let is_minor = |part: &Part| part.size() <= SMALL && 2 * part.size() <= largest;
    let (minor, parent): (Vec<_>, Vec<_>) = rest.into_iter().partition(is_minor);
    others.extend(minor);
    (parent, others)
}

fn is_common(part: &Part) -> bool {
    if !part.has_carbon() {
        return part.size() <= SMALL;
    }
    let hash = part.skeleton_hash();
    let mut alike = COMMON_PARTS.iter().filter(|common| common.0 == hash);
    alike.any(|common| common.1.certificate(Layer::Skeleton) == part.certificate(Layer::Skeleton))
}
