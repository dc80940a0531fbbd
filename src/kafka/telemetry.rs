//! The metrics of a node on Kafka.

use metrics::{Gauge, counter, describe_counter, describe_gauge, gauge};

pub(super) const CONSUMER_LAG: &str = "graphsieve_consumer_lag_records";
pub(super) const CONSUMER_PAUSED: &str = "graphsieve_consumer_paused";
pub(super) const UPDATE_LAG: &str = "graphsieve_update_lag_seconds";
pub(super) const UP: &str = "graphsieve_kafka_up";
pub(super) const RESTORING: &str = "graphsieve_shards_restoring";
pub(super) const STANDBY: &str = "graphsieve_shards_standby";
pub(super) const FORMAT: &str = "graphsieve_kafka_format_version";
pub(super) const ERRORS: &str = "graphsieve_kafka_errors_total";
pub(super) const REBALANCES: &str = "graphsieve_rebalances_total";
const PROBLEMS: &str = "graphsieve_kafka_problems";

/// 1 while `topic`, named without its prefix, has this problem.
pub(super) fn problem(topic: &'static str, problem: &'static str) -> Gauge {
    gauge!(PROBLEMS, "topic" => topic, "problem" => problem)
}

pub(super) fn writer_stopped() -> Gauge {
    problem("updates", "writer_stopped")
}

/// Describes every metric and gives it a first value, so that alerts find it from the start.
pub(super) fn register() {
    describe_gauge!(CONSUMER_LAG, "Records that this node has yet to finish, by topic.");
    describe_gauge!(CONSUMER_PAUSED, "1 while queries wait in Kafka for want of room.");
    describe_gauge!(UPDATE_LAG, "How far this node's shards are behind the graphs topic.");
    describe_gauge!(UP, "1 while the brokers of the graphs topic answer.");
    describe_gauge!(RESTORING, "Shards that this node is reading back from the graphs topic.");
    describe_gauge!(STANDBY, "Shards that this node keeps current while another matches on them.");
    describe_gauge!(FORMAT, "The format version of the collection on Kafka.");
    describe_gauge!(PROBLEMS, "1 while a topic is unsafe or unverified, or its writer is stopped.");
    describe_counter!(ERRORS, "Errors that the Kafka clients reported.");
    describe_counter!(REBALANCES, "Times that this node was given shards or had them taken.");
    for topic in ["queries", "updates", "graphs"] {
        gauge!(CONSUMER_LAG, "topic" => topic).set(0);
    }
    for name in [CONSUMER_PAUSED, UPDATE_LAG, UP, RESTORING, STANDBY] {
        gauge!(name).set(0);
    }
    for name in [ERRORS, REBALANCES] {
        counter!(name).increment(0);
    }
    writer_stopped().set(0);
}
