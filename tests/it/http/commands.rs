//! `load`, `export`, `search` and `mine` on a directory and on a service.

use std::fs;

use serde_json::Value;

use super::example;
use crate::support::node::{Node, serve};
use crate::support::{graphsieve, results};

fn run(arguments: &[&str]) -> Vec<Value> {
    results(graphsieve().args(arguments))
}

fn exported(target: &str) -> Vec<String> {
    let mut lines: Vec<_> = run(&["export", target]).iter().map(Value::to_string).collect();
    lines.sort();
    lines
}

fn failure(arguments: &[&str]) -> (Option<i32>, String) {
    let output = graphsieve().args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn export_then_load_gives_the_same_collection_and_the_same_answers() {
    let cases: [(_, _, &[&str]); 2] = [
        ("graphs.jsonl", "queries.jsonl", &["--directed"]),
        ("molecules.sdf", "patterns.smarts", &[]),
    ];
    for (file, queries, flags) in cases {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, export] = ["first", "second", "export.jsonl"]
            .map(|name| format!("{}/{name}", folder.path().display()));
        let (file, queries) = (example(file), example(queries));
        let node = Node::start(flags);
        assert!(exported(&node.url).is_empty());

        run(&[&["load", &first, &file], flags].concat());
        let original = exported(&first);
        for (from, to) in [(&first, &node.url), (&node.url, &second)] {
            fs::write(&export, exported(from).join("\n")).unwrap();
            run(&[&["load", to, &export], flags].concat());
            assert_eq!(exported(to), original);
        }

        let answers = run(&[&["search", &file, &queries, "--mappings"], flags].concat());
        let mine = |db| [&["mine", db, "--min-support", "50%", "--max-edges", "2"], flags].concat();
        let patterns = run(&mine(&file));
        assert!(answers.iter().any(|answer| answer["count"] != 0) && !patterns.is_empty());
        for target in [&second, &node.url] {
            assert_eq!(run(&["search", target, &queries, "--mappings"]), answers);
            assert_eq!(run(&mine(target)).len(), patterns.len());
        }
    }
}

#[test]
fn an_export_of_many_pages_has_each_graph_once() {
    let node = Node::start(&["--shards", "2"]);
    let mut lines: Vec<_> = (0..3_000).map(|id| format!("{id},2,1,A,L{},0,1,e", id % 9)).collect();
    node.send("POST", "/v1/graphs?format=line", &[], lines.join("\n").as_bytes());
    let export = node.get("/v1/graphs?format=line").text();
    let mut export: Vec<_> = export.lines().collect();
    export.sort();
    lines.sort();
    assert_eq!(export, lines);
}

#[test]
fn a_wrong_target_is_named_and_nothing_is_created() {
    let folder = tempfile::tempdir().unwrap();
    let (absent, file) = (format!("{}/absent", folder.path().display()), example("graphs.jsonl"));
    let node = Node::start(&[]);
    let cases: [(&[&str], _); 4] = [
        (&["export", &absent], "not a graphsieve data directory"),
        (&["load", &absent, "no-such-file"], "no-such-file"),
        (&["load", "ftp://127.0.0.1", &file], "http://"),
        (&["load", &node.url, &file, "--directed"], "undirected edges"),
    ];
    for (arguments, cause) in cases {
        let (status, message) = failure(arguments);
        assert!(status == Some(2) && message.contains(cause), "{arguments:?}: {message}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_flag_wins_over_a_variable_and_a_variable_over_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let config = format!("{}/graphsieve.toml", folder.path().display());
    fs::write(&config, "shards = 2").unwrap();
    let shards = |flags: &[&str], variables: &[(&str, &str)]| {
        let mut command = serve(flags);
        command.env("GRAPHSIEVE_CONFIG", &config).envs(variables.iter().copied());
        Node::spawn(&mut command).ready().stats()["shards"].clone()
    };
    assert_eq!(shards(&[], &[]), 2);
    assert_eq!(shards(&[], &[("GRAPHSIEVE_SHARDS", "3")]), 3);
    assert_eq!(shards(&["--shards", "4"], &[("GRAPHSIEVE_SHARDS", "3")]), 4);

    fs::write(&config, "shard = 2").unwrap();
    let (status, message) = failure(&["serve", "--config", &config]);
    assert!(status == Some(2) && message.contains("`shard`"), "{message}");
}
