//! What earlier releases stored, and the way from their format to this one.

use std::path::PathBuf;
use std::time::Duration;

use rdkafka::Message;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::message::{Header, OwnedHeaders};
use serde_json::{Value, json};

use super::site::{Record, Site, ids, put, query, vertex};
use super::workload::Workload;
use crate::support::node::{Node, wait_for};
use crate::support::{broker, repository};

/// The collections of a fixture, each on a site. A release wrote the records of each fixture, so it
/// must never be edited.
fn fixture(format: u8) -> Vec<(Site, Value)> {
    let Some(brokers) = broker::shared() else { return Vec::new() };
    let text = std::fs::read(repository(&format!("tests/it/kafka/format-{format}.json"))).unwrap();
    let bytes = |hex: &Value| {
        let hex = hex.as_str()?;
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        Some((0..hex.len()).step_by(2).map(byte).collect::<Vec<_>>())
    };
    let fill = |collection: Value| {
        let site = Site::on(&brokers, "fixture");
        site.create_topic("graphs", 2, &[("cleanup.policy", "compact")]);
        site.create_topic("collection", 1, &[]);
        let writer = site.writer(&[]);
        for facts in collection["collection"].as_array().unwrap() {
            writer.send_json("collection", facts);
        }
        for record in collection["graphs"].as_array().unwrap() {
            let (key, value) = (record["key"].as_str().unwrap().as_bytes(), bytes(&record["hex"]));
            let add = |all: OwnedHeaders, (key, hex): (&String, _)| {
                all.insert(Header { key, value: bytes(hex).as_ref() })
            };
            let headers =
                record["headers"].as_object().map(|all| all.iter().fold(OwnedHeaders::new(), add));
            let keyed = Record::to("graphs")
                .key(key)
                .partition(record["partition"].as_i64().unwrap() as i32);
            writer.send(Record { payload: value.as_deref(), headers, ..keyed });
        }
        (site, collection["checks"].clone())
    };
    serde_json::from_slice::<Vec<Value>>(&text).unwrap().into_iter().map(fill).collect()
}

fn check(node: &Node, checks: &Value) {
    for check in checks.as_array().unwrap() {
        assert_eq!(json!(ids(&node.search(&check["query"]))), check["ids"]);
    }
}

/// Whether it succeeded, and all that it said.
fn upgrade(site: &Site) -> (bool, String) {
    let output = site.command("upgrade").output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn await_format(node: &Node, format: f64) {
    wait_for("the format", || {
        (node.metric("graphsieve_kafka_format_version") == format).then_some(())
    });
}

#[test]
fn records_of_every_format_still_open() {
    for (site, checks) in [1, 2].into_iter().flat_map(fixture) {
        check(&site.start("a", &[]), &checks);
    }
}

#[test]
fn the_first_format_is_kept_until_an_upgrade_that_waits_for_older_nodes() {
    let Some((site, checks)) = fixture(1).into_iter().next() else { return };
    let node = site.start("a", &[]);
    site.put_and_await_ack("g");
    assert_eq!(node.delete("g")["status"], "ok");
    for (topic, first_bytes) in [("graphs", b"\x01".as_slice()), ("collection", b"{")] {
        let reader = site.reader(topic);
        let rest = std::iter::from_fn(|| reader.poll(Duration::from_millis(500)));
        for value in [reader.next()]
            .into_iter()
            .chain(rest)
            .filter_map(|it| it.payload().map(<[u8]>::to_vec))
        {
            assert!(
                value.starts_with(first_bytes)
                    && !String::from_utf8_lossy(&value).contains(r#""version":2"#)
            );
        }
    }

    // The first release's nodes are members with no instance id.
    let mut config = site.client_config();
    config
        .set("group.id", site.topic("queries"))
        .set("partition.assignment.strategy", "cooperative-sticky");
    let older: BaseConsumer = config.set("heartbeat.interval.ms", "200").create().unwrap();
    older.subscribe(&[&site.topic("queries")]).unwrap();
    wait_for("it to join", || {
        older.poll(Duration::from_millis(100));
        (older.assignment().unwrap().count() > 0).then_some(())
    });
    let (is_done, said) = upgrade(&site);
    assert!(!is_done && said.contains("older nodes are still running"), "{said}");
    await_format(&node, 1.0);
    drop(older);

    assert!(upgrade(&site).1.contains("from format 1 to 2"));
    await_format(&node, 2.0);
    assert_eq!(upgrade(&site), (true, "The collection already has format 2\n".to_owned()));
    check(&node, &checks);
    check(&site.start("b", &[]), &checks);
}

#[test]
fn molecules_keep_their_meaning_until_the_upgrade() {
    let Some((site, _)) = fixture(1).into_iter().nth(1) else { return };
    let mut nodes = ["a", "b"].map(|directory| site.start(directory, &[]));
    let (radical, alcohols) =
        (json!({"smiles": "CC(C)(C)O |^1:4|"}), json!({"graph": {"smarts": "[OH]"}}));
    assert_eq!(nodes[0].put("radical", &radical)["status"], "ok");
    assert_eq!(ids(&nodes[1].search(&alcohols)), ["methanol", "phenol", "radical"]);
    let warning = nodes[0].search(&json!({"graph": radical}))["warnings"].to_string();
    assert!(warning.contains("graphsieve upgrade"), "{warning}");
    // The first release refuses this, and would stop at its record.
    let pyrrole = json!({"smiles": "c1cccn1 |^1:4|"});
    assert!(
        nodes[0].put("pyrrolyl", &pyrrole)["error"]["message"]
            .to_string()
            .contains("graphsieve upgrade")
    );
    nodes[1].terminate();

    assert!(upgrade(&site).0);
    await_format(&nodes[0], 2.0);
    assert_eq!(nodes[0].put("pyrrolyl", &pyrrole)["status"], "ok");
    assert_eq!(ids(&nodes[0].search(&alcohols)), ["methanol", "phenol"]);
    // Its snapshots were made with the earlier meanings.
    nodes[0].terminate();
    assert_eq!(ids(&site.start("b", &[]).search(&alcohols)), ["methanol", "phenol"]);
}

#[test]
fn fields_wait_for_the_upgrade() {
    let Some((site, _)) = fixture(1).into_iter().nth(1) else { return };
    let node = site.start("a", &[]);
    let (priced, cheap) =
        (json!({"smiles": "CF", "fields": {"price": 1}}), json!({"where": "price < 2"}));
    let items =
        std::fs::read(crate::support::repository("tests/fixtures/store-v1/items.sdf")).unwrap();
    assert_eq!(node.send("POST", "/v1/graphs", &[], &items).json()["warnings"], json!([]));
    let table = node.send("POST", "/v1/graphs", &[], b"id,smiles,price\ndropped,CCl,1\n").json();
    assert_eq!(table["loaded"], 1);
    for reply in [table, node.put("priced", &priced), node.post("/v1/search", &cheap).json()] {
        assert!(reply.to_string().contains("graphsieve upgrade"), "{reply}");
    }

    assert!(upgrade(&site).0);
    await_format(&node, 2.0);
    assert_eq!(node.put("priced", &priced)["status"], "ok");
    assert_eq!(ids(&node.search(&cheap)), ["methane", "priced"]);
}

#[test]
fn chemistry_that_older_nodes_lack_waits_for_the_upgrade() {
    let Some((site, _)) = fixture(1).into_iter().nth(1) else { return };
    let nodes = ["a", "b"].map(|directory| site.start(directory, &[]));
    let (hydroxyl, methanol) = (json!({"graph": {"smarts": "O[#1]"}}), json!({"smiles": "CO"}));
    let unmerged = nodes[0].search(&hydroxyl);
    assert!(
        ids(&unmerged).is_empty()
            && unmerged["warnings"].to_string().contains("graphsieve upgrade")
    );
    let additions = [
        json!({"kind": "tanimoto", "min_score": 0.9, "graph": methanol}),
        json!({"kind": "identity", "graph": methanol}),
        json!({"kind": "exact", "stereo": true, "graph": methanol}),
        json!({"merge_hydrogens": true, "graph": {"smiles": "[H]OC([H])([H])[H]"}}),
        json!({"graph": {"smarts": "[OH][C^3H3]"}}),
        json!({"graph": {"smarts": "([OH].[CH3])"}}),
    ];
    for query in &additions {
        let reply = nodes[0].post("/v1/search", query).json();
        assert!(reply["error"]["message"].to_string().contains("graphsieve upgrade"), "{reply}");
    }

    assert!(upgrade(&site).0);
    nodes.iter().for_each(|node| await_format(node, 2.0));
    for node in &nodes {
        assert_eq!(ids(&node.search(&hydroxyl)), ["methanol", "phenol"]);
        additions
            .iter()
            .for_each(|query| assert_eq!(ids(&node.search(query)), ["methanol"], "{query}"));
    }
    site.writer(&[]).send_json("queries", &json!([additions[0], additions[1]]));
    let results = site.reader("results");
    let replies = [results.next_json(), results.next_json()];
    assert!(replies.iter().any(|reply| reply["scores"] == json!([1.0])), "{replies:?}");
    assert!(replies.iter().any(|reply| reply["differences"] == json!([[]])), "{replies:?}");
}

#[test]
fn settings_that_left_no_trace_are_not_guessed() {
    let Some((site, checks)) = fixture(1).into_iter().next() else { return };
    site.expire_records("collection");
    assert!(site.refusal(&[]).contains("whether the graphs are directed"));
    let file = site.path("graphs.jsonl");
    std::fs::write(&file, format!("{}\n", json!({"id": "gone", "graph": vertex("A")}))).unwrap();
    let node = site.start("a", &["--directed", "--load", &file]);
    assert!(node.log().contains("--load skips every file"));
    check(&node, &checks);
}

#[test]
fn an_update_that_the_first_release_may_have_applied_is_refused_when_the_offsets_are_lost() {
    let Some((site, _)) = fixture(1).into_iter().next() else { return };
    ["updates", "acks"].into_iter().for_each(|name| site.create_topic(name, 1, &[]));
    let writer = site.writer(&[("partitioner", "murmur2")]);
    writer.send_json("updates", &put("g", "old"));
    writer.send_json("acks", &json!({"id": "earlier"}));
    let newer = [&[1], rmp_serde::to_vec_named(&vertex("new")).unwrap().as_slice()].concat();
    writer.send(Record::to("graphs").key(b"g").payload(&newer));
    std::thread::sleep(Duration::from_millis(2));
    writer.send_json("updates", &put("waiting", "new"));

    let node = site.start("a", &[]);
    let acks = site.reader("acks").replies(3);
    assert!(acks["g"]["error"]["message"].as_str().unwrap().contains("graphsieve upgrade"));
    assert_eq!(ids(&node.search(&query("q", "new"))), ["g", "waiting"]);
}

#[test]
#[ignore = "needs a build of the first release in GRAPHSIEVE_FIRST_RELEASE"]
fn a_cluster_of_the_first_release_is_upgraded_one_node_at_a_time() {
    let first = PathBuf::from(std::env::var_os("GRAPHSIEVE_FIRST_RELEASE").unwrap());
    let Some(site) = Site::new("rolling") else { return };
    let mut nodes =
        Vec::from(["a", "b", "c"].map(|directory| site.start_program(&first, directory, &[])));
    let workload = Workload::start(&site, 5, Duration::from_millis(20));
    let work_a_while = |nodes: &[Node]| {
        workload.use_nodes(nodes);
        (0..20).for_each(|_| _ = workload.await_progress());
    };
    for directory in ["a", "b", "c"] {
        work_a_while(&nodes);
        assert!(!upgrade(&site).0);
        let mut older = nodes.remove(0);
        older.terminate();
        assert!(!older.log().contains("skipping a record"));
        nodes.push(site.start(directory, &["--copies", "2"]));
    }
    // An older node that is frozen is in no group, and must stop before it answers again.
    let mut frozen = site.start_program(&first, "d", &[]);
    wait_for("it to hold a shard", || {
        (frozen.metric("graphsieve_shards_held") > 0.0).then_some(())
    });
    work_a_while(&nodes);
    frozen.signal(libc::SIGSTOP);
    wait_for("the upgrade", || upgrade(&site).0.then_some(()));
    frozen.signal(libc::SIGCONT);
    assert!(!frozen.wait().success() && frozen.log().contains("format version 2"));
    work_a_while(&nodes);
    println!("{:?}", workload.finish(&nodes[0]));
}
