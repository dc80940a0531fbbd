//! One node on a real broker.

mod command_line;
mod contents;
mod hanging;
mod lifecycle;
mod messages;
mod security;
pub mod site;
mod storage;
pub mod workload;
