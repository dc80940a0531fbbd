//! The Python and Java clients against a real node and broker. `clients/test` runs these.

use std::process::Command;

use crate::support::broker::PrivateBroker;
use crate::support::node::Node;
use crate::support::{broker, repository};

/// Runs a client's own tests beside an empty node that cuts results into the smallest parts.
fn run_beside_a_node(name: &str, tests: &mut Command) {
    // Its own, since a test freezes it.
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let brokers = broker.address();
    let prefix = broker::prefix(name);
    let config = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&config, "[kafka]\npart_bytes = 4096\n").unwrap();
    let config = config.path().to_str().unwrap();
    let node = Node::start(&["--brokers", brokers, "--topic-prefix", &prefix, "--config", config]);
    tests.current_dir(repository("clients").join(name));
    tests.env("GRAPHSIEVE_TEST_URL", &node.url).env("GRAPHSIEVE_TEST_PREFIX", &prefix);
    tests.env("GRAPHSIEVE_TEST_BROKERS", brokers);
    tests.env("GRAPHSIEVE_TEST_BROKER_PID", broker.pid(1).to_string());
    assert!(tests.status().unwrap().success());
}

#[test]
#[ignore = "needs the Python environment that clients/test makes"]
fn python() {
    let python = std::env::var_os("GRAPHSIEVE_TEST_PYTHON").expect("run this by clients/test");
    run_beside_a_node("python", Command::new(python).args(["-m", "unittest", "discover", "tests"]));
}

#[test]
#[ignore = "needs Maven: clients/test runs it"]
fn java() {
    run_beside_a_node(
        "java",
        Command::new("mvn").args(["--batch-mode", "--no-transfer-progress", "test"]),
    );
}
