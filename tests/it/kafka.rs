//! One node on real brokers.

mod admin;
mod command_line;
mod contents;
mod hanging;
mod lifecycle;
mod messages;
mod replay;
mod security;
pub mod site;
mod storage;
mod topics;
mod upgrade;
pub mod workload;
