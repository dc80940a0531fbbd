//! The names of the topics under one prefix.

use rdkafka::{Offset, TopicPartitionList};

#[derive(Clone, Debug)]
pub(in crate::kafka) struct Topics {
    pub queries: String,
    pub results: String,
    pub updates: String,
    pub acks: String,
    pub graphs: String,
    pub collection: String,
    pub batches: String,
    pub partials: String,
    /// No topic, but the consumer group that shares the shards out.
    pub shards_group: String,
}

impl Topics {
    pub fn new(prefix: &str) -> Self {
        let name = |topic| format!("{prefix}.{topic}");
        Self {
            queries: name("queries"),
            results: name("results"),
            updates: name("updates"),
            acks: name("acks"),
            graphs: name("graphs"),
            collection: name("collection"),
            batches: name("batches"),
            partials: name("partials"),
            shards_group: name("shards"),
        }
    }
}

pub(in crate::kafka) fn partition_list(
    topic: &str,
    partitions: impl IntoIterator<Item = (u32, Offset)>,
) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in partitions {
        let added = list.add_partition_offset(topic, partition as i32, offset);
        added.expect("offsets from a broker are not negative");
    }
    list
}
