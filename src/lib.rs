//! Exact structural search over many small labelled graphs.

#![allow(dead_code, unused_imports)]

mod actors;
mod chem;
mod cli;
mod engine;
mod formats;
mod graph;
mod http;
mod index;
mod kafka;
mod matching;
mod mining;
mod network;
mod protocol;
mod store;

#[doc(hidden)]
pub use cli::run as run_command_line;
