//! `graphsieve network`, on the examples and on real networks with known answers.

mod served;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{self, json_lines, repository, results};

/// A folder for a test's files and saved indexes.
struct Scratch(TempDir);

impl Scratch {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn file(&self, name: &str, text: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        fs::write(&path, text).unwrap();
        path
    }

    fn network(&self, edges: &Path, queries: &Path) -> Command {
        let mut command = support::graphsieve();
        command.env("XDG_CACHE_HOME", self.0.path()).arg("network").args([edges, queries]);
        command
    }

    fn example(&self, queries: &Path) -> Command {
        let mut command = self.network(&repository("examples/network.txt"), queries);
        command.arg("--directed").arg("--types").arg(repository("examples/network-types.txt"));
        command
    }
}

#[test]
fn each_kind_answers_in_its_own_field() {
    let found = results(&mut Scratch::new().example(&repository("examples/network-queries.jsonl")));
    let path = ["web", "gateway", "checkout", "orders", "orders-db"];
    assert_eq!(found[0], json!({"id": "web-reaches-ledger", "status": "ok", "reachable": true}));
    assert_eq!(found[1], json!({"id": "hops-to-mailer", "status": "ok", "distance": 5}));
    assert_eq!(found[2], json!({"id": "way-to-orders", "status": "ok", "path": path}));
    assert_eq!((&found[3]["status"], &found[3]["count"]), (&json!("ok"), &json!(3)));
    let rows: HashSet<_> = found[3]["rows"].as_array().unwrap().iter().cloned().collect();
    let expected = ["products-db", "orders-db", "ledger-db"].map(|data| json!(["admin", data]));
    assert_eq!(rows, expected.into());
}

#[test]
fn a_bad_query_gets_an_error_and_the_rest_are_answered() {
    let scratch = Scratch::new();
    let pairs = scratch.file("pairs.csv", "from,to\nweb,cart\nweb,moon\nweb\ncart,web\n");
    let output = scratch.example(&pairs).output().unwrap();
    let found = json_lines(&output);
    assert_eq!((output.status.code(), found.len()), (Some(1), 4));
    assert_eq!(found[0], json!({"id": "1", "status": "ok", "distance": 2}));
    assert_eq!(found[1]["error"]["message"], "the network has no vertex \"moon\"");
    assert!(found[2]["error"]["message"].as_str().unwrap().contains("pairs.csv, line 4"));
    assert_eq!(found[3], json!({"id": "4", "status": "ok", "distance": null}));

    let mistakes = [
        (r#"{"pattern": {"types": ["cloud"]}}"#, "no type \"cloud\""),
        (r#"{"from": "web", "too": "cart"}"#, "too"),
        (r#"{"kind": "exact", "graph": {"vertices": []}}"#, "not exact"),
        ("{", "line 4"),
    ];
    let lines = scratch.file("lines.jsonl", mistakes.map(|(line, _)| line).join("\n"));
    let found = json_lines(&scratch.example(&lines).output().unwrap());
    assert_eq!(found.len(), mistakes.len());
    for (result, (_, cause)) in found.iter().zip(mistakes) {
        assert!(result["error"]["message"].as_str().unwrap().contains(cause), "{result}");
    }
}

#[test]
fn queries_in_a_code_page_are_answered_with_a_warning() {
    let scratch = Scratch::new();
    let edges = scratch.file("edges.csv", "café,crème\ncrème,thé\n");
    let pairs = scratch.file("pairs.csv", b"caf\xe9,th\xe9\n");
    let output = scratch.network(&edges, &pairs).output().unwrap();
    assert_eq!(json_lines(&output)[0]["distance"], 2);
    let warning = String::from_utf8(output.stderr).unwrap();
    assert!(warning.contains("pairs.csv: not UTF-8, so it was read as windows-125"), "{warning}");
}

#[test]
fn a_query_on_a_pipe_is_answered_before_the_next_is_sent() {
    let scratch = Scratch::new();
    let mut command = scratch.example(Path::new("-"));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let (mut after, mut rows) = (Value::Null, HashSet::new());
    for left in (0..4).rev() {
        let query =
            json!({"pattern": {"types": ["client", "database"]}, "limit": 4, "after": after});
        writeln!(child.stdin.as_ref().unwrap(), "{query}").unwrap();
        let page: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
        rows.extend(page["rows"].as_array().unwrap().iter().cloned());
        after = page["next"].clone();
        assert_eq!((&page["count"], after.is_null()), (&json!(15), left == 0));
    }
    assert_eq!(rows.len(), 15);
    assert!(child.wait().unwrap().success());
}

#[test]
fn csv_lists_every_row_and_a_deadline_is_partial() {
    let scratch = Scratch::new();
    let ring: String = (0..100).map(|at| format!("{at} {}\n", (at + 1) % 100)).collect();
    let ring = scratch.file("ring.txt", &ring);
    let pairs = scratch.file("pairs.jsonl", r#"{"pattern": {"types": [null, null]}}"#);
    let output = scratch.network(&ring, &pairs).args(["--output", "csv"]).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let rows: HashSet<_> = text.lines().filter(|line| line.starts_with("1,ok,9900,")).collect();
    assert_eq!((rows.len(), text.lines().count()), (9_900, 9_901));

    let endless =
        json!({"pattern": {"types": vec![Value::Null; 12]}, "limit": 1, "timeout_ms": 20});
    let endless = scratch.file("endless.jsonl", endless.to_string());
    let output = scratch.network(&ring, &endless).output().unwrap();
    assert_eq!(
        (output.status.code(), &json_lines(&output)[0]["status"]),
        (Some(1), &json!("partial"))
    );
}

#[test]
fn the_index_is_saved_apart_from_its_source_and_reused_until_that_changes() {
    let (scratch, source) = (Scratch::new(), Scratch::new());
    let pairs = scratch.file("pairs.txt", "a c\n");
    for (text, distance, is_reused) in
        [("a b\nb c\n", 2, false), ("a b\nb c\n", 2, true), ("a b\na c\n", 1, false)]
    {
        let edges = source.file("edges.txt", text);
        let output = scratch.network(&edges, &pairs).arg("--stats").output().unwrap();
        let stats: Value = serde_json::from_slice(&output.stderr).unwrap();
        assert_eq!(json_lines(&output)[0]["distance"], distance);
        assert_eq!(stats["index_reused"], is_reused);
    }
    assert_eq!(fs::read_dir(source.0.path()).unwrap().count(), 1);
}

fn snap_edges(file: &Path) -> HashSet<(u32, u32)> {
    let lines = BufReader::new(flate2::read::GzDecoder::new(File::open(file).unwrap())).lines();
    let edge = |line: String| {
        let (from, to) = line.split_once('\t')?;
        Some((from.parse().ok()?, to.trim().parse().ok()?))
    };
    lines.map(Result::unwrap).filter_map(edge).collect()
}

/// Checks reach, distance and path for each pair of a workload.
fn check_routes(workload: &str, file: &str, flags: &[&str]) {
    let Some(data) = support::data() else { return };
    let (scratch, file) = (Scratch::new(), data.join("networks").join(file));
    let answers = data.join(format!("answers/{workload}-distances.tsv"));
    let [reached, distances, paths] = ["reach", "distance", "path"]
        .map(|kind| results(scratch.network(&file, &answers).args(flags).args(["--kind", kind])));
    assert_eq!([reached.len(), distances.len(), paths.len()], [2_000; 3]);

    // Enron's file gives each edge both ways.
    let edges = snap_edges(&file);
    for (at, line) in fs::read_to_string(answers).unwrap().lines().skip(1).enumerate() {
        let cells: Vec<_> = line.split('\t').map(|cell| cell.parse::<u32>().ok()).collect();
        let hops = cells[2];
        assert_eq!(reached[at]["reachable"], hops.is_some(), "{line}");
        assert_eq!(distances[at].get("distance"), Some(&json!(hops)), "{line}");
        let path: Option<Vec<String>> = serde_json::from_value(paths[at]["path"].clone()).unwrap();
        assert_eq!(path.as_ref().map(|path| path.len() as u32 - 1), hops, "{line}");
        if let Some(path) = path {
            let path: Vec<u32> = path.iter().map(|name| name.parse().unwrap()).collect();
            assert_eq!([path.first().copied(), path.last().copied()], cells[..2], "{line}");
            assert!(path.windows(2).all(|hop| edges.contains(&(hop[0], hop[1]))), "{line}");
        }
    }
}

#[test]
fn enron_routes_are_exact() {
    check_routes("enron", "email-Enron.txt.gz", &[]);
    check_routes("enron", "email-Enron.txt.gz", &["--memory-mib", "7"]);
}

#[test]
fn wiki_vote_routes_are_exact() {
    check_routes("wiki-vote", "Wiki-Vote.txt.gz", &["--directed"]);
}

#[test]
fn gnutella_routes_are_exact_from_a_partial_index() {
    check_routes("gnutella", "p2p-Gnutella31.txt.gz", &["--directed", "--memory-mib", "16"]);
}

#[test]
fn pattern_counts_are_exact() {
    let Some(data) = support::data() else { return };
    let (scratch, networks) = (Scratch::new(), data.join("networks"));
    let cora_types = networks.join("cora_labels.txt");
    for (workload, file, flags) in [
        (
            "cora-patterns",
            "cora_edgelist.txt",
            &["--directed", "--types", cora_types.to_str().unwrap()][..],
        ),
        ("lubm-patterns", "lubm1.nt.gz", &[]),
    ] {
        let expected = support::reference_answers(&data, workload);
        let queries = data.join(format!("queries/{workload}.jsonl"));
        for more in [&[][..], &["--limit", "0"], &["--memory-mib", "0"]] {
            let found =
                results(scratch.network(&networks.join(file), &queries).args(flags).args(more));
            assert_eq!(found.len(), expected.len());
            for result in found {
                let count = expected[result["id"].as_str().unwrap()][0];
                let rows: HashSet<_> = result["rows"].as_array().unwrap().iter().collect();
                assert_eq!(result["count"], count, "{workload} {more:?}");
                assert_eq!(rows.len() as u64, if more.contains(&"--limit") { 0 } else { count });
            }
        }
    }
}

#[test]
fn files_are_read_as_their_tools_wrote_them() {
    let Some(data) = support::data() else { return };
    let scratch = Scratch::new();
    let edges = r#"{"pattern": {"types": [null, null], "links": [[0, 1, 1]]}, "limit": 0}"#;
    let edges = scratch.file("edges.jsonl", edges);
    // The ordered pairs that an edge joins, as igraph and rdflib count them.
    for (file, pairs) in [
        ("exports/igraph_karate.graphml", 156),
        ("exports/gephi_got.graphml", 704),
        ("exports/yed_NotesList.graphml", 6),
        ("networks/lubm-department0.rdf.gz", 4_115),
    ] {
        assert_eq!(
            results(&mut scratch.network(&data.join(file), &edges))[0]["count"],
            pairs,
            "{file}"
        );
    }
}
