//! The public topics: `queries` to `results`, and `updates` to `graphs` and `acks`.

mod calls;
mod offsets;
mod progress;
mod queries;
mod reply;
mod transactions;
mod updates;

pub(super) use calls::{CALL_HEADER, CANCEL_HEADER, REPLACED_HEADER};
pub(super) use queries::answer_queries;
pub(super) use transactions::check_properties;
pub(super) use updates::write_updates;
