//! Coordinates a query: admits it, batches it, sends it to the shards and merges their replies.

mod batcher;
mod coordinator;
mod cost;
mod dispatcher;
mod mining;
mod ordered;
mod pending;
mod reads;
mod reducer;
mod router;
mod ticket;
mod unbatched;

pub(crate) use coordinator::QueryCoordinator;
pub(crate) use ordered::OrderedResults;
pub(super) use router::LocalRouter;
pub(crate) use router::Router;
pub(crate) use ticket::ChargedResponse;
