//! Who batches, owns and reduces.
