//! The public library, used as another crate would.

use std::time::Duration;

use graphsieve::{Collection, Difference, ErrorKind, Graph, Options, Query};

use crate::support::{graphsieve, repository, results};

fn arrow(from: &str, to: &str) -> Graph {
    Graph::new([from, to], [(0, 1, "calls")])
}

#[test]
fn updates_are_seen_by_the_next_search() {
    let mut options = Options::default();
    options.directed = true;
    let collection = Collection::new(&options).unwrap();
    collection.put("forward", arrow("a", "b")).unwrap();
    collection.put("backward", arrow("b", "a")).unwrap();
    let query = Query::subgraph(arrow("a", "b")).mappings().timeout(Duration::MAX);
    let answer = collection.search(query.clone()).unwrap();
    assert!(answer.is_complete);
    assert_eq!(
        (answer.ids, answer.mappings),
        (vec!["forward".into()], vec![vec![Some(0), Some(1)]])
    );
    assert_eq!(collection.get("forward").unwrap(), Some(arrow("a", "b")));
    collection.delete("forward").unwrap();
    assert_eq!(collection.search(query).unwrap().count, 0);
}

#[test]
fn molecules_are_searched_by_stereo_similarity_and_identity() {
    let collection = Collection::new(&Options::default()).unwrap();
    let alanine = || Graph::smiles("N[C@@H](C)C(=O)O");
    collection.put("L", alanine()).unwrap();
    collection.put("D", Graph::smiles("N[C@H](C)C(=O)O")).unwrap();
    collection.put("ester", Graph::smiles("N[C@@H](C)C(=O)OC")).unwrap();
    let search = |query| collection.search(query).unwrap();
    assert_eq!(search(Query::exact(alanine()).stereo()).ids, ["L"]);
    assert_eq!(search(Query::subgraph(Graph::smiles("[H]OC")).merge_hydrogens(true)).count, 2);
    assert_eq!(search(Query::tanimoto(alanine(), 0.1).best(2)).scores, [1.0, 1.0]);
    assert_eq!(search(Query::identity(alanine())).differences, [vec![], vec![Difference::Stereo]]);
}

#[test]
fn a_loaded_file_can_be_paged_through() {
    let collection = Collection::new(&Options::default()).unwrap();
    assert_eq!(collection.load(repository("examples/molecules.sdf")).unwrap(), [""; 0]);
    let query = Query::subgraph(Graph::smiles("c1ccccc1"));
    let all = collection.search(query.clone()).unwrap();
    let first = collection.search(query.clone().limit(5)).unwrap();
    let rest = collection.search(query.after(first.next.unwrap())).unwrap();
    assert_eq!([first.ids, rest.ids].concat(), all.ids);
}

#[test]
fn bad_input_fails_alone_and_names_its_cause() {
    let collection = Collection::new(&Options::default()).unwrap();
    collection.put("g", arrow("a", "b")).unwrap();
    let broken = Graph::new(["a"], [(0, 9, "")]);
    assert!(collection.put("g", broken.clone()).unwrap_err().to_string().contains("vertex 9"));
    assert!(collection.load("no such file").unwrap_err().to_string().contains("no such file"));
    let queries = [Query::subgraph(broken), Query::mine(0, None), Query::exact(arrow("b", "a"))];
    let answers = collection.search_all(queries);
    assert!(answers[0].is_err() && answers[1].is_err());
    assert_eq!(answers[2].as_ref().unwrap().ids, ["g"]);
}

#[test]
fn a_data_directory_keeps_its_graphs_and_has_one_writer() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut options) = (folder.path().join("db"), Options::default());
    let collection = Collection::open(&path, &options).unwrap();
    collection.put("kept", arrow("a", "b")).unwrap();
    collection.put("deleted", arrow("a", "b")).unwrap();
    collection.delete("deleted").unwrap();
    assert_eq!(Collection::open(&path, &options).unwrap_err().kind(), ErrorKind::InUse);
    drop(collection);

    let exported = results(graphsieve().arg("export").arg(&path));
    assert_eq!((exported.len(), exported[0]["id"].as_str()), (1, Some("kept")));
    let collection = Collection::open(&path, &options).unwrap();
    assert_eq!(collection.search(Query::subgraph(arrow("a", "b"))).unwrap().ids, ["kept"]);
    drop(collection);

    options.directed = true;
    assert_eq!(Collection::open(&path, &options).unwrap_err().kind(), ErrorKind::Incompatible);
    std::fs::write(path.join("graphs.redb"), "not a database").unwrap();
    assert_eq!(Collection::open(&path, &options).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn an_error_has_a_kind() {
    let collection = Collection::new(&Options::default()).unwrap();
    let errors = [
        collection.put("g", Graph::smiles("C(")).unwrap_err(),
        collection.put("g".repeat(257), arrow("a", "b")).unwrap_err(),
        collection.search(Query::exact(arrow("a", "b")).induced()).unwrap_err(),
        collection.load("no such file").unwrap_err(),
    ];
    use ErrorKind::*;
    assert_eq!(
        errors.map(|error| error.kind()),
        [InvalidGraph, LimitExceeded, InvalidRequest, NotFound]
    );
}
