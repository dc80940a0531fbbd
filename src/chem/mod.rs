//! How molecules and chemical queries become graphs and patterns.
