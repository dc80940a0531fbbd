//! A compiled query, and the options that it was compiled with.

use super::constraints::Constraints;
use crate::chem::semantics::Semantics;
use crate::graph::Pattern;

pub(super) const IGNORED_STEREO: &str = "the query's stereo marks are ignored";
pub(super) const UNCOMPARED_STEREO: &str = "some of the query's stereo marks are ignored: only \
    tetrahedral centres and double bonds are compared, and none that is marked with `?`, inside \
    `$(...)`, or at a link node or a variable attachment point";

/// How the text of a query is to be taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MatchOptions {
    pub semantics: Semantics,
    /// Whether a hydrogen atom asks for one on its neighbour. By default only that of a SMARTS does.
    pub merge_hydrogens: Option<bool>,
    /// Whether marked centres and double bonds must agree.
    pub stereo: bool,
}

impl MatchOptions {
    /// How to turn on `option`, as the end of a warning.
    pub(in crate::chem) fn advice(&self, option: &str) -> String {
        let advice = format!("set `{option}` (--{})", option.replace('_', "-"));
        match self.semantics {
            Semantics::Current => advice,
            Semantics::Format1 => format!("run `graphsieve upgrade`, and {advice}"),
        }
    }

    pub(super) fn ignored_stereo_warning(&self) -> String {
        format!("{IGNORED_STEREO}; to compare them, {}", self.advice("stereo"))
    }
}

/// A compiled query, with what its author should know about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ChemicalQuery {
    /// A graph matches if one of these fits it. There is at least one, and only link nodes and
    /// variable attachment points give more.
    pub variants: Vec<Variant>,
    /// For each place in a mapping, the vertex that stands there in every variant. `None` if the
    /// places are just the vertices.
    pub places: Option<Vec<Option<u32>>>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Variant {
    pub pattern: Pattern,
    pub constraints: Constraints,
}

impl ChemicalQuery {
    /// Whether it is one pattern, and asks for nothing more.
    pub fn is_plain(&self) -> bool {
        matches!(&self.variants[..], [only] if only.constraints.is_empty())
    }

    /// That of the first variant.
    pub fn into_pattern(mut self) -> Pattern {
        self.variants.swap_remove(0).pattern
    }
}

impl From<Pattern> for ChemicalQuery {
    fn from(pattern: Pattern) -> Self {
        let variants = vec![Variant { pattern, constraints: Constraints::default() }];
        Self { variants, places: None, warnings: Vec::new() }
    }
}
