//! `graphsieve search`, and what all commands share, as a user meets them.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::node::Node;
use crate::support::{graphsieve, json_lines, repository, results};

const GRAPHS: &str = "\
path,3,2,A,B,C,0,1,b,1,2,e
triangle,3,3,A,B,C,0,1,b,1,2,e,0,2,d
pair,2,1,B,A,0,1,b
";

/// A folder with the file `db`, in which commands run.
struct Folder(TempDir);

impl Folder {
    fn with_db(graphs: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("db", graphs);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = graphsieve();
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    fn search(&self, queries: &str, flags: &str) -> Output {
        self.write("queries", queries);
        self.command(&format!("search db queries {flags}")).output().unwrap()
    }
}

fn lines(messages: impl IntoIterator<Item = Value>) -> String {
    messages.into_iter().map(|message| format!("{message}\n")).collect()
}

fn sorted_ids(result: &Value) -> Vec<&str> {
    let ids = result["ids"].as_array().unwrap().iter();
    let mut ids: Vec<_> = ids.map(|id| id.as_str().unwrap()).collect();
    ids.sort_unstable();
    ids
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[test]
fn results_come_in_the_order_of_the_queries_and_stats_end_standard_error() {
    let queries: String = (0..5_000).map(|n| format!("q{n},1,0,{}\n", ["A", "C"][n % 2])).collect();
    let output = Folder::with_db(GRAPHS).search(&queries, "--stats --threads 3");
    assert_eq!(output.status.code(), Some(0));
    let results = json_lines(&output);
    assert_eq!(results.len(), 5_000);
    for (n, result) in results.iter().enumerate() {
        assert_eq!((&result["id"], &result["count"]), (&json!(format!("q{n}")), &json!(3 - n % 2)));
    }
    let stats: Value = serde_json::from_str(text(&output.stderr).lines().last().unwrap()).unwrap();
    assert_eq!([&stats["graphs"], &stats["queries"], &stats["matches"]], [3, 5_000, 12_500]);
    assert!(stats["candidates"].as_u64().unwrap() >= 12_500, "{stats}");
    for time in ["load_s", "index_s", "search_s"] {
        assert!(stats[time].as_f64().unwrap() > 0.0, "{stats}");
    }
}

#[test]
fn the_batch_size_changes_no_result() {
    let folder = Folder::with_db(GRAPHS);
    let together = folder.search(GRAPHS, "");
    assert_eq!(json_lines(&together).len(), 3);
    assert_eq!(text(&folder.search(GRAPHS, "--batch-size 1").stdout), text(&together.stdout));
}

#[test]
fn a_lines_own_fields_win_over_the_flags() {
    let path = json!({"line": "q,3,2,A,B,C,0,1,b,1,2,e"});
    let queries = lines([
        json!({"graph": path}),
        json!({"graph": path, "induced": false, "limit": 2}),
        json!({"graph": path, "kind": "supergraph", "limit": 2}),
        json!({"kind": "mine", "min_support": 3}),
    ]);
    let results = json_lines(&Folder::with_db(GRAPHS).search(&queries, "--induced --limit 1"));
    assert_eq!((sorted_ids(&results[0]), &results[0]["count"]), (vec!["path"], &json!(1)));
    assert_eq!(sorted_ids(&results[1]), ["path", "triangle"]);
    assert_eq!(sorted_ids(&results[2]), ["pair", "path"]);
    assert_eq!(results[3]["patterns"][0]["support"], 3);
}

#[test]
fn a_bad_query_gets_an_error_result_and_exit_status_1() {
    let good = json!({"graph": {"vertices": ["C"]}});
    let queries = format!(
        "{good}\n{{\"graph\": \n{}",
        lines([
            json!({"id": "e", "graph": {"vertices": ["A"], "edges": [[0, 9]]}}),
            json!({"id": "f", "graph": {"vertices": ["A"]}, "colour": "red"}),
            good.clone(),
        ])
    );
    let output = Folder::with_db(GRAPHS).search(&queries, "");
    assert_eq!(output.status.code(), Some(1));
    let results = json_lines(&output);
    let outcomes: Vec<_> = results.iter().map(|r| json!([r["id"], r["status"]])).collect();
    let expected =
        json!([["1", "ok"], ["2", "error"], ["e", "error"], ["f", "error"], ["5", "ok"]]);
    assert_eq!(json!(outcomes), expected);
    for (result, cause) in results[1..].iter().zip(["line 2", "vertex 9", "`colour`"]) {
        assert!(result["error"]["message"].as_str().unwrap().contains(cause), "{result}");
    }
}

#[test]
fn a_wrong_call_exits_2_and_names_the_fault() {
    let folder = Folder::with_db(GRAPHS);
    for (arguments, complaint) in [
        ("search db", "QUERIES"),
        ("search db db --smiles C", "--smiles"),
        ("search db absent", "absent"),
        ("search absent db", "absent"),
        ("search db db --threads 0", "--threads"),
        ("search db db --kind exact --induced", "--induced"),
        ("search db db --kind subgraph --nearest 1", "--nearest"),
        ("search - -", "standard input"),
        ("search ftp://127.0.0.1 db", "kafka://"),
        ("serve --listen 127.0.0.1:0 --network roads=absent.txt", "absent.txt"),
        ("export localhost:7400", "a service is http://localhost:7400"),
        ("frobnicate", "frobnicate"),
    ] {
        let output = folder.command(arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(text(&output.stderr).contains(complaint), "{arguments}: {}", text(&output.stderr));
        assert!(output.stdout.is_empty());
    }
}

#[test]
fn an_unreadable_record_is_skipped_with_a_warning_unless_strict() {
    let folder = Folder::with_db(&format!("{GRAPHS}broken,2,1,A,B,0,7,b\n"));
    let output = folder.search("q,1,0,A\n", "");
    assert_eq!((output.status.code(), &json_lines(&output)[0]["count"]), (Some(0), &json!(3)));
    assert!(text(&output.stderr).contains("db, line 4"), "{}", text(&output.stderr));
    let output = folder.search("q,1,0,A\n", "--strict");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
}

#[test]
fn inline_queries_search_molecules() {
    let folder = Folder::with_db("c1ccccc1O phenol\nCCO ethanol\nC1=CC=CC=C1 benzene\n");
    let found = results(&mut folder.command("search db --smiles c1ccccc1 --smiles O"));
    assert_eq!(sorted_ids(&found[0]), ["benzene", "phenol"]);
    assert_eq!(sorted_ids(&found[1]), ["ethanol", "phenol"]);
    let found = results(&mut folder.command("search db --smarts [CX4][OH] --mappings"));
    assert_eq!((sorted_ids(&found[0]), &found[0]["mappings"]), (vec!["ethanol"], &json!([[1, 2]])));
}

#[test]
fn a_file_a_directory_and_a_service_give_the_same_output() {
    let folder = Folder::with_db(GRAPHS);
    let queries = lines([
        json!({"graph": {"vertices": ["A", null], "edges": [[0, 1]]}, "mappings": true, "limit": 2}),
        json!({"graph": {"vertices": ["A"]}, "colour": "red"}),
        json!({"graph": {"vertices": ["A"]}, "kind": "similar", "nearest": 2}),
    ]);
    let expected = folder.search(&queries, "");
    assert_eq!((expected.status.code(), json_lines(&expected).len()), (Some(1), 3));
    let agrees = |db: &str| {
        let output = folder.command(&format!("search {db} queries")).output().unwrap();
        assert_eq!(text(&output.stdout), text(&expected.stdout), "{}", text(&output.stderr));
        assert_eq!(output.status.code(), Some(1));
    };
    assert!(folder.command("load data db").output().unwrap().status.success());
    agrees("data");
    let node = Node::start(&["--data", folder.0.path().join("data").to_str().unwrap()]);
    agrees(&node.url);
}

#[test]
fn ids_stay_text_in_a_spreadsheet_and_on_a_terminal() {
    let graph = |id: &str, label: &str| json!({"id": id, "graph": {"vertices": [label]}});
    let folder = Folder::with_db(&lines([graph("=SUM(1,\"2\")", "A"), graph("\u{1b}[2J", "B")]));
    let queries = lines([graph("a", "A"), graph("b", "B"), graph("none", "C")]);

    let csv = folder.search(&queries, "--output csv").stdout;
    let rows: Vec<_> = csv::Reader::from_reader(&*csv).into_records().map(Result::unwrap).collect();
    assert_eq!(rows[0], vec!["a", "ok", "1", "'=SUM(1,\"2\")", "", "", ""]);
    assert_eq!(rows[2], vec!["none", "ok", "0", "", "", "", ""]);

    let table = folder.search(&queries, "--output table").stdout;
    let expected = "\
query  status      count  matches
a      ok              1  =SUM(1,\"2\")
b      ok              1  \\u{1b}[2J
none   ok              0
";
    assert_eq!(text(&table), expected);
}

#[test]
fn queries_from_a_pipe_are_answered_as_they_arrive() {
    let folder = Folder::with_db(GRAPHS);
    let mut command = folder.command("search db -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut results = BufReader::new(child.stdout.take().unwrap()).lines();
    for (label, count) in [("A", 3), ("C", 2), ("Z", 0)] {
        let query = json!({"graph": {"vertices": [label]}});
        writeln!(child.stdin.as_ref().unwrap(), "{query}").unwrap();
        let result: Value = serde_json::from_str(&results.next().unwrap().unwrap()).unwrap();
        assert_eq!(result["count"], count);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let many = |prefix| (0..2_000).map(|n| format!("{prefix}{n},1,0,A\n")).collect::<String>();
    let folder = Folder::with_db(&many("g"));
    folder.write("queries", &many("q"));
    for format in ["jsonl", "csv", "table --limit 2000"] {
        let mut command = folder.command(&format!("search db queries --output {format}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));
    }
}

#[test]
fn a_deadline_ends_only_the_hard_queries_of_a_file() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut dense = |vertices: usize, tenths: u8| {
        let pairs = (0..vertices).flat_map(|to| (0..to).map(move |from| json!([from, to, "x"])));
        let edges: Vec<_> = pairs.filter(|_| rng.u8(..10) < tenths).collect();
        json!({"vertices": vec!["A"; vertices], "edges": edges})
    };
    let folder = Folder::with_db(&lines([json!({"id": "dense", "graph": dense(300, 9)})]));
    let hard = json!({"graph": dense(55, 10), "timeout_ms": 100});
    let easy = json!({"graph": dense(3, 10)});
    let output = folder.search(&lines([hard.clone(), easy.clone(), hard, easy]), "");
    let statuses: Vec<_> = json_lines(&output).iter().map(|r| r["status"].clone()).collect();
    assert_eq!(statuses, ["partial", "ok", "partial", "ok"]);
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn every_command_has_help_with_examples_and_is_completed() {
    let stdout = |arguments: &[&str]| {
        let output = graphsieve().args(arguments).output().unwrap();
        assert!(output.status.success(), "{arguments:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(stdout(&["--version"]), format!("graphsieve {}\n", env!("CARGO_PKG_VERSION")));
    let completions = stdout(&["completions", "bash"]);
    for command in ["search", "serve", "load", "export", "mine", "network", "generate"] {
        assert!(stdout(&[command, "--help"]).contains("Example"), "{command}");
        assert!(completions.contains(&format!("graphsieve,{command})")), "{command}");
    }
}

#[test]
fn molecules_with_directed_edges_are_a_wrong_call() {
    let mut search = graphsieve();
    search.arg("search").arg(repository("examples/molecules.smi"));
    let output = search.args(["--directed", "--smiles", "C"]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(output.stderr.starts_with(b"error: bonds have no direction"));
}
