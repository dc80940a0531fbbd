//! Makes librdkafka clients.

use std::ffi::CString;
use std::time::{Duration, Instant};

use rdkafka::admin::AdminClient;
use rdkafka::config::FromClientConfigAndContext;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::producer::{Producer, ProducerContext, ThreadedProducer};
use rdkafka::{ClientConfig, ClientContext};

use super::properties::{self, AUTO_CREATE};
use super::rebootstrap::STATISTICS;
use super::reporter::{Reporter, Reporting};
use super::topics::Topics;
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::settings::KafkaSettings;

/// How long one request to a broker may take.
pub(in crate::kafka) const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(in crate::kafka) struct Connection {
    pub settings: KafkaSettings,
    pub topics: Topics,
    config: ClientConfig,
}

impl Connection {
    pub fn new(settings: &KafkaSettings) -> Result<Self, KafkaError> {
        settings.check()?;
        let (topics, config) = (Topics::new(&settings.topic_prefix), properties::common(settings)?);
        Ok(Self { settings: settings.clone(), topics, config })
    }

    pub fn connect_timeout(&self) -> Duration {
        Duration::from_millis(self.settings.connect_timeout_ms.into())
    }

    /// The value that the defaults or the user give a property.
    pub fn property(&self, name: &str) -> Option<&str> {
        self.config.get(name)
    }

    /// The property that lets a client have the brokers create topics, unless the user forbids it.
    pub fn auto_creation(&self) -> (&str, &str) {
        (AUTO_CREATE, self.property(AUTO_CREATE).unwrap_or("true"))
    }

    /// It must be polled now and then, or its reports pile up.
    pub(super) fn consumer<C: ConsumerContext + Reporting>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> Result<BaseConsumer<C>, KafkaError> {
        let consumer: BaseConsumer<C> = self.create(&[own, &[STATISTICS]].concat(), context)?;
        Reporter::watch(consumer.client(), self.servers());
        Ok(consumer)
    }

    pub(super) fn producer<C: ProducerContext + Reporting + 'static>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> Result<ThreadedProducer<C>, KafkaError> {
        let producer: ThreadedProducer<C> = self.create(&[own, &[STATISTICS]].concat(), context)?;
        Reporter::watch(producer.client(), self.servers());
        Ok(producer)
    }

    pub(super) fn admin(&self) -> Result<AdminClient<Reporter>, KafkaError> {
        self.create(&[], Reporter::default())
    }

    fn create<T, C>(&self, own: &[(&str, &str)], context: C) -> Result<T, KafkaError>
    where
        T: FromClientConfigAndContext<C>,
        C: ClientContext,
    {
        let mut config = self.config.clone();
        // A topic that a broker creates by itself has the wrong partitions and policy.
        config.set(AUTO_CREATE, "false");
        for (name, value) in own {
            config.set(*name, *value);
        }
        config.create_with_context(context).doing("create a Kafka client")
    }

    fn servers(&self) -> CString {
        // No client can be created from a list that holds a NUL.
        let list = self.property("bootstrap.servers");
        list.and_then(|list| CString::new(list).ok()).unwrap_or_default()
    }
}

/// Repeats a request that may fail for a moment, as when a partition is getting its leader.
pub(in crate::kafka) fn persist<T, E>(mut request: impl FnMut() -> Result<T, E>) -> Result<T, E> {
    let started = Instant::now();
    loop {
        match request() {
            Err(_) if started.elapsed() < 2 * REQUEST_TIMEOUT => {
                std::thread::sleep(Duration::from_millis(50));
            }
            outcome => return outcome,
        }
    }
}

/// Drops a client on a thread of its own, since that takes 100 ms. It cannot be closed more quickly
/// beforehand: rdkafka would close it again, and log an error.
pub(in crate::kafka) fn discard(client: impl Send + 'static) {
    // If there is no thread to be had, the client is dropped here.
    _ = std::thread::Builder::new().name("discard".into()).spawn(move || drop(client));
}
