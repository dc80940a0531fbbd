//! Which patterns are frequent.
