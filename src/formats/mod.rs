//! How files become graphs and queries, and back.
