//! A topic prefix on a broker, with nodes to start there and a client that shares no code with them.

use std::collections::HashMap;
use std::ffi::CString;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use rdkafka::client::Client;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::message::OwnedMessage;
use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};
use rdkafka::{ClientConfig, ClientContext, Message, Offset, TopicPartitionList};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::node::{Node, serve, wait_for};
use crate::support::{self, broker};

pub const PATIENCE: Duration = Duration::from_secs(120);

pub struct Site {
    pub brokers: String,
    pub prefix: String,
    folder: TempDir,
}

impl Site {
    /// On the shared broker.
    pub fn new(name: &str) -> Option<Self> {
        Some(Self::on(&broker::shared()?, name))
    }

    pub fn on(brokers: &str, name: &str) -> Self {
        let (prefix, folder) = (broker::prefix(name), TempDir::new().unwrap());
        let site = Self { brokers: brokers.to_owned(), prefix, folder };
        site.configure("session_timeout_ms = 2000");
        site
    }

    /// Sets the body of the `[kafka]` table for the commands that follow.
    pub fn configure(&self, table: &str) {
        let text = format!("[kafka]\ntopic_prefix = '{}'\n{table}\n", self.prefix);
        std::fs::write(self.path("config.toml"), text).unwrap();
    }

    pub fn path(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn topic(&self, name: &str) -> String {
        format!("{}.{name}", self.prefix)
    }

    /// `serve`, with the data directory of this name.
    pub fn serve(&self, directory: &str, arguments: &[&str]) -> Command {
        let (data, config) = (self.path(directory), self.path("config.toml"));
        let mut command =
            serve(&["--brokers", &self.brokers, "--data", &data, "--config", &config]);
        command.args(arguments);
        command
    }

    pub fn start(&self, directory: &str, arguments: &[&str]) -> Node {
        Node::spawn(&mut self.serve(directory, arguments)).ready()
    }

    /// Starts a node of another build of the program.
    pub fn start_program(&self, program: &Path, directory: &str, arguments: &[&str]) -> Node {
        let own = self.serve(directory, arguments);
        Node::spawn(Command::new(program).args(own.get_args()).env_clear()).ready()
    }

    /// What a node that must refuse to start says.
    pub fn refusal(&self, arguments: &[&str]) -> String {
        let mut command = self.serve("refused", arguments);
        let log = self.path("refused.log");
        let mut child = command.stderr(std::fs::File::create(&log).unwrap()).spawn().unwrap();
        let started = Instant::now();
        while child.try_wait().unwrap().is_none() && started.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(20));
        }
        child.kill().ok();
        let (status, log) = (child.wait().unwrap(), std::fs::read_to_string(log).unwrap());
        assert!(matches!(status.code(), Some(1 | 2)), "{status}: {log}");
        log
    }

    /// A subcommand whose first argument is this site's `kafka://` address.
    pub fn command(&self, name: &str) -> Command {
        let mut command = support::graphsieve();
        command.args([
            name,
            &format!("kafka://{}", self.brokers),
            "--config",
            &self.path("config.toml"),
        ]);
        command
    }

    pub fn client_config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &self.brokers).set("reconnect.backoff.max.ms", "500");
        config.set("socket.timeout.ms", "7000").set("allow.auto.create.topics", "false");
        config
    }

    pub fn writer(&self, properties: &[(&str, &str)]) -> Writer {
        let mut config = self.client_config();
        config.set("enable.idempotence", "true").set("message.max.bytes", "40000000");
        properties.iter().for_each(|(name, value)| _ = config.set(*name, *value));
        Writer { producer: config.create().unwrap(), prefix: self.prefix.clone() }
    }

    /// Reads a topic from its start.
    pub fn reader(&self, name: &str) -> Reader {
        self.read(name, "read_committed")
    }

    pub fn reader_of_uncommitted(&self, name: &str) -> Reader {
        self.read(name, "read_uncommitted")
    }

    fn read(&self, name: &str, isolation: &str) -> Reader {
        let mut config = self.client_config();
        config.set("isolation.level", isolation);
        config.set("group.id", "tests").set("enable.auto.commit", "false");
        config.set("fetch.queue.backoff.ms", "10").set("fetch.wait.max.ms", "100");
        let consumer: BaseConsumer = config.create().unwrap();
        let mut all = TopicPartitionList::new();
        for partition in 0..self.partitions(&consumer, name) {
            all.add_partition_offset(&self.topic(name), partition, Offset::Beginning).unwrap();
        }
        consumer.assign(&all).unwrap();
        Reader(consumer)
    }

    pub fn partitions(&self, consumer: &BaseConsumer, name: &str) -> i32 {
        wait_for("a topic", || {
            let metadata = consumer.fetch_metadata(Some(&self.topic(name)), PATIENCE).ok()?;
            Some(metadata.topics()[0].partitions().len() as i32).filter(|count| *count > 0)
        })
    }

    /// Puts a graph of one vertex, `A`, through `updates`.
    pub fn put_and_await_ack(&self, id: &str) {
        assert_eq!(self.update(&put(id, "A"))["status"], "ok");
    }

    /// Sends an update through `updates`, and gives its ack. No earlier one may have had its id.
    pub fn update(&self, update: &Value) -> Value {
        self.writer(&[]).send_json("updates", update);
        let acks = self.reader("acks");
        std::iter::repeat_with(|| acks.next_json()).find(|ack| ack["id"] == update["id"]).unwrap()
    }

    /// How many offsets a topic has used.
    pub fn written(&self, name: &str) -> i64 {
        let consumer: BaseConsumer = self.client_config().create().unwrap();
        let end = |partition| {
            consumer.fetch_watermarks(&self.topic(name), partition, PATIENCE).unwrap().1
        };
        (0..self.partitions(&consumer, name)).map(end).sum()
    }

    /// Sends a workload's queries through Kafka, and compares the results with its answers.
    pub fn check_reference_answers(&self, data: &Path, workload: &str) {
        let queries = data.join(format!("queries/{workload}.gspan"));
        let results =
            support::results(self.command("search").arg(queries).args(["--timeout-ms", "300000"]));
        let answer = |result: &Value| {
            (result["id"].as_str().unwrap().to_owned(), support::count_and_id_sum(result))
        };
        let answers: HashMap<_, _> = results.iter().map(answer).collect();
        assert_eq!(answers, support::reference_answers(data, workload));
    }
}

/// librdkafka forgets every broker if the last one, as it stops, says that there are none.
fn remind(client: &Client<impl ClientContext>, brokers: &str) {
    let brokers = CString::new(brokers).unwrap();
    // SAFETY: the handle is alive, and the list is a C string.
    unsafe { rdkafka::bindings::rd_kafka_brokers_add(client.native_ptr(), brokers.as_ptr()) };
}

pub struct Writer {
    producer: ThreadedProducer<DefaultProducerContext>,
    prefix: String,
}

pub type Record<'a> = BaseRecord<'a, [u8], [u8]>;

impl Writer {
    pub fn remind_of(&self, brokers: &str) {
        remind(self.producer.client(), brokers);
    }

    /// Queues a record, whose topic is given without the prefix.
    pub fn queue(&self, record: Record<'_>) {
        let topic = format!("{}.{}", self.prefix, record.topic);
        self.producer
            .send(BaseRecord { topic: &topic, ..record })
            .map_err(|(error, _)| error)
            .unwrap();
    }

    pub fn send(&self, record: Record<'_>) {
        self.queue(record);
        self.producer.flush(PATIENCE).unwrap();
    }

    pub fn send_json(&self, topic: &str, message: &Value) {
        self.send(Record::to(topic).payload(message.to_string().as_bytes()));
    }
}

pub struct Reader(BaseConsumer);

impl Reader {
    pub fn remind_of(&self, brokers: &str) {
        remind(self.0.client(), brokers);
    }

    pub fn poll(&self, wait: Duration) -> Option<OwnedMessage> {
        self.0.poll(wait)?.ok().map(|record| record.detach())
    }

    pub fn next(&self) -> OwnedMessage {
        let started = Instant::now();
        loop {
            if let Some(record) = self.poll(Duration::from_millis(100)) {
                return record;
            }
            assert!(started.elapsed() < PATIENCE, "no record came");
        }
    }

    pub fn next_json(&self) -> Value {
        json_of(&self.next())
    }

    /// The next replies with so many different ids. A reply may come twice.
    pub fn replies(&self, count: usize) -> HashMap<String, Value> {
        let mut replies = HashMap::new();
        while replies.len() < count {
            let reply = self.next_json();
            replies.insert(reply["id"].as_str().unwrap_or("null").to_owned(), reply);
        }
        replies
    }
}

pub fn json_of(record: &OwnedMessage) -> Value {
    serde_json::from_slice(record.payload().unwrap()).unwrap()
}

/// A result's ids, sorted. It must be `ok`.
pub fn ids(result: &Value) -> Vec<&str> {
    assert_eq!(result["status"], "ok", "{result}");
    let mut ids: Vec<_> =
        result["ids"].as_array().unwrap().iter().map(|id| id.as_str().unwrap()).collect();
    ids.sort_unstable();
    ids
}

pub fn vertex(label: &str) -> Value {
    serde_json::json!({"vertices": [label], "edges": []})
}

pub fn put(id: &str, label: &str) -> Value {
    serde_json::json!({"op": "put", "id": id, "graph": vertex(label)})
}

pub fn query(id: &str, label: &str) -> Value {
    serde_json::json!({"id": id, "graph": vertex(label)})
}

/// Whether a node reports this problem of a topic.
pub fn has_problem(node: &Node, topic: &str, problem: &str) -> bool {
    node.metric(&format!(r#"graphsieve_kafka_problems{{topic="{topic}",problem="{problem}"}}"#))
        == 1.0
}
