//! Subgraph search on real collections, against answers computed by other tools.

use crate::support::{self, count_and_id_sum, graphsieve, reference_answers, results};

fn check(workload: &str, collection: &str, flags: &[&str]) {
    let Some(data) = support::data() else { return };
    let expected = reference_answers(&data, workload);
    let results = results(
        graphsieve()
            .arg("search")
            .arg(data.join(format!("collections/{collection}.gspan.gz")))
            .arg(data.join(format!("queries/{workload}.gspan")))
            .args(flags),
    );
    let mut checked = 0;
    for result in &results {
        // Some workloads have answers only for the queries that the reference tools finished.
        let Some(expected) = expected.get(result["id"].as_str().unwrap()) else { continue };
        let found = count_and_id_sum(result);
        assert_eq!(found[..expected.len()], expected[..], "{workload}, query {}", result["id"]);
        checked += 1;
    }
    assert_eq!(checked, expected.len());
}

#[test]
fn yeast_mix() {
    check("yeast-mix", "yeast", &[]);
}

#[test]
fn aids_mix_with_either_index() {
    for index in ["edges", "fragments"] {
        check("aids-mix", "aids", &["--index", index]);
    }
}

#[test]
fn large_and_dense_graphs() {
    for workload in ["ppi", "imdb", "contact-maps", "pdbs"] {
        check(workload, workload, &[]);
    }
}
