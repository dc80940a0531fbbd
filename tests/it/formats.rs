//! Real files, the examples and generated data, through the command line.

mod cases;

use std::path::Path;

use serde_json::Value;

use crate::support::{data, graphsieve, json_lines, repository, results};

fn file_of(bytes: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

/// How many graphs, vertices and edges a file has, taken from its export as GraphML.
fn counts(path: &Path) -> [usize; 3] {
    let folder = tempfile::tempdir().unwrap();
    let load = graphsieve().arg("load").arg(folder.path()).arg(path).output().unwrap();
    assert!(load.status.success(), "{}", String::from_utf8_lossy(&load.stderr));
    let export = graphsieve().arg("export").arg(folder.path()).args(["--to", "graphml"]).output();
    let text = String::from_utf8(export.unwrap().stdout).unwrap();
    ["<graph ", "<node ", "<edge "].map(|element| text.matches(element).count())
}

/// The expected counts are those of RDKit, networkx and igraph, or of lines in the file.
#[test]
fn files_of_other_tools_load_with_the_right_counts() {
    let Some(data) = data() else { return };
    for (file, expected) in [
        ("exports/NCI_aids_few.sdf", [16, 324, 339]),
        ("exports/pubchem.200.sdf", [200, 4896, 5356]),
        ("exports/chiral1.mol", [1, 5, 4]),
        ("exports/v3k.1.mol", [1, 8, 8]),
        ("exports/gephi_got.graphml", [1, 107, 352]),
        ("exports/igraph_karate.graphml", [1, 34, 78]),
        ("exports/yed_NotesList.graphml", [1, 4, 7]),
        ("exports/networkx_force.json", [1, 15, 20]),
        ("collections/MUTAG", [188, 3371, 3721]),
        ("collections/Compound_422", [422, 16714, 17854]),
    ] {
        assert_eq!(counts(&data.join(file)), expected, "{file}");
    }
}

#[test]
fn large_compressed_files_load_whole() {
    let Some(data) = data() else { return };
    let everything = file_of("all,0,0\n");
    // These are all the rows of the table, including 7 whose valences RDKit refuses.
    for (file, graphs) in [("HIV.csv.gz", 41_127), ("aids-explicit-h.gfu.gz", 40_000)] {
        let mut search = graphsieve();
        search.arg("search").arg(data.join("collections").join(file)).arg(everything.path());
        assert_eq!(results(search.args(["--index", "none", "--limit", "0"]))[0]["count"], graphs);
    }
}

#[test]
fn the_example_molecules_are_the_same_in_both_files() {
    let [smiles, sdf] =
        ["smi", "sdf"].map(|kind| repository(&format!("examples/molecules.{kind}")));
    let found = results(graphsieve().arg("search").arg(sdf).arg(smiles).args(["--kind", "exact"]));
    assert_eq!(found.len(), 60);
    for result in found {
        assert_eq!(result["ids"], Value::from([result["id"].clone()]));
    }
}

fn generate(arguments: &str) -> Vec<u8> {
    let output = graphsieve().arg("generate").args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn generated_data_depends_on_the_seed_alone() {
    assert_eq!(generate("--graphs 50 --seed 7"), generate("--graphs 50 --seed 7"));
    assert_ne!(generate("--graphs 50 --seed 7"), generate("--graphs 50 --seed 8"));
    assert!(generate("--graphs 50").starts_with(&generate("--graphs 20")));
}

#[test]
fn generated_graphs_have_the_size_asked_for() {
    let output = graphsieve().args(["generate", "--vertices", "10", "--edges", "15"]).output();
    let graphs = json_lines(&output.unwrap());
    let total = |part| graphs.iter().map(|g| g["graph"][part].as_array().unwrap().len()).sum();
    let (vertices, edges): (usize, usize) = (total("vertices"), total("edges"));
    assert_eq!(graphs.len(), 1000);
    assert!(vertices.abs_diff(10_000) < 400 && edges.abs_diff(15_000) < 600, "{vertices} {edges}");
    let too_large = graphsieve().args(["generate", "--vertices", "4000000000"]).output().unwrap();
    assert_eq!(too_large.status.code(), Some(2));
}

#[test]
fn every_generated_query_matches_in_every_format() {
    for direction in [None, Some("--directed")] {
        let flags =
            ["--graphs 60 --seed 3"].into_iter().chain(direction).collect::<Vec<_>>().join(" ");
        let answers = ["jsonl", "line", "gspan", "gfu", "graphml"].map(|format| {
            let graphs = file_of(generate(&format!("{flags} --to {format}")));
            let queries = format!("{flags} --to {format} --queries 30 --query-edges 2,9");
            let queries = file_of(generate(&queries));
            results(
                graphsieve().arg("search").args([graphs.path(), queries.path()]).args(direction),
            )
        });
        assert_eq!(answers[0].len(), 30);
        assert!(answers[0].iter().all(|result| result["count"] != 0));
        assert!(answers.iter().all(|other| *other == answers[0]));
    }
}
