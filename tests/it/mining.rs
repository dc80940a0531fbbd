//! End-to-end tests: mining.
