//! Takes what librdkafka reports besides records: log lines, errors and statistics.

use std::ffi::CString;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::client::Client;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;

use super::rebootstrap::Rebootstrap;
use crate::kafka::telemetry;

/// A client's context, which hands its reports to a [`Reporter`] of its own.
pub(in crate::kafka) trait Reporting: ClientContext {
    fn reporter(&self) -> &Reporter;
}

/// Polls past any number of reports, which share a queue with the records.
///
/// rdkafka gives `None` for a report as for an empty queue. A caller that rested after each would
/// take minutes over the log lines of an outage, with its records waiting behind them.
pub(super) fn poll<C: ConsumerContext + Reporting>(
    consumer: &BaseConsumer<C>,
    mut wait: Duration,
) -> Option<Result<BorrowedMessage<'_>, LibraryError>> {
    let reports = || consumer.context().reporter().silent_reports.load(Ordering::Relaxed);
    loop {
        let before = reports();
        let polled = consumer.poll(std::mem::take(&mut wait));
        if polled.is_some() || reports() == before {
            return polled;
        }
    }
}

#[derive(Clone)]
pub(in crate::kafka) struct Trouble {
    pub reason: String,
    pub is_refusal: bool,
    logged_at: Instant,
}

/// Logs what librdkafka reports. It retries by itself, so an outage is logged only now and then.
#[derive(Default)]
pub(in crate::kafka) struct Reporter {
    last_trouble: Mutex<Option<Trouble>>,
    /// How many it has taken of those that a poll does not return.
    silent_reports: AtomicU64,
    pub(super) last_end: AtomicI64,
    rebootstrap: OnceLock<Rebootstrap>,
}

impl Reporter {
    /// Lets a client's reporter give that client its bootstrap servers again.
    pub fn watch<C: Reporting>(client: &Client<C>, servers: CString) {
        _ = client.context().reporter().rebootstrap.set(Rebootstrap::new(client, servers));
    }

    pub fn last_trouble(&self) -> Option<Trouble> {
        self.last_trouble.lock().clone()
    }
}

impl Reporting for Reporter {
    fn reporter(&self) -> &Self {
        self
    }
}

impl ClientContext for Reporter {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.silent_reports.fetch_add(1, Ordering::Relaxed);
        // FAIL lines come again as errors, and CONFWARN lists the other kind of client's properties.
        // METADATAUPDATE comes at every retry while a partition has no leader. A new writer is told
        // to retry while the broker gets ready, and fails if that lasts.
        let is_noise = matches!(facility, "FAIL" | "CONFWARN" | "METADATAUPDATE")
            || message.contains("Failed to acquire transactional PID");
        if is_noise || level as i32 > RDKafkaLogLevel::Warning as i32 {
            // The thread tells a node's clients apart.
            tracing::debug!(facility, thread = std::thread::current().name(), "{message}");
        } else {
            tracing::warn!(facility, "{message}");
        }
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.silent_reports.fetch_add(1, Ordering::Relaxed);
        if let Some(rebootstrap) = self.rebootstrap.get() {
            // SAFETY: this is called from a poll of the client whose context holds this reporter,
            // and `rebootstrap` points to that client.
            unsafe { rebootstrap.mend(statistics) }
        }
    }

    fn error(&self, error: LibraryError, reason: &str) {
        let code = error.rdkafka_error_code();
        if code == Some(RDKafkaErrorCode::PartitionEOF) {
            // rdkafka passes the offset on only in these words.
            let offset = || reason.split_once("at offset ")?.1.split(' ').next()?.parse().ok();
            debug_assert!(offset().is_some(), "{reason}");
            self.last_end.store(offset().unwrap_or(i64::MAX), Ordering::Relaxed);
        }
        if matches!(code, Some(RDKafkaErrorCode::PartitionEOF | RDKafkaErrorCode::AllBrokersDown)) {
            return;
        }
        metrics::counter!(telemetry::ERRORS).increment(1);
        let mut last = self.last_trouble.lock();
        let recently = last.as_ref().map(|trouble| trouble.logged_at);
        let logged_at = recently.filter(|at| at.elapsed().as_secs() < 30).unwrap_or_else(|| {
            tracing::warn!("Kafka: {reason}");
            Instant::now()
        });
        let is_refusal = code == Some(RDKafkaErrorCode::Authentication)
            || reason.contains("certificate verify failed");
        *last = Some(Trouble { reason: reason.to_owned(), is_refusal, logged_at });
    }
}

impl ConsumerContext for Reporter {}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::bindings::rd_kafka_outq_len;

    use super::*;

    #[test]
    fn one_poll_takes_every_log_line() {
        let mut config = ClientConfig::new();
        // This logs a line for each property, and with no brokers nothing after that.
        config.set("debug", "conf").set_log_level(RDKafkaLogLevel::Debug);
        let client: BaseConsumer<_> = config.create_with_context(Reporter::default()).unwrap();
        // SAFETY: the handle is alive.
        let queued = || unsafe { rd_kafka_outq_len(client.client().native_ptr()) };
        assert!(queued() > 3);
        assert!(poll(&client, Duration::ZERO).is_none());
        assert_eq!(queued(), 0);
    }
}
