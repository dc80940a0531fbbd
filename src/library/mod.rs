//! The public face of the crate: typed wrappers around the collection that the service uses too.

mod answer;
mod collection;
mod error;
mod query;

pub use answer::{Answer, Pattern};
pub use collection::{Collection, Options};
pub use error::{Error, ErrorKind};
pub use query::{Graph, Query};

pub use crate::chem::Difference;
