//! End-to-end tests: molecules.
