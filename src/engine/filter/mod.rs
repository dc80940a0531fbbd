//! Narrows any kind of query by fields and by other patterns, and reads the fields of its matches.

mod column;
mod condition;
mod field;
mod filtered;
mod names;
mod page;
mod tabulate;

pub(crate) use field::computed_fields;
pub(crate) use filtered::Filtered;
