//! How one shard answers a batch and applies an update. No I/O, no threads, no async.

mod kinds;
