#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
// A build without some feature leaves unused what only that feature calls. The full build checks.
#![cfg_attr(
    not(all(feature = "cli", feature = "http", feature = "kafka")),
    allow(dead_code, unused_imports)
)]

mod actors;
mod chem;
#[cfg(feature = "cli")]
mod cli;
mod collection;
mod engine;
mod fields;
mod formats;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod graph;
#[cfg(feature = "http")]
mod http;
mod index;
#[cfg(feature = "kafka")]
mod kafka;
mod library;
mod matching;
mod mining;
mod network;
mod protocol;
mod store;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use library::{
    Answer, Collection, Difference, Error, ErrorKind, Graph, Options, Pattern, Query,
};
