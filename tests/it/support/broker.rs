//! A real Kafka broker: the one that all tests share, or one of a test's own.

use std::ops::Range;
use std::os::unix::fs::FileExt;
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

/// Brokers that a test may stop and restart. Dropping them stops them.
pub struct PrivateBroker {
    state: TempDir,
    report: String,
    variables: Vec<(&'static str, String)>,
}

impl PrivateBroker {
    /// Skips the test where there is no shared broker, since Java may be missing there.
    pub fn start(arguments: &[&str]) -> Option<Self> {
        Self::start_with(arguments, Vec::new())
    }

    /// `variables` are those of `scripts/kafka`.
    pub fn start_with(arguments: &[&str], variables: Vec<(&'static str, String)>) -> Option<Self> {
        shared()?;
        let mut broker = Self { state: TempDir::new().unwrap(), report: String::new(), variables };
        broker.report = broker.script(&[&["start"], arguments].concat());
        Some(broker)
    }

    /// Tests that use three brokers have `three_brokers` in their paths, and `scripts/test` runs them
    /// apart from the others: starved of time, brokers lose their quorum.
    pub fn three() -> Option<Self> {
        Self::start(&["--brokers", "3"])
    }

    pub fn pid(&self, number: i32) -> i32 {
        let folder = if number == 1 { "broker".to_owned() } else { format!("broker-{number}") };
        let pid = std::fs::read_to_string(self.state.path().join(folder).join("pid")).unwrap();
        pid.trim().parse().unwrap()
    }

    /// Sends one of libc's signals to a broker, more promptly than the script would.
    pub fn signal(&self, number: i32, signal: i32) {
        // SAFETY: `kill` takes no pointer.
        assert_eq!(unsafe { libc::kill(self.pid(number), signal) }, 0);
    }

    /// Changes the first byte of `text` in the first segment of a partition, such as `topic-0`.
    pub fn flip_a_byte(&self, partition: &str, text: &str) {
        let segment = self.state.path().join(format!("broker/data/{partition}/{:020}.log", 0));
        let log = std::fs::read(&segment).unwrap();
        let at = log.windows(text.len()).position(|bytes| bytes == text.as_bytes()).unwrap();
        let file = std::fs::File::options().write(true).open(segment).unwrap();
        file.write_all_at(&[log[at] ^ 1], at as u64).unwrap();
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

    /// Restarts it with a partition emptied, as an election of a replica that had nothing would.
    pub fn lose_records(&self, partition: &str) {
        self.script(&["halt"]);
        let folder = self.state.path().join("broker/data").join(partition);
        for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if !file.ends_with("partition.metadata") {
                std::fs::remove_file(file).unwrap();
            }
        }
        self.restart();
    }

    pub fn script(&self, arguments: &[&str]) -> String {
        let output = self.command().args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn command(&self) -> Command {
        let mut command = Command::new(super::repository("scripts/kafka"));
        command.env("KAFKA_STATE_DIR", self.state.path()).envs(self.variables.clone());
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
