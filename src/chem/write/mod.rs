//! Writes molecules as SMILES and molfiles, and mined patterns as SMARTS.
//!
//! A molecule asked for in the notation that it came in gets its own text back. In the other it is
//! written in Kekulé form, with its charges, isotopes, radicals and stereo.

mod convert;
mod depiction;
mod line;
mod molfile;
mod slashes;
mod smiles;

pub(super) use convert::canonical_smiles;
pub(crate) use convert::{write_molfile, write_smarts, write_smiles};
pub(crate) use depiction::Depiction;
pub(crate) use line::MoleculeText;
pub(super) use smiles::smiles_in_order;
