#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod actors;
mod chem;
mod cli;
mod engine;
mod formats;
mod graph;
mod http;
mod index;
mod kafka;
mod library;
mod matching;
mod mining;
mod network;
mod protocol;
mod store;

#[doc(hidden)]
pub use cli::run as run_command_line;
pub use library::{Answer, Collection, Error, Graph, Options, Pattern, Query};
