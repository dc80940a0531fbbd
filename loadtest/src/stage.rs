//! What happened at one rate.

use std::time::Duration;

use hdrhistogram::Histogram;

/// A backlog is growing if fewer of the requests than this were answered while they were offered.
const KEEPING_UP: f64 = 0.97;
/// Requests that may be under way as a stage ends, however short it is.
const IN_FLIGHT: f64 = 3.0;

/// Latencies, to three significant figures.
#[derive(Clone)]
pub struct Latencies(Histogram<u64>);

impl Latencies {
    fn new(figures: u8) -> Self {
        Self(Histogram::new(figures).expect("up to five figures are allowed"))
    }

    pub fn record(&mut self, latency: Duration) {
        self.0.record(latency.as_micros() as u64).expect("the histogram grows as needed");
    }

    pub fn count(&self) -> u64 {
        self.0.len()
    }

    pub fn quantile_ms(&self, quantile: f64) -> Option<f64> {
        (!self.0.is_empty()).then(|| self.0.value_at_quantile(quantile) as f64 / 1e3)
    }
}

pub struct Stage {
    pub rate: f64,
    /// When it began, counted from the first stage.
    pub start: Duration,
    pub length: Duration,
    pub sent: u64,
    /// Of correct replies alone, so that quick refusals cannot flatter them.
    pub queries: Latencies,
    pub updates: Latencies,
    /// Correct replies by the second in which they came, the wait for the backlog included.
    pub timeline: Vec<Latencies>,
    pub partial: u64,
    pub refused: u64,
    pub errors: u64,
    pub wrong: u64,
    pub duplicates: u64,
    /// No reply came, though the service had fallen silent.
    pub lost: u64,
    /// No reply came, but the service was still working through its backlog.
    pub unanswered: u64,
    pub first_complaint: Option<String>,
    /// The most that the generator itself was late with a request.
    pub lateness: Duration,
}

impl Stage {
    pub fn new(rate: f64, start: Duration, length: Duration) -> Self {
        Self {
            rate,
            start,
            length,
            sent: 0,
            queries: Latencies::new(3),
            updates: Latencies::new(3),
            timeline: Vec::new(),
            partial: 0,
            refused: 0,
            errors: 0,
            wrong: 0,
            duplicates: 0,
            lost: 0,
            unanswered: 0,
            first_complaint: None,
            lateness: Duration::ZERO,
        }
    }

    /// Records a correct reply that came `at` after the stage began.
    pub fn record(&mut self, is_update: bool, at: Duration, latency: Duration) {
        if is_update { &mut self.updates } else { &mut self.queries }.record(latency);
        let second = at.as_secs() as usize;
        if second >= self.timeline.len() {
            self.timeline.resize(second + 1, Latencies::new(2));
        }
        self.timeline[second].record(latency);
    }

    fn answered_in_time(&self) -> f64 {
        let seconds = self.timeline.iter().take(self.length.as_secs() as usize);
        seconds.map(Latencies::count).sum::<u64>() as f64
    }

    /// Correct replies a second, while requests were being sent.
    pub fn throughput(&self) -> f64 {
        self.answered_in_time() / self.length.as_secs_f64()
    }

    /// Whether something happened that no overload excuses.
    pub fn has_faults(&self) -> bool {
        self.wrong + self.lost + self.errors > 0
    }

    pub fn is_sustained(&self, p99: Duration) -> bool {
        let is_quick =
            |of: &Latencies| of.quantile_ms(0.99).is_none_or(|ms| ms <= p99.as_secs_f64() * 1e3);
        self.queries.count() + self.updates.count() == self.sent
            && !self.has_faults()
            && is_quick(&self.queries)
            && is_quick(&self.updates)
            && self.answered_in_time() + IN_FLIGHT >= KEEPING_UP * self.sent as f64
    }
}
