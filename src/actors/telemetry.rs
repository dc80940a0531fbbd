//! The pipeline's metrics.

use std::time::Duration;

use metrics::{Unit, counter, describe_counter, describe_gauge, describe_histogram};
use metrics::{gauge, histogram};

use crate::engine::{SearchStats, ShardStats};

pub(super) const REQUESTS: &str = "graphsieve_requests_total";
pub(super) const UPDATES: &str = "graphsieve_updates_total";
pub(super) const OVERLOADS: &str = "graphsieve_overloads_total";
pub(super) const CANCELLATIONS: &str = "graphsieve_cancellations_total";
pub(super) const RERUNS: &str = "graphsieve_reruns_total";
pub(super) const BUDGET: &str = "graphsieve_budget_bytes";
pub(super) const BUDGET_USED: &str = "graphsieve_budget_used_bytes";
pub(super) const BUDGET_PEAK: &str = "graphsieve_budget_peak_bytes";
pub(super) const BUDGET_OVERSIZED: &str = "graphsieve_budget_oversized_bytes";
pub(super) const BUDGET_WAITING: &str = "graphsieve_budget_waiting";
pub(super) const SHARD_JOBS: &str = "graphsieve_shard_jobs";
pub(super) const SHARD_RETRIES: &str = "graphsieve_shard_retries_total";
pub(super) const REQUEST_DURATION: &str = "graphsieve_request_duration_seconds";
pub(super) const UPDATE_DURATION: &str = "graphsieve_update_duration_seconds";
pub(super) const BATCH_SIZE: &str = "graphsieve_batch_size";
pub(super) const IN_FLIGHT: &str = "graphsieve_queries_in_flight";
pub(super) const SHARDS_HELD: &str = "graphsieve_shards_held";
pub(super) const COMMIT_DURATION: &str = "graphsieve_commit_duration_seconds";
pub(super) const COMMIT_SIZE: &str = "graphsieve_commit_size";
pub(super) const COMMIT_FAILURES: &str = "graphsieve_commit_failures_total";
pub(super) const SNAPSHOT_FAILURES: &str = "graphsieve_snapshot_failures_total";
pub(super) const MERGE_DURATION: &str = "graphsieve_merge_duration_seconds";
pub(super) const DAMAGED_SEGMENTS: &str = "graphsieve_damaged_segments_total";
pub(super) const LABEL_BYTES: &str = "graphsieve_label_bytes";
const STAGE_DURATION: &str = "graphsieve_stage_duration_seconds";
const CANDIDATES: &str = "graphsieve_candidates_total";
const MATCHES: &str = "graphsieve_matches_total";
const POSTINGS_FETCHED: &str = "graphsieve_postings_fetched_total";
const POSTINGS_SAVED: &str = "graphsieve_postings_saved_total";
const SHARD_GRAPHS: &str = "graphsieve_shard_graphs";
const SHARD_GRAPH_BYTES: &str = "graphsieve_shard_graph_bytes";
const SHARD_INDEX_BYTES: &str = "graphsieve_shard_index_bytes";
const SHARD_DERIVED_BYTES: &str = "graphsieve_shard_derived_bytes";
const SHARD_MAPPED_BYTES: &str = "graphsieve_shard_mapped_bytes";
const SHARD_TOUCHED_BYTES: &str = "graphsieve_shard_touched_bytes";
const SHARD_SEGMENTS: &str = "graphsieve_shard_segments";

/// Gives the installed recorder the help texts, and starts the plain series at zero.
pub(crate) fn describe_metrics() {
    describe_counter!(REQUESTS, "Queries answered, by kind and status.");
    describe_counter!(UPDATES, "Updates acknowledged, by operation and status.");
    describe_counter!(OVERLOADS, "Times that work was turned away for want of room.");
    describe_counter!(CANCELLATIONS, "Queries ended because nobody waited for them any more.");
    describe_counter!(RERUNS, "Times that a query began again, with more memory.");
    describe_gauge!(BUDGET, Unit::Bytes, "The memory budget for all that is in flight.");
    describe_gauge!(BUDGET_USED, Unit::Bytes, "The part of the budget that is charged.");
    describe_gauge!(BUDGET_PEAK, Unit::Bytes, "The most of the budget that has been charged.");
    describe_gauge!(BUDGET_OVERSIZED, Unit::Bytes, "What the one oversized request holds.");
    describe_gauge!(BUDGET_WAITING, "Queries and replies that wait for room in the budget.");
    describe_gauge!(SHARD_JOBS, "Jobs that this node's shards are working on, for any node.");
    describe_counter!(SHARD_RETRIES, "Times that a silent shard was asked again.");
    describe_counter!(CANDIDATES, "Pairs of a query and a graph that passed the index.");
    describe_counter!(MATCHES, "Pairs of a query and a graph that matched.");
    describe_counter!(POSTINGS_FETCHED, "Posting lists read.");
    describe_counter!(POSTINGS_SAVED, "Reads of posting lists saved by sharing within a batch.");
    describe_histogram!(REQUEST_DURATION, Unit::Seconds, "Time from a query to its result.");
    describe_histogram!(
        UPDATE_DURATION,
        Unit::Seconds,
        "Time from a group of updates to its acks."
    );
    describe_histogram!(STAGE_DURATION, Unit::Seconds, "Time in each stage of a search.");
    describe_histogram!(BATCH_SIZE, "Queries in a batch.");
    describe_gauge!(IN_FLIGHT, "Queries accepted and not yet answered.");
    describe_gauge!(SHARDS_HELD, "Shards on this node.");
    describe_gauge!(SHARD_GRAPHS, "Graphs in a shard.");
    describe_gauge!(SHARD_GRAPH_BYTES, Unit::Bytes, "Memory that a shard's graphs take.");
    describe_gauge!(SHARD_INDEX_BYTES, Unit::Bytes, "Memory that a shard's index takes.");
    describe_gauge!(SHARD_DERIVED_BYTES, Unit::Bytes, "What queries have derived from a shard.");
    describe_gauge!(
        SHARD_MAPPED_BYTES,
        Unit::Bytes,
        "The part of a shard that is in mapped files."
    );
    describe_gauge!(SHARD_TOUCHED_BYTES, Unit::Bytes, "How much of those files has been read.");
    describe_gauge!(SHARD_SEGMENTS, "Segments of a shard, its head included.");
    describe_gauge!(LABEL_BYTES, Unit::Bytes, "Memory that this node's labels take.");
    describe_histogram!(MERGE_DURATION, Unit::Seconds, "Time to merge segments of a shard.");
    describe_counter!(DAMAGED_SEGMENTS, "Times that a shard in use was found damaged.");
    describe_histogram!(COMMIT_DURATION, "Time to make a commit durable.");
    describe_histogram!(COMMIT_SIZE, "Updates that shared one commit.");
    describe_counter!(COMMIT_FAILURES, "Commits that the disk refused.");
    describe_counter!(SNAPSHOT_FAILURES, "Snapshots that were not saved.");

    record_search(&SearchStats::default());
    for name in [
        OVERLOADS,
        CANCELLATIONS,
        RERUNS,
        SHARD_RETRIES,
        COMMIT_FAILURES,
        SNAPSHOT_FAILURES,
        DAMAGED_SEGMENTS,
    ] {
        counter!(name).increment(0);
    }
    for name in [IN_FLIGHT, SHARDS_HELD, SHARD_JOBS, LABEL_BYTES] {
        gauge!(name).increment(0);
    }
}

/// The stages are `queue` and `plan` for a batch, `match` for a batch on a shard, and `reduce`
/// for a query.
pub(super) fn record_stage(stage: &'static str, time: Duration) {
    histogram!(STAGE_DURATION, "stage" => stage).record(time);
}

pub(super) fn record_search(stats: &SearchStats) {
    counter!(CANDIDATES).increment(stats.candidates);
    counter!(MATCHES).increment(stats.matches);
    counter!(POSTINGS_FETCHED).increment(stats.postings_fetched);
    counter!(POSTINGS_SAVED).increment(stats.postings_saved);
}

pub(super) fn record_shard(shard: u32, stats: &ShardStats) {
    let labels = [("shard", shard.to_string())];
    gauge!(SHARD_GRAPHS, &labels).set(stats.graphs as f64);
    gauge!(SHARD_GRAPH_BYTES, &labels).set(stats.graph_bytes as f64);
    gauge!(SHARD_INDEX_BYTES, &labels).set(stats.index_bytes as f64);
    gauge!(SHARD_DERIVED_BYTES, &labels).set(stats.derived_bytes as f64);
    gauge!(SHARD_MAPPED_BYTES, &labels).set(stats.mapped_bytes as f64);
    gauge!(SHARD_TOUCHED_BYTES, &labels).set(stats.touched_bytes as f64);
    gauge!(SHARD_SEGMENTS, &labels).set(stats.segments as f64);
}
