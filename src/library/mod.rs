//! The public face of the crate: a thin, typed door onto the same pipeline as the others.

mod answer;
mod collection;
mod query;

pub use answer::{Answer, Error, Pattern};
pub use collection::{Collection, Options};
pub use query::{Graph, Query};
