//! Which graphs could match.
