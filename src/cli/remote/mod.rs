//! Collections that outlive a command: a data directory, or a service on HTTP or Kafka.

#[cfg(feature = "http")]
mod over_http;
#[cfg(feature = "kafka")]
mod over_kafka;
mod service;
mod target;

pub(super) use service::Remote;
pub(super) use target::Target;
