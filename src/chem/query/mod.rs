//! How a chemical query becomes patterns, and what it asks that no pattern can.

mod compiled;
mod conditions;
mod constraints;
mod draft;
pub(super) mod implied;
mod molecule;
mod variations;
mod whole;

pub(crate) use compiled::{ChemicalQuery, MatchOptions, Variant};
pub(super) use conditions::{Condition, Conditions};
pub(crate) use constraints::{Constraints, TargetFacts};
pub(super) use draft::QueryDraft;
pub(super) use molecule::{DrawnQuery, Notation, draft_of};
pub(super) use variations::{Attachment, LinkNode, Variations};
pub(crate) use whole::{ignored_stereo_warning, same_stereoisomer};
