//! End-to-end tests: reference.
