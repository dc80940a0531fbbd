//! One module for each format of a collection, and what they share.

pub(super) mod attributed;
pub(super) mod blocks;
pub(super) mod columns;
pub(super) mod entry;
mod field_columns;
pub(super) mod gfu;
pub(super) mod gspan;
mod headings;
pub(super) mod json;
pub(super) mod line;
pub(super) mod sdf;
pub(super) mod smiles;
pub(super) mod table;
pub(super) mod tu;
