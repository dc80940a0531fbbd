//! The HTTP service, as its clients see it.

mod access;
mod commands;
mod limits;
mod monitoring;
mod routes;

use serde_json::{Value, json};

use crate::support::node::Reply;
use crate::support::repository;

const JSON: (&str, &str) = ("content-type", "application/json");

fn example(name: &str) -> String {
    repository("examples").join(name).to_str().unwrap().to_owned()
}

fn edge(from: &str, to: &str) -> Value {
    json!({"vertices": [from, to], "edges": [[0, 1, "e"]]})
}

#[track_caller]
fn assert_refused(reply: &Reply, status: u16, code: &str, cause: &str) {
    let body = reply.json();
    assert_eq!((reply.status, &body["status"]), (status, &json!("error")), "{body}");
    assert_eq!(body["error"]["code"], code, "{body}");
    assert!(body["error"]["message"].as_str().unwrap().contains(cause), "{body}");
}
