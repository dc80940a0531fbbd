//! Gives the bootstrap servers back to a client that has forgotten every broker.
//!
//! While the last broker of a cluster stops, it answers that the cluster has none. librdkafka then
//! drops all that it knows, and bootstraps again only once nothing refers to them any more, which
//! may be never. Until then it reports no error. Only its statistics show this.

use std::ffi::CString;
use std::fmt;
use std::sync::atomic::{AtomicPtr, Ordering};

use rdkafka::ClientContext;
use rdkafka::bindings::{rd_kafka_brokers_add, rd_kafka_t};
use rdkafka::client::Client;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The property that makes a client report its statistics, which it queues until it is polled.
pub(super) const STATISTICS: (&str, &str) = ("statistics.interval.ms", "2000");

pub(super) struct Rebootstrap {
    /// Atomic only so that it may cross threads.
    client: AtomicPtr<rd_kafka_t>,
    servers: CString,
}

#[derive(Deserialize)]
struct Statistics {
    #[serde(rename = "brokers", deserialize_with = "any_reachable")]
    knows_a_broker: bool,
}

/// Not read into a map, because a dropped broker that lingers has the same name as its successor.
fn any_reachable<'de, D: Deserializer<'de>>(brokers: D) -> Result<bool, D::Error> {
    struct AnyReachable;
    impl<'de> Visitor<'de> for AnyReachable {
        type Value = bool;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("brokers by name")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut brokers: A) -> Result<bool, A::Error> {
            let mut is_found = false;
            while let Some((IgnoredAny, broker)) = brokers.next_entry::<_, Broker>()? {
                is_found |= broker.leads_to_the_cluster();
            }
            Ok(is_found)
        }
    }
    brokers.deserialize_map(AnyReachable)
}

#[derive(Deserialize)]
struct Broker {
    source: String,
    state: String,
}

impl Broker {
    /// A learned broker that is not up may be one that was dropped, and lingers.
    fn leads_to_the_cluster(&self) -> bool {
        self.source == "configured" || (self.source == "learned" && self.state == "UP")
    }
}

impl Rebootstrap {
    pub fn new<C: ClientContext>(client: &Client<C>, servers: CString) -> Self {
        Self { client: AtomicPtr::new(client.native_ptr()), servers }
    }

    /// Adds the servers if the statistics show no way to the cluster. The client drops them again
    /// as soon as a broker has answered.
    ///
    /// # Safety
    ///
    /// The client must be alive.
    pub unsafe fn mend(&self, statistics: &[u8]) {
        if let Ok(Statistics { knows_a_broker: false }) = serde_json::from_slice(statistics) {
            tracing::debug!("giving a Kafka client its bootstrap servers again");
            let client = self.client.load(Ordering::Relaxed);
            // SAFETY: the caller keeps the client alive, and any thread may call this.
            unsafe { rd_kafka_brokers_add(client, self.servers.as_ptr()) };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;
    use std::time::Duration;

    use rdkafka::bindings::{
        rd_kafka_handle_mock_cluster, rd_kafka_mock_broker_remove_from_metadata,
        rd_kafka_mock_cluster_bootstraps,
    };
    use rdkafka::consumer::Consumer as _;
    use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
    use rdkafka::{ClientConfig, Offset};

    use super::Statistics;
    use crate::kafka::KafkaSettings;
    use crate::kafka::client::{Connection, Consumer, partition_list};

    const MOMENT: Duration = Duration::from_millis(200);

    #[test]
    fn a_lingering_broker_does_not_hide_its_successor() {
        let knows_a_broker = |states: [&str; 2]| {
            let brokers = states
                .map(|state| format!(r#""b/1": {{"source": "learned", "state": "{state}"}}"#));
            let text = format!(r#"{{"brokers": {{{}}}}}"#, brokers.join(","));
            serde_json::from_str::<Statistics>(&text).unwrap().knows_a_broker
        };
        assert_eq!(
            [["UP", "INIT"], ["INIT", "UP"], ["INIT", "DOWN"]].map(knows_a_broker),
            [true, true, false]
        );
    }

    /// A real broker says so only for a moment, so librdkafka's mock stands in for it.
    #[test]
    fn a_client_that_is_told_of_no_brokers_finds_the_cluster_again() {
        let host: BaseProducer =
            ClientConfig::new().set("test.mock.num.brokers", "1").create().unwrap();
        host.send(BaseRecord::<(), str>::to("topic").partition(0).payload("record")).unwrap();
        host.flush(Duration::from_secs(60)).unwrap();
        // SAFETY: the host owns the cluster and its address, and outlives their use.
        let (cluster, brokers) = unsafe {
            let cluster = rd_kafka_handle_mock_cluster(host.client().native_ptr());
            (cluster, CStr::from_ptr(rd_kafka_mock_cluster_bootstraps(cluster)))
        };
        let brokers = brokers.to_str().unwrap().to_owned();
        let connection = Connection::new(&KafkaSettings { brokers, ..Default::default() }).unwrap();
        let reader = Consumer::new(&connection, &[]).unwrap();
        reader.assign(&partition_list("topic", [(0, Offset::Beginning)])).unwrap();
        // A record refers to the broker that it came from.
        let _record = (0..300).find_map(|_| reader.next_record(MOMENT).unwrap()).unwrap();

        // The mock crashes on a fetch with no leader. A few round trips see the last one out.
        reader.pause(&reader.assignment().unwrap()).unwrap();
        let is_answered = || reader.fetch_metadata(Some("topic"), MOMENT).is_ok();
        assert_eq!((0..300).filter(|_| is_answered()).take(5).count(), 5);

        // SAFETY: as above.
        unsafe { rd_kafka_mock_broker_remove_from_metadata(cluster, 1) };
        assert!((0..300).any(|_| !is_answered()));
        assert!(!(0..5).any(|_| is_answered()), "it came back unaided");

        assert!((0..300).any(|_| reader.next_record(MOMENT).is_ok() && is_answered()));
    }
}
