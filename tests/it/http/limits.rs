use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread::{self, JoinHandle};

use serde_json::{Value, json};

use super::{JSON, assert_refused, edge};
use crate::load::{hard_graph, hard_query, unlabelled};
use crate::support::node::{Node, serve, wait_for};

fn vertices(count: usize) -> Value {
    json!({"vertices": vec!["A"; count]})
}

fn node_with_a_hard_graph(variables: &[(&str, &str)]) -> Node {
    let node = Node::spawn(serve(&[]).envs(variables.iter().copied())).ready();
    assert_eq!(node.put("hard", &hard_graph())["status"], "ok");
    node
}

/// Returns once the queries are in flight.
fn ask_hard(node: &Node, count: usize, timeout_ms: u64) -> JoinHandle<Option<Value>> {
    let (client, queries) = (node.client(), json!(vec![hard_query(timeout_ms); count]));
    let asking =
        thread::spawn(move || Some(client.try_json("POST", "/v1/search", &queries).ok()?.json()));
    wait_for("the hard queries to arrive", || {
        (node.metric("graphsieve_queries_in_flight") == count as f64 || asking.is_finished())
            .then_some(())
    });
    asking
}

fn begin_request(node: &Node, length: usize) -> TcpStream {
    let mut socket = TcpStream::connect(node.url.trim_start_matches("http://")).unwrap();
    let head = format!(
        "POST /v1/search HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n"
    );
    socket.write_all(head.as_bytes()).unwrap();
    socket
}

#[test]
fn each_limit_is_named_with_its_setting() {
    let mut command = serve(&[]);
    let node = Node::spawn(command.env("GRAPHSIEVE_LIMITS_GRAPH_EDGES", "2")).ready();
    let put = |id: &str, graph| node.try_json("PUT", &format!("/v1/graphs/{id}"), &graph).unwrap();
    let nested = format!(r#"{{"graph": {}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    let cases = [
        (put("g", vertices(100_001)), "limits.graph_vertices"),
        (put("g", unlabelled(3, |_, _| true)), "limits.graph_edges"),
        (put(&"i".repeat(257), vertices(1)), "limits.id_bytes"),
        (node.post("/v1/search", &json!({"graph": vertices(1_025)})), "limits.query_vertices"),
        (node.send("POST", "/v1/search", &[JSON], nested.as_bytes()), "limits.nesting_depth"),
        (
            node.post("/v1/search", &json!({"graph": vertices(1), "timeout_ms": 600_001})),
            "search.max_timeout_ms",
        ),
    ];
    for (reply, setting) in cases {
        assert_refused(&reply, 400, "limit_exceeded", setting);
    }
    assert_eq!(put(&"i".repeat(256), vertices(1)).status, 200);
    assert_eq!(node.stats()["graphs"], 1);

    // The refusal comes before any of the body is sent.
    let mut status_line = [0; 12];
    begin_request(&node, (16 << 20) + 1).read_exact(&mut status_line).unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 413");
}

#[test]
fn a_client_that_sends_all_before_it_reads_hears_of_the_limit_and_a_bulk_load_has_none() {
    let node = Node::spawn(serve(&[]).env("GRAPHSIEVE_LIMITS_REQUEST_BYTES", "1000")).ready();
    let reply = node.send("POST", "/v1/search", &[JSON], &vec![b' '; 20 << 20]);
    assert_refused(&reply, 413, "limit_exceeded", "limits.request_bytes");
    let file: String = (0..500).map(|id| format!("g{id},1,0,A\n")).collect();
    assert_eq!(
        node.send("POST", "/v1/graphs?format=line", &[], file.as_bytes()).json()["loaded"],
        500
    );
}

#[test]
fn easy_work_is_done_beside_a_query_that_would_run_for_hours() {
    let mut node = node_with_a_hard_graph(&[("GRAPHSIEVE_THREADS", "1")]);
    let hard = ask_hard(&node, 1, 600_000);
    for count in 1..=10 {
        assert_eq!(node.put(&count.to_string(), &edge("X", "Y"))["status"], "ok");
        let easy = node.search(&json!({"graph": edge("X", "Y")}));
        assert_eq!((&easy["status"], &easy["count"]), (&json!("ok"), &json!(count)));
    }
    assert!(!hard.is_finished());
    node.kill();
}

#[test]
fn overload_gives_429_until_a_deadline_frees_the_credits() {
    let node = node_with_a_hard_graph(&[("GRAPHSIEVE_SEARCH_MAX_IN_FLIGHT", "2")]);
    let easy = json!({"graph": vertices(1)});
    let refusal = wait_for("a refusal", || {
        let hard = ask_hard(&node, 2, 1_000);
        let reply = node.post("/v1/search", &easy);
        let result = &hard.join().unwrap().unwrap()[0];
        assert_eq!((&result["status"], &result["undecided"]), (&json!("partial"), &json!(1)));
        (reply.status != 200).then_some(reply)
    });
    assert_refused(&refusal, 429, "overloaded", "search.max_in_flight");
    assert_eq!(refusal.headers["retry-after"], "1");

    let longer_than_the_credits = json!(vec![easy; 9]);
    let reply = wait_for("the credits", || {
        Some(node.post("/v1/search", &longer_than_the_credits)).filter(|reply| reply.status == 200)
    });
    assert_eq!(reply.json()[8]["count"], 1);
}

#[test]
fn sigterm_lets_a_query_in_flight_finish() {
    let mut node = node_with_a_hard_graph(&[]);
    let hard = ask_hard(&node, 1, 1_000);
    node.terminate();
    assert_eq!(hard.join().unwrap().unwrap()[0]["status"], "partial");
}
