//! Minimum DFS codes: the canonical form of a connected graph.
