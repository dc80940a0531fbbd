//! What a node does every second: feel for the ends of its topics, and check that they are still
//! the topics that it started with.

use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};

use metrics::gauge;
use parking_lot::Mutex;
use rdkafka::consumer::BaseConsumer;

use super::crew::Stop;
use super::follower::{Command, Ends};
use super::node::Shared;
use super::reporter::{Reporter, serve_events};
use super::topics::{end_offsets, topic_id};
use super::{KafkaError, telemetry};
use crate::engine::Catalog;

const PERIOD: Duration = Duration::from_secs(1);
/// Readiness waits for a heartbeat, so they come faster until then.
const HEARTBEAT_UNTIL_READY: Duration = Duration::from_millis(20);

/// For each partition that a door reads, the first offset that it has not finished.
pub(super) type Positions = Mutex<BTreeMap<u32, i64>>;

pub(super) fn run(
    shared: &Shared,
    catalog: &Catalog,
    inquirer: &BaseConsumer<Reporter>,
    stop: &Stop,
) -> Result<(), KafkaError> {
    let mut checked = Instant::now();
    while stop.rest(if shared.is_ready() { PERIOD } else { HEARTBEAT_UNTIL_READY }) {
        let at = SystemTime::now();
        let fence = shared.fences.read();
        gauge!(telemetry::UP).set(u8::from(fence.is_some()));
        let is_up = fence.is_some();
        if let Some(fence) = fence {
            _ = shared.follower.send(Command::Heartbeat(Ends { fence, at }));
        }
        if checked.elapsed() >= PERIOD {
            checked = Instant::now();
            serve_events(inquirer);
            shared.outbox.check()?;
            check_identity(shared, inquirer)?;
            if is_up {
                learn_contents(shared, catalog, inquirer);
                let topics = &shared.connection.topics;
                measure_lag(inquirer, "queries", &topics.queries, &shared.query_positions);
                measure_lag(inquirer, "updates", &topics.updates, &shared.update_positions);
            }
        }
    }
    Ok(())
}

/// Offsets in a new `graphs` topic say nothing about shards that were read from the old one.
fn check_identity(shared: &Shared, inquirer: &BaseConsumer<Reporter>) -> Result<(), KafkaError> {
    let graphs = &shared.connection.topics.graphs;
    match topic_id(inquirer, graphs) {
        Ok(Some(id)) if id != shared.collection.registry.topic_id => {
            Err(KafkaError::Replaced(graphs.clone()))
        }
        _ => Ok(()),
    }
}

/// A node whose own shards are empty learns this way what the first graph was.
fn learn_contents(shared: &Shared, catalog: &Catalog, inquirer: &BaseConsumer<Reporter>) {
    if catalog.contents().is_none()
        && let Ok(facts) = shared.collection.registry.refresh(inquirer)
        && let Some(contents) = facts.contents
    {
        _ = catalog.admit(contents);
    }
}

fn measure_lag(
    inquirer: &BaseConsumer<Reporter>,
    label: &'static str,
    topic: &str,
    positions: &Positions,
) {
    let positions = positions.lock().clone();
    let ends = match positions.last_key_value() {
        Some((last, _)) => end_offsets(inquirer, topic, last + 1, PERIOD),
        None => Ok(Vec::new()),
    };
    let Ok(ends) = ends else { return };
    let behind =
        |(&partition, &position): (&u32, &i64)| (ends[partition as usize] - position).max(0);
    gauge!(telemetry::CONSUMER_LAG, "topic" => label)
        .set(positions.iter().map(behind).sum::<i64>() as f64);
}
