//! End-to-end tests: kafka.
