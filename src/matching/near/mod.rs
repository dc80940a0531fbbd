//! Kernels for near matches: edit distance, and patterns with edges missing.
