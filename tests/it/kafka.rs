//! One node on a real broker.

mod command_line;
mod messages;
mod security;
pub mod site;
mod storage;
pub mod workload;
