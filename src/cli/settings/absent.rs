//! The `[kafka]` table in a build without Kafka.

use serde::{Deserialize, Serialize};

/// Holds what flags can set, so that `--brokers` can be refused by name. Other keys are passed over.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct KafkaTable {
    pub brokers: String,
    pub topic_prefix: String,
    pub copies: u16,
}
