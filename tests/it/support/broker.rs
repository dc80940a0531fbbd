//! A real Kafka broker: the one that all tests share, or one of a test's own.

use std::ops::Range;
use std::process::Command;

use tempfile::TempDir;

/// The shared broker's address: `let Some(brokers) = broker::shared() else { return };`.
pub fn shared() -> Option<String> {
    let address = std::env::var("GRAPHSIEVE_TEST_BROKERS").ok();
    if address.is_none() {
        super::skip("a broker in GRAPHSIEVE_TEST_BROKERS (scripts/test starts one)");
    }
    address
}

/// A topic prefix that no other test or run uses.
pub fn prefix(name: &str) -> String {
    format!("{name}-{:08x}", fastrand::u32(..))
}

/// A broker that a test may restart, with TLS and SCRAM listeners. Dropping it stops it.
pub struct PrivateBroker {
    state: TempDir,
    report: String,
}

impl PrivateBroker {
    /// Skips the test where there is no shared broker, since Java may be missing there.
    pub fn start(arguments: &[&str]) -> Option<Self> {
        shared()?;
        let mut broker = Self { state: TempDir::new().unwrap(), report: String::new() };
        broker.report = broker.script(&[&["start"], arguments].concat());
        Some(broker)
    }

    pub fn address(&self) -> &str {
        self.report.lines().last().unwrap()
    }

    /// What `start --secure` printed under this name.
    pub fn detail(&self, name: &str) -> &str {
        self.report.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap()
    }

    pub fn restart(&self) {
        self.script(&["restart"]);
    }

    /// Restarts it without the last transaction marker of each of these partitions, such as
    /// `topic-0`. That is what a commit during a broker's stop can leave.
    pub fn lose_last_markers(&self, partitions: &[&str]) {
        self.script(&["halt"]);
        for partition in partitions {
            let folder = self.state.path().join("broker/data").join(partition);
            let segment = folder.join(format!("{:020}.log", 0));
            let mut log = std::fs::read(&segment).unwrap();
            log.drain(last_marker(&log));
            std::fs::write(segment, log).unwrap();
            // Without these the broker reads the segment again.
            for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if [".snapshot", "index"].iter().any(|end| file.to_str().unwrap().ends_with(end)) {
                    std::fs::remove_file(file).unwrap();
                }
            }
        }
        self.restart();
    }

    fn script(&self, arguments: &[&str]) -> String {
        let output = self.command().args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn command(&self) -> Command {
        let mut command = Command::new(super::repository("scripts/kafka"));
        command.env("KAFKA_STATE_DIR", self.state.path());
        command
    }
}

/// Where the last control batch lies in a log segment.
fn last_marker(log: &[u8]) -> Range<usize> {
    let batch_at = |start: usize| {
        let length = u32::from_be_bytes(log.get(start + 8..start + 12)?.try_into().unwrap());
        Some(start..start + 12 + length as usize)
    };
    let batches = std::iter::successors(batch_at(0), |batch| batch_at(batch.end));
    batches.filter(|batch| log[batch.start + 22] & 0x20 != 0).last().unwrap()
}

impl Drop for PrivateBroker {
    fn drop(&mut self) {
        self.command().arg("stop").status().ok();
    }
}
