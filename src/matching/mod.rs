//! Whether a pattern fits a graph, and how far apart two graphs are.

pub(crate) mod near;
