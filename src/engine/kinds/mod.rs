//! The query kinds beside plain subgraph search.
