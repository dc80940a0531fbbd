//! Files in the shapes that other tools write, each with the right answer.

use std::process::Output;

use serde_json::{Value, json};

use crate::support::{graphsieve, json_lines, repository};

/// Runs commands in a folder of fixtures, and returns the output of the last. `DB` is a new directory.
fn run(folder: &str, commands: &[&[&str]]) -> Output {
    let scratch = tempfile::tempdir().unwrap();
    let outputs = commands.iter().map(|arguments| {
        let db = scratch.path().join("db");
        let arguments =
            arguments.iter().map(|&word| if word == "DB" { db.as_os_str() } else { word.as_ref() });
        let mut command = graphsieve();
        command.current_dir(repository("tests/fixtures/files").join(folder));
        command.env("XDG_CACHE_HOME", scratch.path()).args(arguments).output().unwrap()
    });
    outputs.collect::<Vec<_>>().pop().unwrap()
}

/// One field of each result.
fn answers(folder: &str, command: &str, field: &str) -> Value {
    let output = run(folder, &[&command.split(' ').collect::<Vec<_>>()]);
    json_lines(&output).iter().map(|result| result[field].clone()).collect()
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stderr[..], &output.stdout].concat()).into_owned()
}

#[test]
fn chemistry_outside_the_atoms_and_bonds_counts() {
    for (search, count) in [
        ("marvin-implicit-h.sdf --smarts [nH]", 1),
        ("coordinate-bond-marks.smi --smarts [NH2]->[Pd]", 1),
        ("zero-order.mol --smarts N-[Pt]", 0),
        ("zero-order.mol --smarts [NH3]~[Pt]", 1),
        ("cxsmiles-radicals.smi --smarts [OH]", 0),
        ("cxsmiles-radicals.smi --smarts [OH0]", 1),
    ] {
        assert_eq!(
            answers("molecules", &format!("search {search}"), "count"),
            json!([count]),
            "{search}"
        );
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    for (folder, command, cause) in [
        (
            "molecules",
            ["search", "ethers.smi", "--smiles", "CO*.c1ccncc1 |m:2:3.4.5|", "--kind", "exact"]
                .as_slice(),
            "variable attachment",
        ),
        ("molecules", &["search", "two.smi", "several-blocks.mol"], "an R-group file"),
        ("tables", &["load", "DB", "about.txt"], "format was not recognised"),
    ] {
        let output = run(folder, &[command]);
        assert!(!output.status.success() && said(&output).contains(cause), "{}", said(&output));
    }
}

#[test]
fn a_racemate_is_exported_as_one() {
    for format in ["jsonl", "smiles", "csv"] {
        let output =
            run("molecules", &[&["load", "DB", "racemate.smi"], &["export", "DB", "--to", format]]);
        assert!(said(&output).contains("C[C@H](O)[C@@H](C)N |&1:1,3|"), "{}", said(&output));
    }
}

#[test]
fn labels_are_found_where_each_tool_puts_them() {
    for files in [
        "graphml-late-keys.graphml pump-tank.jsonl",
        "two-keys.graphml seven-x.jsonl",
        "yed-live-labels.graphml pump-tank.jsonl",
        "graph-database-labels.graphml pump-tank.jsonl",
        "node-link-json.json edge.jsonl",
        "plant.dot pump-tank.jsonl",
        "plant.gml pump-tank.jsonl",
    ] {
        assert_eq!(answers("graphs", &format!("search {files}"), "count"), json!([1]), "{files}");
    }
}

#[test]
fn networks_have_the_edges_that_their_files_mean() {
    for (file, distance) in
        [("triples-as-edges.sif", 3), ("hash-ids-in-edge-list.csv", 2), ("../packed/two.xlsx", 2)]
    {
        let command = format!("network {file} alpha-delta.jsonl");
        assert_eq!(answers("networks", &command, "distance"), json!([distance]), "{file}");
    }
    let command = "network header-as-edge.csv header-query.jsonl";
    assert_eq!(answers("networks", command, "status"), json!(["error"]));
}

#[test]
fn tables_give_their_structures_and_ids() {
    for (search, ids) in [
        ("space-separated-table.txt --smarts CO", json!([["K1"]])),
        ("long-comment-head.csv --smarts CO", json!([["K1"]])),
        ("wrong-id-column.csv --smarts CN", json!([["K2"]])),
        ("wrong-id-column.csv --smarts CN --id-prefix a/", json!([["a/K2"]])),
        ("../molecules/two.smi headerless-smarts-csv.csv", json!([["ethanal"], ["ethanol"]])),
    ] {
        assert_eq!(answers("tables", &format!("search {search}"), "ids"), ids, "{search}");
    }
    let output = run("tables", &[&["search", "catalogue.csv", "--smarts", "CN"]]);
    assert!(said(&output).contains("ids are positions; --id-column can choose \"catalog\""));
}
