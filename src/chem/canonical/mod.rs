//! Canonical numbering of a molecule's atoms, by individualization and refinement.

mod labelling;
mod partition;

pub(super) use labelling::Labelling;
pub(super) use partition::{OrderedPartition, Refiner};
