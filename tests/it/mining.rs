//! `graphsieve mine`, from a file to its output.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::node::Node;
use crate::support::{self, graphsieve, json_lines, repository, results};

fn mine(db: impl AsRef<OsStr>, flags: &str) -> Command {
    let mut command = graphsieve();
    command.arg("mine").arg(db).args(flags.split_whitespace());
    command
}

fn search(db: &Path, queries: &Path, flags: &str) -> Vec<Value> {
    results(graphsieve().arg("search").arg(db).arg(queries).args(flags.split_whitespace()))
}

fn save(folder: &TempDir, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    path
}

fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn parse(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn ids(line: &Value) -> BTreeSet<&str> {
    line["ids"].as_array().unwrap().iter().map(|id| id.as_str().unwrap()).collect()
}

fn assert_counts(cases: &[(&str, u64, usize)], shard_counts: &[u32]) {
    let Some(data) = support::data() else { return };
    for &(collection, support, expected) in cases {
        let db = data.join("collections").join(collection);
        let run =
            |shards| stdout(&mut mine(&db, &format!("--min-support {support} --shards {shards}")));
        let first = run(shard_counts[0]);
        assert_eq!(first.lines().count(), expected, "{collection} at {support}");
        for &shards in &shard_counts[1..] {
            assert!(run(shards) == first, "{collection} at {support} differs on {shards} shards");
        }
    }
}

#[test]
fn the_reference_counts_come_out_on_any_number_of_shards() {
    let cases = [
        ("Compound_422", 100, 279),
        ("Compound_422", 42, 15_966),
        ("Chemical_340", 34, 844),
        ("Chemical_340", 17, 3_608),
    ];
    assert_counts(&cases, &[1, 2, 7]);
}

#[test]
fn the_reference_count_of_a_large_collection_comes_out() {
    assert_counts(&[("aids.gspan.gz", 2_057, 4_567)], &[7]);
}

#[test]
#[ignore = "takes a few minutes"]
fn the_slow_reference_counts_come_out_on_any_number_of_shards() {
    let cases = [
        ("Compound_422", 25, 293_397),
        ("aids.gspan.gz", 2_057, 4_567),
        ("yeast.gspan.gz", 4_151, 2_588),
        ("yeast.gspan.gz", 1_661, 13_024),
    ];
    assert_counts(&cases, &[1, 2, 7]);
}

/// Graphs with loops, parallel edges and empty labels.
fn random_collection(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..150).fold(String::new(), |mut lines, id| {
        let size = rng.usize(1..8);
        let vertices: Vec<_> = (0..size).map(|_| ["A", "B", ""][rng.usize(..3)]).collect();
        let edges: Vec<_> = (0..rng.usize(..14))
            .map(|_| (rng.usize(..size), rng.usize(..size), ["", "x"][rng.usize(..2)]))
            .collect();
        let graph = json!({"vertices": vertices, "edges": edges});
        writeln!(lines, "{}", json!({"id": format!("g{id}"), "graph": graph})).unwrap();
        lines
    })
}

#[test]
fn a_search_for_each_pattern_finds_its_supporting_graphs() {
    let folder = TempDir::new().unwrap();
    for (db, flags) in [
        (save(&folder, "a.jsonl", random_collection(1)), ""),
        (save(&folder, "b.jsonl", random_collection(2)), "--directed"),
        (repository("examples/molecules.smi"), ""),
    ] {
        let mined = stdout(&mut mine(&db, &format!("--min-support 7 --supporting-ids {flags}")));
        let (patterns, found) = (parse(&mined), search(&db, &save(&folder, "p", &mined), flags));
        assert!(patterns.len() > 50 && found.len() == patterns.len());
        for (pattern, result) in patterns.iter().zip(&found) {
            assert_eq!((&pattern["id"], &pattern["support"]), (&result["id"], &result["count"]));
            assert_eq!(ids(pattern), ids(result), "{pattern}");
        }
    }
}

#[test]
fn the_output_is_a_collection_of_distinct_graphs_in_either_format() {
    let folder = TempDir::new().unwrap();
    let db = repository("examples/molecules.smi");
    let [jsonl, gspan] = ["jsonl --hash --smarts", "gspan"].map(|style| {
        let flags = format!("--min-support 20% --supporting-ids --output {style}");
        save(&folder, style, stdout(&mut mine(&db, &flags)))
    });
    for (collection, queries) in [(&jsonl, &gspan), (&gspan, &jsonl)] {
        let found = search(collection, queries, "--kind exact");
        assert!(found.len() > 50);
        found.iter().for_each(|result| assert_eq!(result["ids"], json!([result["id"]])));
    }
}

#[test]
fn the_smarts_of_a_pattern_finds_as_many_molecules() {
    let folder = TempDir::new().unwrap();
    let db = repository("examples/molecules.smi");
    let patterns = results(&mut mine(&db, "--min-support 6 --closed --smarts"));
    let smarts: Vec<_> = patterns.iter().map(|line| line["smarts"].as_str().unwrap()).collect();
    let found = search(&db, &save(&folder, "patterns.smarts", smarts.join("\n")), "");
    assert!(patterns.len() > 50);
    assert!(
        patterns.iter().map(|line| &line["support"]).eq(found.iter().map(|line| &line["count"]))
    );
}

#[test]
fn a_pattern_has_one_hash_whatever_the_file_and_the_support() {
    let by_hash = |file: &str, support: u32| -> BTreeMap<String, Value> {
        let flags = format!("--min-support {support} --max-edges 5 --hash");
        let patterns = results(&mut mine(repository(file), &flags));
        patterns.iter().map(|line| (line["hash"].to_string(), line["support"].clone())).collect()
    };
    let mut rarer = by_hash("examples/molecules.sdf", 2);
    rarer.retain(|_, support| support.as_u64() >= Some(12));
    assert!(rarer.len() > 20);
    assert_eq!(rarer, by_hash("examples/molecules.smi", 12));
}

#[test]
fn classes_rank_the_patterns() {
    let folder = TempDir::new().unwrap();
    let db = save(&folder, "db.smi", "CCN a\nCCCN b\nCCO c\nCCCS d\nCC e\n");
    let classes = save(
        &folder,
        "classes.csv",
        "\u{feff}id,kind\r\na,amine\r\nb,amine\r\nc,=other\r\nd,=other\r\nz,amine\r\n",
    );
    let output = mine(&db, "--min-support 2 --classes").arg(&classes).output().unwrap();
    let summary = |line: &Value| json!([line["support"], line["classes"], line["score"]]);
    let expected = [
        json!([2, {"amine": 2, "=other": 0}, 1.0]),
        json!([2, {"amine": 2, "=other": 0}, 1.0]),
        json!([5, {"amine": 2, "=other": 2}, 0.0]),
        json!([2, {"amine": 1, "=other": 1}, 0.0]),
    ];
    assert_eq!(Vec::from_iter(json_lines(&output).iter().map(summary)), expected);
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(warnings.contains("such as \"z\"") && warnings.contains("no class"), "{warnings}");

    let table = stdout(mine(&db, "--min-support 5 --output csv --classes").arg(&classes));
    let graph = r#""{""vertices"":[""C"",""C""],""edges"":[[0,1,""1""]]}""#;
    let header = "id,support,edges,score,in =other,in amine,graph";
    assert_eq!(table, format!("{header}\np1,5,1,0.000000000,2,2,{graph}\n"));
}

#[test]
fn the_classes_of_a_tudataset_are_found() {
    let Some(data) = support::data() else { return };
    let patterns = results(&mut mine(data.join("collections/MUTAG"), "--min-support 30% --closed"));
    assert!(patterns.is_sorted_by(|a, b| a["score"].as_f64() >= b["score"].as_f64()));
    let best = (&patterns[0]["classes"], &patterns[0]["score"]);
    assert_eq!(best, (&json!({"-1": 5, "1": 72}), &json!(0.188_485_271)));
    let in_all = patterns.iter().find(|pattern| pattern["support"] == 188).unwrap();
    assert_eq!((&in_all["classes"], &in_all["score"]), (&json!({"-1": 63, "1": 125}), &json!(0.0)));
}

#[test]
fn a_table_sketches_each_pattern() {
    let folder = TempDir::new().unwrap();
    let db = save(&folder, "db.line", "g,3,3,A,B,C,0,1,x,2,1,y,2,2,z\n");
    let table = stdout(&mut mine(db, "--min-support 1 --closed --directed --output table"));
    let last = table.lines().last().unwrap();
    assert!(last.ends_with("3        (0 A)-x->(1 B)<-y-(2 C)-z->(2)"), "{table}");
}

#[test]
fn a_wrong_call_is_explained() {
    for (flags, cause) in [
        ("--min-support 0", "support of 0"),
        ("--min-support 101%", "above 100%"),
        ("--min-support 0.05", "\"5%\""),
        ("--min-support -1", "not a minimum support"),
        ("--min-support 2 --smarts", "needs molecules"),
        ("--min-support 2 --classes nowhere.csv", "nowhere.csv"),
    ] {
        let output = mine(repository("examples/graphs.jsonl"), flags).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(message.contains(cause), "{flags}: {message}");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{flags}");
    }
}

#[test]
fn a_limit_ends_the_run_as_partial() {
    // Unlabelled and dense: it has more subgraphs than could ever be listed.
    let edges: Vec<_> = (0..40).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let edges: Vec<_> = edges.into_iter().filter(|(a, b)| (a * a + 3 * b) % 7 < 4).collect();
    let graph = json!({"id": "g", "graph": {"vertices": vec!["A"; 40], "edges": edges}});
    let folder = TempDir::new().unwrap();
    let db = save(&folder, "dense.jsonl", graph.to_string());
    for (flag, value) in [("--max-patterns", 9), ("--timeout-ms", 100), ("--memory-mb", 0)] {
        let output = mine(&db, &format!("--min-support 1 {flag} {value}")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains("partial") && message.contains(flag), "{message}");
        assert_eq!(output.status.code(), Some(1));
        assert!(json_lines(&output).iter().all(|pattern| pattern["support"] == 1));
    }
}

#[test]
fn the_query_kind_gives_the_patterns_of_the_command() {
    let folder = TempDir::new().unwrap();
    let db = repository("examples/graphs.jsonl");
    let query = json!({"kind": "mine", "min_support": "25%", "max_edges": 4, "closed": true});
    let answers = search(&db, &save(&folder, "query.jsonl", query.to_string()), "");
    let patterns = results(&mut mine(&db, "--min-support 25% --max-edges 4 --closed"));
    assert!(patterns.len() > 3);
    assert_eq!(answers[0]["patterns"], json!(patterns));
}

#[test]
fn a_service_gives_the_patterns_of_its_file() {
    let db = repository("examples/molecules.smi");
    let node = Node::start(&["--load", db.to_str().unwrap()]);
    let flags = "--min-support 20% --closed --supporting-ids --smarts --hash --classes";
    let [remote, local] = [node.url.as_ref(), db.as_os_str()]
        .map(|db| stdout(mine(db, flags).arg(repository("examples/classes.csv"))));
    assert!(local.lines().count() > 20);
    assert_eq!(remote, local);

    let output = mine(&node.url, "--min-support 20% --max-patterns 3").output().unwrap();
    assert_eq!((output.status.code(), json_lines(&output).len()), (Some(1), 3));
}
