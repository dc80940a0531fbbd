//! How requests get in and out over HTTP.
//!
//! The routes are thin: they decode, hand the work to the same pipeline and log that Kafka's
//! requests go through, and encode. Every refusal has a body that names its cause.

mod access;
mod body;
mod client;
mod console;
mod error;
mod export;
mod graphs;
mod load;
mod monitoring;
mod openapi;
mod schemas;
mod search;
mod server;
mod state;
mod stats;

pub(crate) use access::{AccessSettings, Gate};
use body::RequestBody;
pub(crate) use client::HttpClient;
use error::{ApiError, Refused};
pub(crate) use monitoring::install_recorder;
pub(crate) use server::start;
pub(crate) use state::State;
