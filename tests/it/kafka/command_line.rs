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

#[test]
fn every_load_says_what_it_replaced() {
    let Some([by_kafka, by_http]) =
        Site::new("replaced").zip(Site::new("replaced")).map(<[_; 2]>::from)
    else {
        return;
    };
    let [first, second] = ["first.smi", "second.smi"].map(|name| by_kafka.path(name));
    std::fs::write(&first, "C\nCC\nCCO ethanol\n").unwrap();
    std::fs::write(&second, "N\nOCC ethanol\nCN methylamine\nCCN\n").unwrap();
    let _kafka_node = by_kafka.start("a", &[]);
    let nodes = ["a", "b"].map(|directory| by_http.start(directory, &[]));
    for target in
        [by_kafka.path("db"), nodes[0].url.clone(), format!("kafka://{}", by_kafka.brokers)]
    {
        let load = |arguments: &[&str]| {
            let mut command = graphsieve();
            command.args(["load", &target, "--topic-prefix", &by_kafka.prefix]).args(arguments);
            String::from_utf8(command.output().unwrap().stderr).unwrap()
        };
        assert!(load(&[&first]).ends_with("(3 new, 0 replaced)\n"), "{target}");
        let said = load(&[&second]);
        assert!(
            said.contains("1 of the graphs had no id") && said.ends_with("(2 new, 2 replaced)\n"),
            "{said}"
        );
        let said = load(&[&second, "--id-prefix", "second-"]);
        assert!(!said.contains("had no id") && said.ends_with("(4 new, 0 replaced)\n"), "{said}");
    }
    let report =
        nodes[1].send("POST", "/v1/graphs?format=smiles&id_prefix=second-", &[], b"O\nS\n").json();
    assert_eq!((&report["new"], &report["replaced"]), (&1.into(), &1.into()), "{report}");
    assert!(report["warnings"][0].as_str().unwrap().contains("id_prefix"));
}
