//! What a data directory survives: SIGKILL, damage, a full disk, and later releases.

mod crashes;
mod segments;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::node::{Client, Node, serve, wait_for};
use crate::support::{graphsieve, repository, results};

fn start(folder: &TempDir, flags: &[&str]) -> Node {
    Node::spawn(serve(flags).arg("--data").arg(folder.path())).ready()
}

fn labelled(label: &str) -> Value {
    json!({"vertices": [label, "B"], "edges": [[0, 1, "e"]]})
}

fn load_many(node: &Node, count: usize) {
    let file: String = (0..count).map(|id| format!("{id},2,1,A,B,0,1,e\n")).collect();
    let report = node.send("POST", "/v1/graphs?format=line", &[], file.as_bytes()).json();
    assert_eq!(report["loaded"], count, "{report}");
}

fn by_id(lines: &str) -> BTreeMap<String, Value> {
    let records = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    records.map(|record| (record["id"].as_str().unwrap().into(), record["graph"].clone())).collect()
}

fn everything(node: &Client) -> BTreeMap<String, Value> {
    by_id(&node.get("/v1/graphs").text())
}

/// How many graphs the start read from the store because no snapshot held them.
fn replayed(node: &Node) -> u64 {
    wait_for("the log line", || {
        let log = node.log();
        let line = log.lines().find(|line| line.contains(r#""restored""#))?;
        serde_json::from_str::<Value>(line).unwrap()["replayed"].as_u64()
    })
}

fn refusal_to_start(folder: &TempDir) -> String {
    let output = serve(&[]).arg("--data").arg(folder.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_restart_replays_only_what_the_snapshots_lack() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &[]);
    load_many(&node, 100);
    node.terminate();

    let mut node = start(&folder, &[]);
    assert_eq!(replayed(&node), 0);
    node.put("1", &labelled("C"));
    node.delete("2");
    node.kill();

    let node = start(&folder, &[]);
    assert_eq!(replayed(&node), 2);
    assert_eq!(node.search(&json!({"graph": labelled("A")}))["count"], 98);
    assert_eq!(node.search(&json!({"graph": labelled("C")}))["ids"], json!(["1"]));
}

#[test]
fn a_bulk_load_is_followed_by_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &["--shards", "1"]);
    load_many(&node, 1_500);
    wait_for("the snapshot", || {
        folder.path().join("snapshots/shard-0.snapshot").exists().then_some(())
    });
    node.kill();
    assert!(replayed(&start(&folder, &[])) < 1_000);
}

#[test]
fn a_damaged_stale_or_otherwise_indexed_snapshot_is_rebuilt_with_a_log_line() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("snapshots/shard-0.snapshot");
    let put_and_stop = |id| {
        let mut node = start(&folder, &["--shards", "1"]);
        node.put(id, &labelled("A"));
        node.terminate();
        fs::read(&snapshot).unwrap()
    };
    let (stale, fresh) = (put_and_stop("first"), put_and_stop("second"));
    let mut damaged = fresh.clone();
    damaged[fresh.len() / 2] ^= 1;
    let cases: [(_, &[&str], _); 3] = [
        (damaged, &[], "damaged"),
        (stale, &[], "stale"),
        (fresh, &["--index", "edges"], "settings"),
    ];
    for (bytes, flags, cause) in cases {
        fs::write(&snapshot, bytes).unwrap();
        let mut node = start(&folder, flags);
        assert_eq!(node.search(&json!({"graph": labelled("A")}))["count"], 2);
        node.terminate();
        let log = node.log();
        assert!(
            log.lines().any(|line| line.contains("rebuilding") && line.contains(cause)),
            "{log}"
        );
        assert_eq!(replayed(&start(&folder, flags)), 0);
    }
}

#[test]
fn damaged_graph_data_is_refused_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &[]);
    node.put("g", &labelled("PRECIOUS"));
    node.kill();
    let file = folder.path().join("graphs.redb");
    let mut bytes = fs::read(&file).unwrap();
    let place = bytes.windows(8).position(|window| window == b"PRECIOUS").unwrap();
    bytes[place] = b'Q';
    fs::write(&file, &bytes).unwrap();
    assert!(refusal_to_start(&folder).contains("graphs.redb is damaged"));
    assert!(fs::read(&file).unwrap() == bytes);
}

#[test]
fn a_second_process_is_refused_and_a_reader_can_follow_a_crash() {
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &[]);
    assert!(refusal_to_start(&folder).contains("in use by another process"));
    assert_eq!(node.put("g", &labelled("A"))["status"], "ok");
    node.kill();
    assert_eq!(results(graphsieve().arg("export").arg(folder.path())).len(), 1);
}

#[test]
fn a_restart_with_the_same_load_flag_undoes_no_update() {
    let folder = tempfile::tempdir().unwrap();
    let file = repository("examples/graphs.jsonl");
    let flags = ["--load", file.to_str().unwrap()];
    let mut node = start(&folder, &flags);
    node.delete("swap");
    node.put("max", &labelled("A"));
    let before = everything(&node);
    assert_eq!(before.len(), 15);
    node.kill();
    assert_eq!(everything(&start(&folder, &flags)), before);
}

#[test]
fn deleted_graphs_give_their_memory_back() {
    let folder = tempfile::tempdir().unwrap();
    let node = start(&folder, &["--shards", "1"]);
    let bytes = || ["graph_bytes", "index_bytes"].map(|key| node.stats()[key].as_u64().unwrap());
    load_many(&node, 5_000);
    let full: u64 = bytes().iter().sum();
    let deletes: Value = (10..5_000).map(|id| json!({"op": "delete", "id": id})).collect();
    node.post("/v1/updates", &deletes);
    wait_for("the memory", || (bytes().iter().sum::<u64>() < full / 4).then_some(()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_refuses_writes_answers_queries_loses_nothing_and_recovers() {
    let limit_files = |node: &Node, bytes| {
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `limit` outlives the call, and the pointer for the old limit may be null.
        let outcome = unsafe {
            libc::prlimit(
                node.pid() as libc::pid_t,
                libc::RLIMIT_FSIZE,
                &limit,
                std::ptr::null_mut(),
            )
        };
        assert_eq!(outcome, 0);
    };
    let folder = tempfile::tempdir().unwrap();
    let mut node = start(&folder, &[]);
    let mut model = BTreeMap::new();
    let graph = json!({"vertices": vec!["a-long-label"; 1_000], "edges": [[0, 1, "e"]]});
    // First the file cannot grow, and then no part of it can be written.
    for (round, room) in [(0, 400_000), (1, 0), (2, 0)] {
        limit_files(&node, room);
        let refusal = (0..1_000).find_map(|number| {
            let id = format!("{round}-{number}");
            let reply = node.try_json("PUT", &format!("/v1/graphs/{id}"), &graph).unwrap();
            if reply.status == 200 {
                model.insert(id, graph.clone());
            }
            (reply.status != 200).then_some(reply)
        });
        let refusal = refusal.unwrap();
        assert!(refusal.status == 507 && refusal.text().contains("is full"), "{}", refusal.text());
        assert_eq!(node.put("0-0", &json!({"vertices": vec!["x"; 99_999]}))["status"], "error");
        assert_eq!(node.search(&json!({"graph": {"vertices": []}}))["count"], model.len());
        assert_eq!(node.get("/readyz").status, 200);
        if round < 2 {
            limit_files(&node, libc::RLIM_INFINITY);
            let id = format!("after-{round}");
            wait_for("writes to resume", || {
                (node.put(&id, &graph)["status"] == "ok").then_some(())
            });
            model.insert(id, graph.clone());
        }
    }
    assert!(model.len() > 3);
    node.terminate();
    assert!(everything(&start(&folder, &[])) == model);
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Opens each store of the first release, with other snapshots if a folder of them is given.
/// Returns how many graphs were indexed again.
fn open_first_stores(snapshots: Option<&str>) -> u64 {
    let cases = [
        ("directed", json!({"vertices": ["A", "B"], "edges": [[0, 1, "x"]]}), json!(["loop"])),
        ("molecules", json!({"smiles": "c1ccccc1O"}), json!(["phenol"])),
    ];
    let mut indexed = 0;
    for (name, query, ids) in cases {
        let fixture = repository("tests/fixtures/store-v1").join(name);
        let folder = tempfile::tempdir().unwrap();
        copy_folder(&fixture, folder.path());
        if let Some(snapshots) = snapshots {
            copy_folder(&repository(snapshots).join(name), &folder.path().join("snapshots"));
        }
        let node = start(&folder, &[]);
        indexed += replayed(&node);
        let expected = by_id(&fs::read_to_string(fixture.with_extension("jsonl")).unwrap());
        assert_eq!(everything(&node), expected);
        assert_eq!(node.search(&json!({"graph": query}))["ids"], ids);
        assert_eq!(node.delete(ids[0].as_str().unwrap())["status"], "ok");
        assert_eq!(node.stats()["graphs"], expected.len() - 1);
    }
    indexed
}

#[test]
fn directories_of_the_first_release_still_open() {
    assert_eq!(open_first_stores(None), 7, "their snapshots are of an earlier version");
}

#[test]
fn a_stored_molecule_is_read_anew_and_one_that_is_now_refused_still_opens() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&repository("tests/fixtures/store-v1/extensions"), folder.path());
    let node = Node::start(&["--data", folder.path().to_str().unwrap()]);
    assert_eq!(node.search(&json!({"graph": {"smarts": "[OH]"}}))["ids"], json!(["link-node"]));
    assert_eq!(node.get("/v1/graphs?format=jsonl").text().lines().count(), 2);
}

#[test]
fn stored_data_items_and_fields_open_with_their_text() {
    for fixture in ["store-v1/items", "store-v2/fields"] {
        let folder = tempfile::tempdir().unwrap();
        copy_folder(&repository("tests/fixtures").join(fixture), folder.path());
        let node = Node::start(&["--data", folder.path().to_str().unwrap()]);
        let query = json!({"where": "price < 2", "select": ["price"], "spellings": true});
        let record = json!({"price": 1.5, "_spellings": {"price": "1.50"}});
        assert_eq!(node.search(&query)["records"], json!([record]), "{fixture}");
    }
}

/// If this fails after a change to the index or to chemistry, raise the snapshot's version. Then
/// start and stop a service on a copy of each store, and keep its snapshots in place of these.
#[test]
fn snapshots_of_this_version_keep_their_meaning() {
    assert_eq!(open_first_stores(Some("tests/fixtures/snapshots")), 0);
}
