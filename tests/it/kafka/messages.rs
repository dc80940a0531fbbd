//! What clients may send, and what comes back.

use rdkafka::Message;
use rdkafka::message::{Header, Headers, OwnedHeaders};
use serde_json::{Value, json};

use super::site::{Record, Site, ids, json_of, put, query, vertex};
use crate::support;
use crate::support::node::{Node, wait_for};

fn header(value: &[u8]) -> OwnedHeaders {
    OwnedHeaders::new().insert(Header { key: "trace", value: Some(value) })
}

#[test]
fn replies_keep_the_encoding_key_and_headers_under_every_codec() {
    let Some(site) = Site::new("codecs") else { return };
    let mut node = site.start("a", &[]);
    let (acks, results) = (site.reader("acks"), site.reader("results"));
    for codec in ["gzip", "snappy", "lz4", "zstd"] {
        let writer = site.writer(&[("compression.type", codec)]);
        // A batch is compressed only if that makes it smaller.
        let label = codec.repeat(50);
        let exchanges =
            [("updates", &acks, put(codec, &label)), ("queries", &results, query(codec, &label))];
        for (topic, replies, message) in exchanges {
            for is_packed in [true, false] {
                let bytes = match is_packed {
                    true => rmp_serde::to_vec_named(&message).unwrap(),
                    false => message.to_string().into_bytes(),
                };
                writer.send(Record::to(topic).payload(&bytes).headers(header(b"\xff7")));
                let record = replies.next();
                let reply: Value = match is_packed {
                    true => rmp_serde::from_slice(record.payload().unwrap()).unwrap(),
                    false => json_of(&record),
                };
                assert_eq!(record.key(), Some(codec.as_bytes()));
                let headers: Vec<_> = record.headers().unwrap().iter().collect();
                assert_eq!(headers, [Header { key: "trace", value: Some(b"\xff7".as_slice()) }]);
                match topic {
                    "updates" => {
                        assert_eq!(reply, json!({"id": codec, "op": "put", "status": "ok"}))
                    }
                    _ => assert_eq!(ids(&reply), [codec]),
                }
            }
        }
    }

    // A clean stop commits, so the next node repeats nothing.
    node.terminate();
    let _node = site.start("a", &[]);
    let writer = site.writer(&[]);
    writer.send(Record::to("updates").key(b"gzip"));
    assert_eq!(acks.next_json(), json!({"id": "gzip", "op": "delete", "status": "ok"}));
    writer.send_json("queries", &json!({"id": "all", "graph": {"vertices": [], "edges": []}}));
    assert_eq!(ids(&results.next_json()), ["lz4", "snappy", "zstd"]);
}

#[test]
fn no_bad_record_stops_the_stream() {
    let Some(site) = Site::new("bad") else { return };
    let _node = site.start("a", &[]);
    let writer = site.writer(&[]);
    let long_id = json!({"op": "delete", "id": "x".repeat(2_000_000)}).to_string();
    let (deep, huge) = ("[".repeat(100_000), " ".repeat(17 << 20));
    let undecodable: [&[u8]; 7] = [
        b"",
        b"{\"id\":",
        b"\xc1",
        b"\xdd\xff\xff\xff\xff",
        deep.as_bytes(),
        huge.as_bytes(),
        long_id.as_bytes(),
    ];
    for (topic, replies) in [("updates", "acks"), ("queries", "results")] {
        let replies = site.reader(replies);
        let mut records: Vec<_> =
            undecodable.iter().map(|bytes| Record::to(topic).payload(bytes)).collect();
        records.push(Record::to(topic));
        records.push(Record::to(topic).key(b"\xff"));
        records.push(Record::to(topic).payload(b"{}").headers(header(&[0; 2_000_000])));
        for (offset, record) in records.into_iter().enumerate() {
            writer.send(record.partition(0));
            let record = replies.next();
            let reply: Value = rmp_serde::from_slice(record.payload().unwrap())
                .ok()
                .filter(Value::is_object)
                .unwrap_or_else(|| json_of(&record));
            assert_eq!(reply["status"], "error", "{reply}");
            assert_eq!(
                reply["source"],
                json!({"topic": site.topic(topic), "partition": 0, "offset": offset})
            );
        }

        let broken = json!({"vertices": ["A"], "edges": [[0, 9]]});
        writer.send_json(topic, &json!([]));
        writer.send_json(
            topic,
            &match topic {
                "updates" => {
                    json!([{"op": "put", "id": "bad", "graph": broken}, 7, put("good", "A")])
                }
                _ => json!([{"id": "bad", "graph": broken}, 7, query("good", "A")]),
            },
        );
        let replies = replies.replies(3);
        assert!(replies["bad"]["error"]["message"].as_str().unwrap().contains("vertex 9"));
        assert_eq!([&replies["null"]["status"], &replies["good"]["status"]], ["error", "ok"]);
    }
}

#[test]
fn reply_to_stays_under_results() {
    let Some(site) = Site::new("reply-to") else { return };
    site.configure("[kafka.properties]\nallow.auto.create.topics = false");
    let _node = site.start("a", &[]);
    site.create_topic("results.mine", 1, &[]);
    site.create_topic("results.tiny", 1, &[("max.message.bytes", "20")]);
    let writer = site.writer(&[]);
    let targets = ["results.mine", "results.tiny", "results.absent", "graphs", "results/x"];
    let ask = |name| json!({"id": name, "graph": vertex("A"), "reply_to": site.topic(name)});
    writer.send_json("queries", &targets.map(ask).into());
    assert_eq!(site.reader("results.mine").next_json()["status"], "ok");
    let errors = site.reader("results").replies(4);
    for (id, cause) in [
        ("results.tiny", "could not be written"),
        ("results.absent", "Unknown topic"),
        ("graphs", "reply_to"),
        ("results/x", "reply_to"),
    ] {
        assert!(errors[id]["error"]["message"].as_str().unwrap().contains(cause), "{}", errors[id]);
    }
    assert_eq!(site.written("graphs"), 0);
}

#[test]
fn a_large_result_comes_in_parts_and_a_large_graph_is_stored() {
    let Some(site) = Site::new("parts") else { return };
    site.configure("part_bytes = 4096");
    let node = site.start("a", &[]);
    let (writer, results) = (site.writer(&[]), site.reader("results"));
    let labels: Vec<_> =
        (0..90_000).map(|number| format!("a long label, number {number}")).collect();
    let large = json!({"vertices": labels, "edges": []});
    writer.send_json("updates", &json!({"op": "put", "id": "large", "graph": large}));
    writer.send_json(
        "updates",
        &(0..2_000).map(|number| put(&format!("graph-{number}"), "A")).collect(),
    );
    assert!(site.reader("acks").replies(2_001).values().all(|ack| ack["status"] == "ok"));
    assert!(node.get("/v1/graphs/large").text().contains("number 89999"));

    writer.send_json("queries", &query("q", "A"));
    let mut found = Vec::new();
    for part in 0.. {
        let record = results.next();
        let result = json_of(&record);
        assert!(record.payload().unwrap().len() <= 4_096);
        assert_eq!((&result["part"], &result["count"]), (&json!(part), &json!(2_000)));
        found.extend(result["ids"].as_array().unwrap().iter().cloned());
        if result["parts"] == part + 1 {
            break;
        }
    }
    assert_eq!(Value::from(found), node.search(&query("q", "A"))["ids"]);
}

#[test]
fn without_credits_the_topic_is_paused_and_nothing_is_lost_in_a_crash() {
    let Some(site) = Site::new("paused") else { return };
    let start =
        || Node::spawn(site.serve("a", &[]).env("GRAPHSIEVE_SEARCH_MAX_IN_FLIGHT", "2")).ready();
    let mut node = start();
    // A clique of 14 is not in a complete 13-partite graph, and no search finds that out soon.
    let multipartite = |size: usize, parts: usize| {
        let pairs = (0..size).flat_map(|a| (0..a).map(move |b| [a, b]));
        let mut random = fastrand::Rng::with_seed(1);
        let edges: Vec<_> = pairs
            .filter(|[a, b]| a % parts != b % parts && (size == parts || random.u8(..10) > 0))
            .collect();
        json!({"vertices": vec!["A"; size], "edges": edges})
    };
    assert_eq!(node.put("dense", &multipartite(260, 13))["status"], "ok");
    let (writer, results) = (site.writer(&[]), site.reader("results"));
    let send = |message: Value| {
        writer.send(Record::to("queries").partition(0).payload(message.to_string().as_bytes()))
    };
    let hard = |id| json!({"id": id, "graph": multipartite(14, 14), "timeout_ms": 6_000});
    send(hard("hard-1"));
    send(query("easy", "A"));
    assert_eq!(results.next_json()["id"], "easy");
    send(hard("hard-2"));
    send((0..50).map(|number| query(&number.to_string(), "A")).collect());
    wait_for("a pause", || (node.metric("graphsieve_consumer_paused") == 1.0).then_some(()));
    node.kill();

    let _node = start();
    let mut missing: Vec<_> = (0..50)
        .map(|number| number.to_string())
        .chain(["hard-1".into(), "hard-2".into()])
        .collect();
    while !missing.is_empty() {
        let result = results.next_json();
        missing.retain(|id| result["id"] != *id);
    }
}

#[test]
fn yeast_mix_gives_the_reference_answers() {
    let (Some(site), Some(data)) = (Site::new("yeast"), support::data()) else { return };
    let node =
        site.start("a", &["--load", data.join("collections/yeast.gspan.gz").to_str().unwrap()]);
    site.check_reference_answers(&data, "yeast-mix");
    assert_eq!(node.stats()["graphs"], 83_020);
    assert_eq!(site.written("partials"), 0, "a lone node answers by itself");
}

#[test]
fn a_backlog_of_quick_queries_shows_as_a_pause() {
    let Some(site) = Site::new("backlog") else { return };
    site.start("a", &[]).terminate();
    let (writer, message) = (site.writer(&[]), query("q", "A").to_string());
    (0..30_000).for_each(|_| writer.queue(Record::to("queries").payload(message.as_bytes())));
    writer.send_json("queries", &query("last", "A"));
    let node = Node::spawn(site.serve("a", &[]).env("GRAPHSIEVE_SEARCH_MAX_IN_FLIGHT", "4"));
    wait_for("a pause", || (node.metric("graphsieve_consumer_paused") == 1.0).then_some(()));
}
