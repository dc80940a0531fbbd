//! The kinds `tanimoto` and `identity`.

use std::path::Path;

use serde_json::{Value, json};

use super::{ask, smiles};
use crate::support::node::Node;
use crate::support::{self, graphsieve, repository, results};

fn search(collection: &Path, queries: &Path, flags: &[&str]) -> Vec<Value> {
    results(graphsieve().arg("search").args([collection, queries]).args(flags))
}

fn table(data: &Path, name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(data.join(format!("answers/{name}.tsv"))).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

#[test]
fn tanimoto_lists_rdkits_scores_best_first() {
    let molecules = ["CCO", "OCC", "CCCO", "CCN", "c1ccccc1"];
    let with = |mut request: Value| {
        (request["kind"], request["graph"]) = (json!("tanimoto"), smiles("CCO"));
        request
    };
    let requests = [
        json!({"min_score": 0}),
        json!({"min_score": 1.0 / 3.0}),
        json!({"nearest": 1}),
        json!({"nearest": 4, "min_score": 0.5}),
    ];
    let scores = [1.0, 1.0, 5.0 / 9.0, 1.0 / 3.0, 0.0];
    for (result, count) in ask(&molecules, &requests.map(with)).iter().zip([5, 4, 1, 3]) {
        assert_eq!((&result["ids"], &result["count"]), (&json!(molecules[..count]), &json!(count)));
        assert_eq!(
            (&result["scores"], &result["distances"]),
            (&json!(scores[..count]), &Value::Null)
        );
    }
}

#[test]
fn the_index_changes_no_score_and_pages_follow_on() {
    let file = repository("examples/molecules.smi");
    for bound in [["--min-score", "0.2"], ["--nearest", "7"]] {
        let flags = [&["--kind", "tanimoto"], &bound[..]].concat();
        let all = search(&file, &file, &flags);
        assert_eq!(
            all,
            search(&file, &file, &[&flags[..], &["--index", "none", "--shards", "3"]].concat())
        );
        let first = &search(&file, &file, &[&flags[..], &["--limit", "2"]].concat())[0];
        let rest = &search(
            &file,
            &file,
            &[&flags[..], &["--after", first["next"].as_str().unwrap()]].concat(),
        )[0];
        for list in ["ids", "scores"] {
            let joined = [first, rest].map(|page| page[list].as_array().unwrap().clone()).concat();
            assert_eq!(json!(joined), all[0][list]);
        }
    }
}

#[test]
fn both_kinds_follow_updates_over_http() {
    let node = Node::start(&[]);
    let acid = smiles("C[C@H](C(=O)O)c1ccc(CC(C)C)cc1");
    let identity = json!({"kind": "identity", "graph": acid});
    let nearest = json!({"kind": "tanimoto", "nearest": 1, "graph": acid});
    node.put("salt", &smiles("CC(C)Cc1ccc(cc1)C(C)C(=O)[O-].[Na+]"));
    node.put("ester", &smiles("CC(C)Cc1ccc(cc1)C(C)C(=O)OC"));
    assert_eq!(node.search(&identity)["differences"], json!([["stereo", "charge", "salt"]]));
    assert!(node.search(&nearest)["scores"][0].as_f64().unwrap() < 1.0);

    node.put("same", &acid);
    assert_eq!(node.search(&identity)["ids"], json!(["same", "salt"]));
    assert_eq!(node.search(&nearest)["scores"], json!([1.0]));
    node.put("same", &smiles("C"));
    node.delete("salt");
    assert_eq!(node.search(&identity)["count"], 0);
    assert_eq!(node.search(&nearest)["ids"], json!(["ester"]));

    for (request, words) in [
        (json!({"kind": "tanimoto", "graph": acid}), "needs `min_score`, `nearest` or both"),
        (json!({"kind": "tanimoto", "graph": acid, "min_score": 70}), "from 0 to 1"),
        (json!({"kind": "identity", "graph": acid, "mappings": true}), "has no `mappings`"),
        (json!({"kind": "identity", "graph": {"smarts": "C"}}), "SMARTS is a pattern"),
        (
            json!({"graph": acid, "stereo": true, "missing_edges": 1}),
            "cannot be used with `stereo`",
        ),
    ] {
        let reply = node.post("/v1/search", &request).text();
        assert!(reply.contains(words), "{reply}");
    }
}

#[test]
fn tables_and_csv_show_scores_and_differences() {
    let shown = |flags: &[&str]| {
        let mut command = graphsieve();
        command.arg("search").arg(repository("examples/molecules.smi"));
        let output = command.args(["--smiles", "CC(O)=Nc1ccc(O)cc1"]).args(flags).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let csv =
        "query,status,count,match,differences,mapping,message\n1,ok,1,paracetamol,tautomer,,\n";
    assert_eq!(shown(&["--kind", "identity", "--output", "csv"]), csv);
    assert!(shown(&["--kind", "identity", "--output", "table"]).contains("paracetamol (tautomer)"));
    assert!(
        shown(&["--min-score", "0.3", "--output", "csv"]).contains(",score,mapping,message\n1,ok,")
    );
    assert!(shown(&["--min-score", "0.3", "--output", "table"]).contains("paracetamol (score 0."));
}

#[test]
fn tanimoto_gives_the_reference_answers() {
    let Some(data) = support::data() else { return };
    let (aids, queries) = (data.join("collections/aids.smi.gz"), data.join("queries/tanimoto.smi"));
    let above = search(&aids, &queries, &["--min-score", "0.35"]);
    let best = search(&aids, &queries, &["--kind", "tanimoto", "--nearest", "10"]);
    let scores =
        |result: &Value| -> Vec<f64> { serde_json::from_value(result["scores"].clone()).unwrap() };
    let row = |(above, best): (&Value, &Value)| {
        let high = scores(above).into_iter().filter(|&score| score >= 0.7).count();
        let best: Vec<_> = scores(best).iter().map(|score| format!("{score:.6}")).collect();
        vec![
            above["id"].as_str().unwrap().into(),
            above["count"].to_string(),
            high.to_string(),
            best.join(","),
        ]
    };
    assert_eq!(above.iter().zip(&best).map(row).collect::<Vec<_>>(), table(&data, "tanimoto"));
}

#[test]
fn tautomers_find_their_molecules() {
    let Some(data) = support::data() else { return };
    let (aids, queries) =
        (data.join("collections/aids.smi.gz"), data.join("queries/tautomers.smi"));
    let (found, expected) =
        (search(&aids, &queries, &["--kind", "identity"]), table(&data, "tautomers"));
    assert_eq!(found.len(), expected.len());
    let is_missed =
        |(result, row): &(&Value, &Vec<String>)| !super::ids(result).contains(&row[1].as_str());
    let missed: Vec<_> = found.iter().zip(&expected).filter(is_missed).map(|it| &it.1[0]).collect();
    assert!(missed.is_empty(), "{missed:?}");
}
