//! Segments in a data directory: what they hold, and what happens when one is damaged.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{labelled, load_many, replayed, start};
use crate::support::node::{Node, wait_for};
use crate::support::{files_under, graphsieve, results};

const GRAPHS: usize = 3_000;

/// A stopped service's directory, with one shard in one segment.
fn directory() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &["--shards", "1"]);
    load_many(&node, GRAPHS);
    node.terminate();
    folder
}

fn segment_in(folder: &Path) -> PathBuf {
    let [segment] = files_under(folder, "segment").try_into().unwrap();
    segment
}

/// Turns the id `2999` into `2998`, in a page that opening a segment does not read.
fn flip_an_id(segment: &Path) {
    let place = fs::read(segment).unwrap().windows(6).position(|it| it == br#""2999""#).unwrap();
    let file = fs::File::options().write(true).open(segment).unwrap();
    file.write_all_at(b"8", place as u64 + 4).unwrap();
}

fn assert_whole(result: &Value) {
    let ids: Vec<_> = (0..GRAPHS).map(|id| id.to_string()).collect();
    assert_eq!((&result["status"], &result["ids"]), (&json!("ok"), &json!(ids)));
}

fn search_on_the_command_line(folder: &TempDir) -> Value {
    let queries = tempfile::Builder::new().suffix(".jsonl").tempfile().unwrap();
    fs::write(&queries, json!({"graph": labelled("A")}).to_string()).unwrap();
    results(graphsieve().arg("search").arg(folder.path()).arg(queries.path())).remove(0)
}

fn number(node: &Node, key: &str) -> u64 {
    node.stats()[key].as_u64().unwrap()
}

#[test]
fn a_flipped_cut_foreign_or_missing_segment_is_rebuilt_by_a_reader_and_by_a_service() {
    let (folder, other) = (directory(), directory());
    let harms: [&dyn Fn(&Path); 4] = [
        &flip_an_id,
        &|path| fs::File::options().write(true).open(path).unwrap().set_len(10_000).unwrap(),
        &|path| _ = fs::copy(segment_in(other.path()), path).unwrap(),
        &|path| fs::remove_file(path).unwrap(),
    ];
    for harm in harms {
        harm(&segment_in(folder.path()));
        assert_whole(&search_on_the_command_line(&folder));
        let mut node = start(&folder, &[]);
        assert_eq!(replayed(&node), GRAPHS as u64);
        assert_whole(&node.search(&json!({"graph": labelled("A")})));
        node.terminate();
        assert!(
            node.log().lines().any(|line| line.contains("rebuilding") && line.contains(".segment"))
        );
    }
    assert_eq!(replayed(&start(&folder, &[])), 0);
}

#[test]
fn damage_that_a_query_or_an_update_meets_is_repaired_while_the_service_runs() {
    let folder = directory();
    for begins_with_an_update in [false, true] {
        let mut node = start(&folder, &[]);
        flip_an_id(&segment_in(folder.path()));
        if begins_with_an_update {
            assert_eq!(node.put("2999", &labelled("A"))["status"], "ok");
        }
        assert_whole(&node.search(&json!({"graph": labelled("A"), "timeout_ms": 100_000})));
        assert_eq!(node.metric("graphsieve_damaged_segments_total"), 1.0);
        node.terminate();
    }
}

#[test]
fn a_reader_checks_the_store_again_once_something_has_touched_it() {
    let folder = directory();
    assert!(folder.path().join("snapshots/closed").exists());
    let file = folder.path().join("graphs.redb");
    let mut bytes = fs::read(&file).unwrap();
    let places: Vec<_> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"vertices")).collect();
    places.into_iter().for_each(|place| bytes[place] ^= 1);
    fs::write(&file, bytes).unwrap();
    let output = graphsieve().arg("export").arg(folder.path()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("graphs.redb is damaged"));
}

#[test]
fn sealed_graphs_and_their_derived_columns_are_mapped_and_survive_a_restart() {
    let folder = directory();
    let exact = json!({"kind": "exact", "graph": labelled("A")});
    let mut node = start(&folder, &[]);
    let (mapped, stored) = (
        number(&node, "mapped_bytes"),
        number(&node, "graph_bytes") + number(&node, "index_bytes"),
    );
    assert!(mapped <= stored && mapped > stored * 9 / 10, "{mapped} of {stored}");
    assert_eq!(number(&node, "derived_bytes"), 0);
    assert_whole(&node.search(&exact));
    let derived = number(&node, "derived_bytes");
    assert!(derived >= 4 * GRAPHS as u64);
    wait_for("the column's file", || {
        (number(&node, "mapped_bytes") == mapped + derived).then_some(())
    });
    node.terminate();

    let mut node = start(&folder, &[]);
    assert_eq!(number(&node, "mapped_bytes"), mapped + derived);
    assert_whole(&node.search(&exact));
    node.terminate();

    let [column] = files_under(folder.path(), "column").try_into().unwrap();
    let mut bytes = fs::read(&column).unwrap();
    bytes[5_000] ^= 1;
    fs::write(column, bytes).unwrap();
    let node = start(&folder, &[]);
    assert_eq!((replayed(&node), number(&node, "derived_bytes")), (0, 0));
    assert_whole(&node.search(&exact));
}

#[test]
fn labels_and_files_go_when_their_graphs_go() {
    let folder = tempfile::tempdir().unwrap();
    let node = start(&folder, &["--shards", "2"]);
    let graph = |round: usize| json!({"vertices": (0..10_000).map(|number| format!("{round}-{number}")).collect::<Value>()});
    node.put("stays", &labelled("A"));
    (0..4).for_each(|round| _ = node.put("passes", &graph(round)));
    let with_four = number(&node, "label_bytes");
    (4..24).for_each(|round| _ = node.put("passes", &graph(round)));
    wait_for("dead labels to go", || (number(&node, "label_bytes") < 2 * with_four).then_some(()));
    assert_eq!(node.search(&json!({"graph": labelled("A")}))["ids"], json!(["stays"]));

    let mut node = node;
    ["stays", "passes"].iter().for_each(|id| _ = node.delete(id));
    wait_for("all labels to go", || (number(&node, "label_bytes") == 0).then_some(()));
    node.terminate();
    assert_eq!(files_under(folder.path(), "segment"), [""; 0].map(PathBuf::from));
}
