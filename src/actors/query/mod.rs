//! Coordinates a query: admits it, batches it, sends it to the shards and merges their replies.

mod batcher;
mod coordinator;
mod dispatcher;
mod mining;
mod pending;
mod pools;
mod reads;
mod reducer;
mod router;
mod ticket;

pub(crate) use coordinator::QueryCoordinator;
pub(super) use router::LocalRouter;
pub(crate) use router::Router;
