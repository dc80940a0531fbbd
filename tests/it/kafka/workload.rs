//! Seeded queries and updates, over Kafka and HTTP, with every reply checked against a model.
//!
//! Each id goes through numbered versions, one update at a time. A version is a delete, or a graph
//! with some of eight labels. For every id, an `ok` result must agree with a version between the
//! last one acknowledged before the query was sent and the last one sent before it was answered.
//! So a version whose HTTP call failed may take effect, but not after a later one is acknowledged.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::message::{Header, Headers, OwnedHeaders};
use serde_json::{Value, json};

use super::site::{Reader, Record, Site, Writer, json_of, vertex};
use crate::support::node::{Client, Node, wait_for};

const IDS: usize = 100;
const MOST_HTTP_CALLS: usize = 8;

#[derive(Default)]
struct History {
    /// The labels of each version as bits. 0 is a delete, as is the first.
    versions: Vec<u8>,
    acknowledged: usize,
    is_busy: bool,
}

struct Asked {
    label: u8,
    oldest: Vec<usize>,
    is_answered: bool,
}

#[derive(Debug, Default, Clone, Copy)]
pub struct Tally {
    pub ok: usize,
    pub partial: usize,
    pub repeated: usize,
    pub acknowledged: usize,
    pub in_doubt: usize,
}

#[derive(Default)]
struct Model {
    histories: Vec<History>,
    queries: Vec<Asked>,
    /// When the newest query and update to succeed over Kafka were sent, counted in queries.
    newest_ok: usize,
    newest_ack: usize,
    nodes: Vec<Client>,
    restarted_broker: Option<String>,
    http_calls: usize,
    wrong: Vec<String>,
    tally: Tally,
}

fn graph(version: usize, labels: u8) -> Value {
    let chosen = (0..8).filter(|bit| labels >> bit & 1 == 1).map(|bit| format!("L{bit}"));
    json!({"vertices": chosen.chain([format!("version {version}")]).collect::<Vec<_>>(), "edges": []})
}

impl Model {
    fn take_result(&mut self, result: &Value) {
        let asked = &mut self.queries[result["id"].as_str().unwrap().parse::<usize>().unwrap()];
        self.tally.repeated += usize::from(std::mem::replace(&mut asked.is_answered, true));
        let is_ok = result["status"] == "ok";
        let Some(found) = result["ids"].as_array() else {
            return self.wrong.push(result.to_string());
        };
        *(if is_ok { &mut self.tally.ok } else { &mut self.tally.partial }) += 1;
        let ids: HashSet<usize> =
            found.iter().map(|id| id.as_str().unwrap().parse().unwrap()).collect();
        let says_what_it_lacks =
            result["missing_shards"].as_array().is_some_and(|shards| !shards.is_empty())
                || result["undecided"].as_u64() > Some(0);
        if ids.len() != found.len() || result["count"] != ids.len() || is_ok == says_what_it_lacks {
            self.wrong.push(format!("inconsistent: {result}"));
        }
        for (id, history) in
            self.histories.iter().enumerate().filter(|(id, _)| is_ok || ids.contains(id))
        {
            let mut possible = asked.oldest[id]..history.versions.len();
            if !possible
                .any(|at| (history.versions[at] >> asked.label & 1 == 1) == ids.contains(&id))
            {
                self.wrong.push(format!("wrong about {id}: {result}"));
            }
        }
    }

    fn take_ack(&mut self, id: usize, version: usize, is_ok: bool) {
        let history = &mut self.histories[id];
        if history.is_busy && version + 1 == history.versions.len() {
            history.is_busy = false;
            if is_ok {
                history.acknowledged = version;
                self.tally.acknowledged += 1;
            } else {
                self.tally.in_doubt += 1;
            }
        }
    }

    fn is_settled(&self) -> bool {
        self.histories.iter().all(|history| !history.is_busy)
            && self.queries.iter().all(|asked| asked.is_answered)
    }
}

pub struct Workload {
    model: Arc<Mutex<Model>>,
    is_sending: Arc<AtomicBool>,
    driver: JoinHandle<()>,
}

impl Workload {
    /// Sends a query and an update every `period`.
    pub fn start(site: &Site, seed: u64, period: Duration) -> Self {
        let histories =
            (0..IDS).map(|_| History { versions: vec![0], ..History::default() }).collect();
        let model = Arc::new(Mutex::new(Model { histories, ..Model::default() }));
        let is_sending = Arc::new(AtomicBool::new(true));
        let mut driver = Driver {
            model: model.clone(),
            random: fastrand::Rng::with_seed(seed),
            writer: site
                .writer(&[("message.timeout.ms", "0"), ("sticky.partitioning.linger.ms", "0")]),
            results: site.reader("results"),
            acks: site.reader("acks"),
        };
        let flag = Arc::downgrade(&is_sending);
        let driver = std::thread::spawn(move || {
            // The flag is gone if the test has failed.
            while let Some(is_sending) = flag.upgrade().map(|flag| flag.load(Ordering::Relaxed)) {
                if is_sending {
                    driver.send_query();
                    driver.send_update();
                }
                std::thread::sleep(period);
                driver.receive();
            }
        });
        Self { model, is_sending, driver }
    }

    /// Where HTTP calls go from now on.
    pub fn use_nodes<'a>(&self, nodes: impl IntoIterator<Item = &'a Node>) {
        self.model.lock().unwrap().nodes = nodes.into_iter().map(Node::client).collect();
    }

    pub fn find_again(&self, restarted_broker: &str) {
        self.model.lock().unwrap().restarted_broker = Some(restarted_broker.to_owned());
    }

    /// Waits until a query and an update sent over Kafka after this call have succeeded.
    pub fn await_progress(&self) -> Duration {
        let (started, now) = (Instant::now(), self.model.lock().unwrap().queries.len());
        wait_for("a fresh result and a fresh ack", || {
            let model = self.model.lock().unwrap();
            assert_eq!(model.wrong.first(), None);
            (model.newest_ok > now && model.newest_ack > now).then(|| started.elapsed())
        })
    }

    /// Waits for a reply to everything, and checks that `node` has every acknowledged update.
    pub fn finish(self, node: &Node) -> Tally {
        self.is_sending.store(false, Ordering::Relaxed);
        wait_for("a reply to every query and update", || {
            self.model.lock().unwrap().is_settled().then_some(())
        });
        drop(self.is_sending);
        self.driver.join().unwrap();
        let model = self.model.lock().unwrap();
        assert_eq!(model.wrong.first(), None, "{} wrong replies", model.wrong.len());
        for (id, history) in model.histories.iter().enumerate() {
            let stored = node.get(&format!("/v1/graphs/{id}"));
            let is_stored = |version: usize| match history.versions[version] {
                0 => stored.status == 404,
                _ => stored.text().contains(&format!("\"version {version}\"")),
            };
            let mut possible = history.acknowledged..history.versions.len();
            assert!(
                possible.any(is_stored),
                "{id} lost version {}: {}",
                history.acknowledged,
                stored.text()
            );
        }
        model.tally
    }
}

struct Driver {
    model: Arc<Mutex<Model>>,
    random: fastrand::Rng,
    writer: Writer,
    results: Reader,
    acks: Reader,
}

impl Driver {
    /// Sends a third of the requests by HTTP.
    fn choose_node(&mut self, model: &mut Model) -> Option<Client> {
        let by_http = self.random.u8(..3) == 0 && model.http_calls < MOST_HTTP_CALLS;
        let node = self.random.choice(&model.nodes).filter(|_| by_http).cloned();
        model.http_calls += usize::from(node.is_some());
        node
    }

    fn call<T>(
        &self,
        call: impl FnOnce() -> T + Send + 'static,
        then: impl FnOnce(&mut Model, T) + Send + 'static,
    ) {
        let model = self.model.clone();
        std::thread::spawn(move || {
            let outcome = call();
            let mut model = model.lock().unwrap();
            model.http_calls -= 1;
            then(&mut model, outcome);
        });
    }

    fn send_query(&mut self) {
        let shared = self.model.clone();
        let mut model = shared.lock().unwrap();
        let (number, label) = (model.queries.len(), self.random.u8(..8));
        let oldest = model.histories.iter().map(|history| history.acknowledged).collect();
        model.queries.push(Asked { label, oldest, is_answered: false });
        let query = json!({"id": number.to_string(), "graph": vertex(&format!("L{label}"))});
        let Some(node) = self.choose_node(&mut model) else {
            return self.writer.queue(Record::to("queries").payload(query.to_string().as_bytes()));
        };
        self.call(
            move || node.try_json("POST", "/v1/search", &query),
            move |model, reply| match reply {
                Ok(reply) if reply.status == 200 => model.take_result(&reply.json()),
                // The node was down, and HTTP promises nothing then.
                _ => model.queries[number].is_answered = true,
            },
        );
    }

    fn send_update(&mut self) {
        let shared = self.model.clone();
        let mut model = shared.lock().unwrap();
        let (id, labels) = (self.random.usize(..IDS), self.random.u8(..));
        let labels = if self.random.u8(..4) == 0 { 0 } else { labels };
        let history = &mut model.histories[id];
        if std::mem::replace(&mut history.is_busy, true) {
            return;
        }
        let version = history.versions.len();
        history.versions.push(labels);
        let Some(node) = self.choose_node(&mut model) else {
            let update = match labels {
                0 => json!({"op": "delete", "id": id}),
                _ => json!({"op": "put", "id": id, "graph": graph(version, labels)}),
            };
            let sent = json!([version, model.queries.len()]).to_string();
            let headers = OwnedHeaders::new().insert(Header { key: "sent", value: Some(&sent) });
            return self.writer.queue(
                Record::to("updates").payload(update.to_string().as_bytes()).headers(headers),
            );
        };
        let (method, path) =
            (if labels == 0 { "DELETE" } else { "PUT" }, format!("/v1/graphs/{id}"));
        self.call(
            move || node.try_json(method, &path, &graph(version, labels)),
            move |model, reply| {
                model.take_ack(id, version, reply.is_ok_and(|reply| reply.status == 200));
            },
        );
    }

    fn receive(&self) {
        if let Some(broker) = self.model.lock().unwrap().restarted_broker.take() {
            self.writer.remind_of(&broker);
            self.results.remind_of(&broker);
            self.acks.remind_of(&broker);
        }
        while let Some(result) = self.results.poll(Duration::ZERO).as_ref().map(json_of) {
            let mut model = self.model.lock().unwrap();
            model.take_result(&result);
            if result["status"] == "ok" {
                model.newest_ok =
                    model.newest_ok.max(result["id"].as_str().unwrap().parse().unwrap());
            }
        }
        while let Some(record) = self.acks.poll(Duration::ZERO) {
            let (ack, mut model) = (json_of(&record), self.model.lock().unwrap());
            let sent = record.headers().unwrap().get(0).value.unwrap();
            let (version, clock): (usize, usize) = serde_json::from_slice(sent).unwrap();
            if ack["status"] != "ok" {
                model.wrong.push(ack.to_string());
            }
            model.take_ack(ack["id"].as_str().unwrap().parse().unwrap(), version, true);
            model.newest_ack = model.newest_ack.max(clock);
        }
    }
}
