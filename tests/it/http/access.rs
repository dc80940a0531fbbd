use serde_json::json;

use super::{JSON, assert_refused, edge, example};
use crate::support::graphsieve;
use crate::support::node::{Node, serve};

const QUERY: &[u8] = br#"{"graph": {"vertices": []}}"#;

#[test]
fn tokens_decide_who_reads_and_who_writes_and_are_never_shown() {
    let mut command = serve(&[]);
    command.env("GRAPHSIEVE_ACCESS_READ_TOKEN", "secret-r").env("GRAPHSIEVE_LOG_LEVEL", "debug");
    let mut node = Node::spawn(command.env("GRAPHSIEVE_ACCESS_WRITE_TOKEN", "secret-w")).ready();
    let graph = edge("A", "B").to_string();
    let routes = [
        ("PUT", "/v1/graphs/g", graph.as_bytes(), true),
        ("POST", "/v1/graphs?format=line", b"h,1,0,A", true),
        ("POST", "/v1/updates", b"[]", true),
        ("DELETE", "/v1/graphs/h", b"", true),
        ("POST", "/v1/search", QUERY, false),
        ("GET", "/v1/graphs/g", b"", false),
        ("GET", "/v1/graphs", b"", false),
        ("GET", "/v1/stats", b"", false),
        ("GET", "/%761/stats", b"", false),
    ];
    for (method, path, body, writes) in routes {
        let with = |token| node.send(method, path, &[JSON, ("authorization", token)], body).status;
        assert_refused(&node.send(method, path, &[JSON], body), 401, "unauthorized", "Bearer");
        assert_eq!(with("Bearer secret-x"), 401, "{method} {path}");
        assert_eq!(with("Bearer secret-r"), if writes { 403 } else { 200 }, "{method} {path}");
        assert_eq!(with("bearer secret-w"), 200, "{method} {path}");
    }

    let mut load = graphsieve();
    load.args(["load", &node.url, &example("graphs.jsonl")]);
    let refusal = String::from_utf8(load.output().unwrap().stderr).unwrap();
    assert!(refusal.contains("GRAPHSIEVE_ACCESS_WRITE_TOKEN"), "{refusal}");
    assert!(
        load.env("GRAPHSIEVE_ACCESS_WRITE_TOKEN", "secret-w").output().unwrap().status.success()
    );

    let metrics = node.get("/metrics");
    assert_eq!((metrics.status, node.get("/healthz").status), (200, 200));
    node.terminate();
    assert!(!(metrics.text() + &node.log()).contains("secret-"));
}

#[test]
fn a_page_of_another_origin_can_neither_read_nor_write() {
    let node = Node::start(&[]);
    let search = |headers: &[(&str, &str)]| node.send("POST", "/v1/search", headers, QUERY);
    let load = |headers: &[(&str, &str)]| node.send("POST", "/v1/graphs", headers, b"CCO a\n");
    for origin in ["http://other.example", "null", "http://127.0.0.1:1"] {
        assert_refused(&search(&[JSON, ("origin", origin)]), 403, "forbidden", "origin");
        assert_refused(&load(&[("origin", origin)]), 403, "forbidden", "origin");
        let preflight = node.send("OPTIONS", "/v1/search", &[("origin", origin)], b"");
        assert!(!preflight.headers.contains_key("access-control-allow-origin"));
    }
    let rebound = [JSON, ("host", "other.example"), ("origin", "http://other.example")];
    assert_refused(&search(&rebound), 403, "forbidden", "access.allowed_hosts");
    let image = node.send("GET", "/v1/graphs", &[("sec-fetch-site", "cross-site")], b"");
    assert_refused(&image, 403, "forbidden", "origin");
    for media in
        ["text/plain", "application/x-www-form-urlencoded", "multipart/form-data; boundary=x"]
    {
        assert_eq!(search(&[("content-type", media)]).status, 415);
        assert_eq!(
            load(&[("content-type", media), ("referer", "http://other.example/")]).status,
            415
        );
    }
    assert_eq!(node.stats()["graphs"], json!(0));
    assert_eq!(
        search(&[JSON, ("origin", &node.url), ("sec-fetch-site", "same-origin")]).status,
        200
    );
}

#[test]
fn listening_beyond_loopback_without_a_token_is_refused() {
    let output = graphsieve().args(["serve", "--listen", "0.0.0.0:0"]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--allow-anonymous"));
}
