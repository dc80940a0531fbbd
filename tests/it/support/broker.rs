//! A real Kafka broker: the one that all tests share, or one of a test's own.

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

impl Drop for PrivateBroker {
    fn drop(&mut self) {
        self.command().arg("stop").status().ok();
    }
}
