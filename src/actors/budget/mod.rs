//! The bound on all that is in flight: requests, plans, scratch memory, partials and replies.
//!
//! Work takes a [`Charge`] before it allocates, and keeps it until its reply has been written. Three
//! rules make the budget fair and free of deadlock:
//!
//! - Each [`Priority`] may fill it only so far, and one [`Requester`] less far than that. So there is
//!   always room for a cheap query, and for another client.
//! - A request's results leave in order, so only the next one to leave may go past the lowest priority.
//! - If that one does not fit, it may run *oversized*: outside the budget, one request at a time.

mod charge;
mod ledger;
#[cfg(test)]
mod tests;

pub(crate) use charge::{Account, Charge, MemoryBudget};
pub(crate) use ledger::{Load, Priority, Requester, Shortage};
