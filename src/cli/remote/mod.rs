//! Collections that outlive a command: a data directory, or a service on HTTP or Kafka.

mod address;
#[cfg(feature = "http")]
mod over_http;
#[cfg(feature = "kafka")]
mod over_kafka;
mod service;

pub(super) use address::Address;
pub(super) use service::Remote;
