//! End-to-end tests: cluster.
