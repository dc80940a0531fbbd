//! What the console knows of the collection.

use crate::graph::{Contents, Direction, Limits};
use crate::http::{ApiError, State};
use crate::store::CollectionSchema;

/// What is needed to read a graph as the collection would.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub contents: Option<Contents>,
    pub direction: Direction,
    pub limits: Limits,
}

impl Setting {
    pub fn of(state: &State) -> Result<Self, ApiError> {
        let CollectionSchema { contents, direction, .. } = state.collection()?.schema();
        Ok(Self { contents, direction, limits: state.limits })
    }
}
