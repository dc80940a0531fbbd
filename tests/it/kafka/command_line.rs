//! Commands on a `kafka://` address.

use serde_json::Value;

use super::site::Site;
use crate::support::{graphsieve, repository, results};

#[test]
fn load_search_mine_and_export_agree_with_the_file() {
    let Some(site) = Site::new("commands") else { return };
    let (graphs, queries) =
        (repository("examples/graphs.jsonl"), repository("examples/queries.jsonl"));
    let absent = site.command("export").output().unwrap();
    assert!(String::from_utf8_lossy(&absent.stderr).contains("no collection"));

    let mut node = site.start("a", &[]);
    assert!(site.command("load").arg(&graphs).status().unwrap().success());
    let expected = results(graphsieve().arg("search").args([&graphs, &queries]));
    assert_eq!(results(site.command("search").arg(&queries)), expected);

    let mining = ["--min-support", "30%", "--max-edges", "3"];
    let supports = |patterns: Vec<Value>| {
        patterns.iter().map(|found| found["support"].clone()).collect::<Vec<_>>()
    };
    let mined = supports(results(graphsieve().arg("mine").arg(&graphs).args(mining)));
    assert!(!mined.is_empty());
    assert_eq!(supports(results(site.command("mine").args(mining))), mined);

    node.terminate();
    let exported = site.command("export").args(["--to", "jsonl"]).output().unwrap();
    std::fs::write(site.path("exported.jsonl"), exported.stdout).unwrap();
    assert_eq!(
        results(graphsieve().args(["search", &site.path("exported.jsonl")]).arg(&queries)),
        expected
    );
}
