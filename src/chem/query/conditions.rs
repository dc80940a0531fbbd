//! What a molfile or a CXSMILES asks beyond its structure.

use foldhash::HashMap;

use super::variations::Variations;
use crate::chem::predicate::Bonds;
use crate::graph::VertexTest;

/// Atoms and bonds are named by their position in the text.
#[derive(Debug, Default)]
pub struct Conditions {
    pub atoms: HashMap<u32, Vec<Condition>>,
    /// For a bond of unknown order, all that it may be. For another, a further restriction.
    pub bonds: HashMap<u32, Bonds>,
    pub variations: Variations,
    /// Whether part of it is marked as repeating, which a pattern cannot express.
    pub is_polymer: bool,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Test(VertexTest),
    NeighboursAsDrawn,
    RingBondsAsDrawn,
}

impl Conditions {
    pub fn warning(&self) -> Option<String> {
        let warning = "a polymer or repeating group is matched as drawn, without its repetitions";
        self.is_polymer.then(|| warning.to_owned())
    }
}
