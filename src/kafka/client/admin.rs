//! Creates topics, and reads their configuration.

use std::collections::HashMap;

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicResult};
use rdkafka::error::RDKafkaErrorCode;

use super::connection::{Connection, REQUEST_TIMEOUT, persist};
use super::reporter::Reporter;
use crate::kafka::error::{Doing, KafkaError};

/// What a broker says of a topic's settings, defaults included.
#[derive(Debug, Default)]
pub(in crate::kafka) struct TopicConfig(pub HashMap<String, String>);

impl TopicConfig {
    /// False if the brokers would not say, as for a user without the right `DescribeConfigs`.
    pub fn is_known(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        self.text(name)?.parse().ok()
    }
}

pub(in crate::kafka) struct Admin(AdminClient<Reporter>);

impl Admin {
    pub fn new(connection: &Connection) -> Result<Self, KafkaError> {
        connection.admin().map(Self)
    }

    /// An outcome for each topic. One that exists already counts as created.
    pub fn create(&self, topics: &[NewTopic<'_>]) -> Result<Vec<TopicResult>, KafkaError> {
        let options = AdminOptions::new().operation_timeout(Some(REQUEST_TIMEOUT));
        let outcomes = persist(|| pollster::block_on(self.0.create_topics(topics, &options)));
        let settle = |outcome: TopicResult| match outcome {
            Err((topic, RDKafkaErrorCode::TopicAlreadyExists)) => Ok(topic),
            outcome => outcome.inspect(|topic| tracing::info!(topic, "created a topic")),
        };
        Ok(outcomes.doing("create topics")?.into_iter().map(settle).collect())
    }

    /// The configuration of each topic, in order.
    pub fn configs(&self, topics: &[&str]) -> Result<Vec<TopicConfig>, KafkaError> {
        let options = AdminOptions::new().request_timeout(Some(REQUEST_TIMEOUT));
        let wanted: Vec<_> = topics.iter().map(|topic| ResourceSpecifier::Topic(topic)).collect();
        let described = persist(|| pollster::block_on(self.0.describe_configs(&wanted, &options)));
        // rdkafka drops the error of a single resource, and gives it no entries.
        let resources = described.doing("read the configuration of the topics")?.into_iter();
        let configs = resources.map(|resource| {
            let entries = resource.map(|resource| resource.entries).unwrap_or_default().into_iter();
            TopicConfig(entries.filter_map(|entry| Some((entry.name, entry.value?))).collect())
        });
        Ok(configs.collect())
    }
}
