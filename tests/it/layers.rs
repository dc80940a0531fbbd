//! End-to-end tests: layers.
