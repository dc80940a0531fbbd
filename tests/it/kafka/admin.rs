//! What an operator does to a site's topics and groups.

use std::ffi::CString;

use pollster::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, AlterConfig, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::bindings as raw;
use rdkafka::bindings::rd_kafka_ResourcePatternType_t::*;
use rdkafka::bindings::rd_kafka_ResourceType_t::*;
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::{Offset, TopicPartitionList};

use super::site::{PATIENCE, Site};
use crate::support::node::wait_for;

impl Site {
    pub fn create_topic(&self, name: &str, partitions: i32, config: &[(&str, &str)]) {
        let name = self.topic(name);
        let topic = NewTopic::new(&name, partitions, TopicReplication::Fixed(1));
        let topic = NewTopic { config: config.to_vec(), ..topic };
        block_on(self.admin().create_topics([&topic], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
    }

    /// Replaces all of a topic's own settings.
    pub fn alter_topic(&self, name: &str, config: &[(&str, &str)]) {
        let name = self.topic(name);
        let (specifier, entries) =
            (ResourceSpecifier::Topic(&name), config.iter().copied().collect());
        let change = AlterConfig { specifier, entries };
        block_on(self.admin().alter_configs([&change], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
    }

    pub fn delete_topic(&self, name: &str) {
        let name = self.topic(name);
        block_on(self.admin().delete_topics(&[&name], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
        wait_for("the topic to go", || {
            self.replicas(&name[self.prefix.len() + 1..]).is_empty().then_some(())
        });
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.client_config().create().unwrap()
    }

    /// For each partition of a topic, its leader and then its other replicas.
    pub fn replicas(&self, name: &str) -> Vec<Vec<i32>> {
        let admin = self.admin();
        let fetch = || admin.inner().fetch_metadata(Some(&self.topic(name)), PATIENCE / 20).ok();
        let metadata = wait_for("metadata", fetch);
        let partitions = metadata.topics()[0].partitions().iter().map(|partition| {
            let others = partition.replicas().iter().filter(|&&id| id != partition.leader());
            [partition.leader()].into_iter().chain(others.copied()).collect()
        });
        partitions.collect()
    }

    pub fn setting(&self, name: &str, key: &str) -> String {
        let name = self.topic(name);
        let (admin, topic) = (self.admin(), [ResourceSpecifier::Topic(&name)]);
        let config = block_on(admin.describe_configs(&topic, &AdminOptions::new())).unwrap();
        config[0].as_ref().unwrap().get(key).unwrap().value.clone().unwrap()
    }

    /// Does to the first partition what retention would.
    pub fn expire_records(&self, name: &str) {
        let all = self.first_partition(name, Offset::End);
        let deleted = block_on(self.admin().delete_records(&all, &AdminOptions::new())).unwrap();
        deleted.elements()[0].error().unwrap();
    }

    pub fn delete_group(&self, name: &str) {
        let (admin, group) = (self.admin(), self.topic(name));
        block_on(admin.delete_groups(&[&group], &AdminOptions::new())).unwrap().remove(0).unwrap();
    }

    /// Sets the offset of the group that is named like the topic.
    pub fn set_offset(&self, name: &str, offset: i64) {
        let consumer: BaseConsumer =
            self.client_config().set("group.id", self.topic(name)).create().unwrap();
        consumer
            .commit(&self.first_partition(name, Offset::Offset(offset)), CommitMode::Sync)
            .unwrap();
    }

    /// Lets a user do only these things to the site's topics.
    pub fn allow_only(&self, user: &str, operations: &[raw::rd_kafka_AclOperation_t]) {
        let admin = self.admin();
        let [prefix, cluster, user, hosts] =
            [&self.prefix, "kafka-cluster", &format!("User:{user}"), "*"]
                .map(|text| CString::new(text).unwrap());
        let on_topics = |&operation| {
            (RD_KAFKA_RESOURCE_TOPIC, &prefix, RD_KAFKA_RESOURCE_PATTERN_PREFIXED, operation)
        };
        // With no ACL of its own, the cluster would let anybody create topics.
        let describe = raw::rd_kafka_AclOperation_t::RD_KAFKA_ACL_OPERATION_DESCRIBE;
        let on_cluster =
            (RD_KAFKA_RESOURCE_BROKER, &cluster, RD_KAFKA_RESOURCE_PATTERN_LITERAL, describe);
        let rights = operations.iter().map(on_topics).chain([on_cluster]);
        // SAFETY: the client is alive, librdkafka copies the strings and the bindings, and all that
        // is made here is destroyed once.
        unsafe {
            let allow = |(kind, name, pattern, operation): (_, &CString, _, _)| {
                raw::rd_kafka_AclBinding_new(
                    kind,
                    name.as_ptr(),
                    pattern,
                    user.as_ptr(),
                    hosts.as_ptr(),
                    operation,
                    raw::rd_kafka_AclPermissionType_t::RD_KAFKA_ACL_PERMISSION_TYPE_ALLOW,
                    std::ptr::null_mut(),
                    0,
                )
            };
            let (client, mut acls) =
                (admin.inner().native_ptr(), Vec::from_iter(rights.map(allow)));
            let queue = raw::rd_kafka_queue_new(client);
            raw::rd_kafka_CreateAcls(
                client,
                acls.as_mut_ptr(),
                acls.len(),
                std::ptr::null(),
                queue,
            );
            let event = raw::rd_kafka_queue_poll(queue, -1);
            assert_eq!(raw::rd_kafka_event_error(event) as i32, 0);
            raw::rd_kafka_event_destroy(event);
            raw::rd_kafka_AclBinding_destroy_array(acls.as_mut_ptr(), acls.len());
            raw::rd_kafka_queue_destroy(queue);
        }
    }

    fn first_partition(&self, name: &str, offset: Offset) -> TopicPartitionList {
        let mut list = TopicPartitionList::new();
        list.add_partition_offset(&self.topic(name), 0, offset).unwrap();
        list
    }
}
