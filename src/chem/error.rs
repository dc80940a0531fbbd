//! Why a text or a graph is not a molecule.

use std::fmt;

use crate::graph::LimitExceeded;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ChemError {
    #[error("{place}: {cause}")]
    Syntax { place: Place, cause: String },
    #[error("{place}: {what} is not supported")]
    Unsupported { place: Place, what: String },
    /// A node of the first release would refuse it, or read it otherwise.
    #[error(
        "{place}: {what} is not supported on this collection until `graphsieve upgrade` is run"
    )]
    NeedsUpgrade { place: Place, what: &'static str },
    /// Atoms count from 1 here, hydrogens included, as they do in a molfile.
    #[error("atom {atom} ({element}) {fault}")]
    Atom { atom: usize, element: &'static str, fault: AtomFault },
    #[error("its rings are too many or too entangled to perceive")]
    Rings,
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
}

/// What makes an atom chemically impossible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AtomFault {
    #[error("has a valence of {0}, which is more than the element allows; is a charge missing?")]
    Valence(u32),
    #[error("is written as aromatic but lies in no ring; for part of a ring, use a SMARTS query")]
    AromaticOutsideRing,
    #[error(
        "lies in an aromatic ring that cannot be given alternating bonds; \
         is a hydrogen or a charge missing, as in [nH]?"
    )]
    NoKekuleForm,
    #[error(
        "has an `ar` edge, but its ring is not aromatic as given; \
         state charges and hydrogens in a SMILES or a molfile"
    )]
    NotAromatic,
    #[error("has two bonds to one atom, or a bond to itself")]
    RepeatedBond,
}

/// Where in the input a fault lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    /// In a SMILES, from 1.
    Smiles(usize),
    /// In a SMARTS, from 1.
    Smarts(usize),
    /// A line of a molfile, from 1.
    Line(usize),
    Vertex(usize),
    Edge(usize),
}

impl Place {
    pub(super) fn syntax(self, cause: impl Into<String>) -> ChemError {
        ChemError::Syntax { place: self, cause: cause.into() }
    }

    pub(super) fn unsupported(self, what: impl Into<String>) -> ChemError {
        ChemError::Unsupported { place: self, what: what.into() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Smiles(at) => write!(f, "character {at} of the SMILES"),
            Self::Smarts(at) => write!(f, "character {at} of the SMARTS"),
            Self::Line(line) => write!(f, "line {line} of the molfile"),
            Self::Vertex(vertex) => write!(f, "vertex {vertex}"),
            Self::Edge(edge) => write!(f, "edge {edge}"),
        }
    }
}

/// The start of a piece of input, made safe to print.
pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(24).collect::<String>())
}
