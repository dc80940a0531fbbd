//! A node's resident memory, read from its metrics once a second.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const METRIC: &str = "process_resident_memory_bytes";
const INTERVAL: Duration = Duration::from_secs(1);

/// Seconds since the first stage began, and megabytes.
pub type Samples = Vec<(f64, f64)>;

pub struct Sampler {
    stop: Sender<()>,
    thread: JoinHandle<Samples>,
}

impl Sampler {
    pub fn start(url: String) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::spawn(move || {
            let (agent, start) = (crate::http::agent(5 * INTERVAL), Instant::now());
            let page = || agent.get(&url).call().ok()?.body_mut().read_to_string().ok();
            let mut samples = Vec::new();
            loop {
                let bytes = page().and_then(|page| value_of(&page));
                samples.extend(bytes.map(|bytes| (start.elapsed().as_secs_f64(), bytes / 1e6)));
                if stopped.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                    return samples;
                }
            }
        });
        Self { stop, thread }
    }

    pub fn finish(self) -> Samples {
        drop(self.stop);
        self.thread.join().unwrap_or_default()
    }
}

fn value_of(page: &str) -> Option<f64> {
    page.lines().find_map(|line| line.strip_prefix(METRIC)?.trim().parse().ok())
}
