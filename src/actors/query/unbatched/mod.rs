//! The queries that are not batched: mining and networks. Each runs on a thread of its own.

mod lease;
mod mine;
mod mined_pages;
mod network;
mod scheduler;

pub(super) use mine::MiningJobs;
pub(super) use network::NetworkJobs;
