//! What a node does every second: find the ends of its topics, and check that they are still the
//! topics that it started with.

use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::gauge;
use rdkafka::Offset;

use super::state::{NodeState, Positions};
use crate::engine::Catalog;
use crate::kafka::changelog::Auditor;
use crate::kafka::client::{Admin, MetadataClient, discard};
use crate::kafka::error::KafkaError;
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;

const PERIOD: Duration = Duration::from_secs(1);
/// Readiness waits for a heartbeat, so they come faster until then.
const PERIOD_UNTIL_READY: Duration = Duration::from_millis(20);
const AUDIT_EVERY: Duration = Duration::from_secs(60);

pub(in crate::kafka) fn send_heartbeats(state: &NodeState, stop: &StopSignal) {
    while stop.rest(if state.can_answer() { PERIOD } else { PERIOD_UNTIL_READY }) {
        gauge!(telemetry::UP).set(u8::from(state.changelog.barriers.are_answering()));
        state.request_heartbeat();
    }
}

/// Its questions may each wait long for a broker, so it has a thread of its own.
pub(in crate::kafka) struct Inspector {
    pub state: Arc<NodeState>,
    pub catalog: Arc<Catalog>,
    pub metadata: MetadataClient,
    pub auditor: Auditor,
}

impl Inspector {
    pub fn run(mut self, stop: &StopSignal) -> Result<(), KafkaError> {
        let (mut audited, mut was_present) = (Instant::now(), true);
        while stop.rest(PERIOD) {
            self.metadata.serve_events();
            self.state.changelog.producer.check()?;
            let Some(is_present) = self.check_identity()? else { continue };
            let is_answering = self.state.changelog.barriers.are_answering();
            let is_due = is_answering && audited.elapsed() >= AUDIT_EVERY;
            if (is_due || is_present != was_present) && self.audit().is_ok() {
                (audited, was_present) = (Instant::now(), is_present);
            }
            if is_answering {
                let topics = &self.state.changelog.connection.topics;
                self.measure_lag("queries", &topics.queries, &self.state.query_positions);
                self.measure_lag("updates", &topics.updates, &self.state.update_positions);
                match self.keep_facts() {
                    Err(KafkaError::Request { action, cause }) => {
                        tracing::debug!("cannot {action} just now: {cause}");
                    }
                    outcome => outcome?,
                }
            }
        }
        Ok(())
    }

    /// Whether the `graphs` topic exists, if the brokers say. Offsets in a new one would say
    /// nothing about shards that were read from the old one.
    fn check_identity(&self) -> Result<Option<bool>, KafkaError> {
        let changelog = &self.state.changelog;
        let graphs = &changelog.connection.topics.graphs;
        match self.metadata.topic_id(graphs) {
            Ok(Some(id)) if id != changelog.registry.topic_id => {
                Err(KafkaError::Replaced(graphs.clone()))
            }
            described => Ok(described.ok().map(|id| id.is_some())),
        }
    }

    fn audit(&mut self) -> Result<(), KafkaError> {
        let connection = &self.state.changelog.connection;
        let admin = Admin::new(connection)?;
        let outcome = self.auditor.audit(connection, &admin, &self.metadata);
        discard(admin);
        outcome.map(drop)
    }

    fn keep_facts(&self) -> Result<(), KafkaError> {
        let changelog = &self.state.changelog;
        let facts = changelog.keep_facts(&self.metadata)?;
        self.catalog.set_semantics(facts.format.semantics());
        gauge!(telemetry::FORMAT).set(facts.format.0);
        // A node whose own shards are empty learns this way what the first graph was.
        if let Some(contents) = facts.contents {
            _ = self.catalog.admit(contents);
        }
        let ends = changelog.barriers.read();
        if ends.is_some_and(|ends| ends.offsets().iter().any(|&end| end > 0)) {
            changelog.registry.back_up(&changelog.producer)?;
        }
        Ok(())
    }

    fn measure_lag(&self, label: &'static str, topic: &str, positions: &Positions) {
        let positions = positions.lock().clone();
        let ends = match positions.last_key_value() {
            Some((last, _)) => self.metadata.offsets(topic, last + 1, Offset::End, PERIOD),
            None => Ok(Vec::new()),
        };
        let Ok(ends) = ends else { return };
        let behind =
            |(&partition, &position): (&u32, &i64)| (ends[partition as usize] - position).max(0);
        gauge!(telemetry::CONSUMER_LAG, "topic" => label)
            .set(positions.iter().map(behind).sum::<i64>() as f64);
    }
}
