//! The Kafka door, and the cluster built on it.
