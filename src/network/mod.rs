//! What reaches what in one large graph.
