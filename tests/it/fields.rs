//! Fields, from files to results and back into files.

pub mod model;

use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::node::Node;
use crate::support::{self, graphsieve, json_lines};

const TABLE: &str = "id,smiles,price,code,note,price\n\
    a,CCO,1.50,007,\"=SUM(A1), \"\"two\"\"\nlines\",-2\n\
    b,CCN,,12, ,1e-3\n";

/// Standard output and standard error of a command that succeeds in this folder.
fn run(folder: &Path, arguments: &[&str]) -> (String, String) {
    let output = graphsieve().current_dir(folder).args(arguments).output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{arguments:?}: {error}");
    (out, error)
}

fn folder_with(name: &str, text: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    folder
}

/// Every stored field of each graph of a file, in the order of their ids, and the warnings.
fn records(name: &str, text: &str) -> (Value, String) {
    let arguments = ["search", name, "--select", "*", "--order-by", "_id"];
    let (out, warnings) = run(folder_with(name, text).path(), &arguments);
    (serde_json::from_str::<Value>(&out).unwrap()["records"].take(), warnings)
}

#[test]
fn one_node_filters_orders_and_groups_as_sqlite_does() {
    let directory = TempDir::new().unwrap();
    model::check(&[Node::start(&["--data", directory.path().to_str().unwrap()])], 1);
}

#[test]
fn every_reader_keeps_the_data_beside_its_graphs() {
    let (found, warnings) = records("t.csv", TABLE);
    let first =
        json!({"price": 1.5, "code": "007", "note": "=SUM(A1), \"two\"\nlines", "price_2": -2});
    assert_eq!(found, json!([first, {"code": 12, "price_2": 0.001}]));
    assert!(warnings.contains("\"price\" is repeated"), "{warnings}");

    let molfile = "m\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    0.0000    0.0000    0.0000 C   0  0\nM  END\n";
    let sdf = format!("{molfile}>  <x> (1)\n2.5 \n\n> <IC50 (>1)>\n>10\n\n$$$$\n");
    let graphml = r#"<graphml><key id="d" for="graph" attr.name="x" attr.type="double"/>
        <graph id="g"><data key="d">2.5</data><data key="k">True</data><node id="1"/></graph>
        <key id="k" for="graph" attr.name="ok" attr.type="boolean"/></graphml>"#;
    for (name, text, record) in [
        ("german.csv", "smiles;x\nCCO;2,50\n", json!({"x": 2.5})),
        ("tabs.tsv", "smiles\tx\ty\nCCO\t2,5\t\n", json!({"x": 2.5})),
        ("thousands.csv", "smiles,x\nCCO,\"2,500\"\n", json!({"x": "2,500"})),
        ("pandas.csv", ",smiles,x,\n0,CCO,2.5,y\n", json!({"x": 2.5, "column_4": "y"})),
        ("spaces.smi", "SMILES Name x\nCCO ethanol 2.5\n", json!({"x": 2.5})),
        ("tabs.smi", "CCO ethyl alcohol\t2.5\n", json!({"column_3": 2.5})),
        ("items.sdf", &sdf, json!({"x": 2.5, "IC50 (>1)": ">10"})),
        ("g.graphml", graphml, json!({"x": 2.5, "ok": true})),
        ("g.gml", "graph [ x 2.5 node [ id 1 ] ]", json!({"x": 2.5})),
        (
            "g.json",
            r#"{"graph": {"name": "g", "x": [2.5]}, "nodes": [{"id": 1}], "links": []}"#,
            json!({"x": [2.5]}),
        ),
        (
            "g.jsonl",
            r#"{"id": "g", "smiles": "C", "x": 2.5, "y": {"z":1}}"#,
            json!({"x": 2.5, "y": "{\"z\":1}"}),
        ),
    ] {
        assert_eq!(records(name, text).0, json!([record]), "{name}");
    }
}

#[test]
fn a_formatted_number_is_kept_as_it_is_with_a_warning() {
    for cell in ["1,234.25", "$12.5", "(2.5)", "2.5-", "−2.5", "１２．５", "1\u{a0}500", "1.500"]
    {
        let (_, warnings) = records("t.csv", &format!("smiles;x\nC;2,5\nN;{cell}\n"));
        assert!(
            warnings.contains("line 3: the column \"x\" has numbers with"),
            "{cell}: {warnings}"
        );
    }
    assert_eq!(records("t.csv", "id,smiles,x\na,C,50-78-2\nb,N,007\nc,O,1.500\n").1, "");
}

#[test]
fn a_record_with_too_many_fields_keeps_its_graph() {
    let (found, warnings) =
        records("t.csv", &format!("smiles,a,b\nCCO,{},1\n", "x".repeat(600_000)));
    assert_eq!(found, json!([{"b": 1}]));
    assert!(
        warnings.contains("line 2: dropped 1 of its fields") && warnings.contains("field_bytes"),
        "{warnings}"
    );
}

#[test]
fn fields_keep_their_text_from_format_to_format_and_through_a_service() {
    let (folder, node) = (folder_with("t.csv", TABLE), Node::start(&[]));
    let run = |arguments: &[&str]| run(folder.path(), arguments).0;
    let expected = "smiles,id,price,code,note,price_2\n\
        CCO,a,1.50,007,\"'=SUM(A1), \"\"two\"\"\nlines\",-2\nCCN,b,,12,,1e-3\n";
    let mut file = "t.csv".to_owned();
    for format in ["jsonl", "csv", "sdf", "jsonl", "sdf"] {
        run(&["load", &node.url, &file]);
        assert_eq!(
            run(&["export", &node.url, "--order-by", "_id", "--to", "csv"]),
            expected,
            "{file}"
        );
        file = format!("again.{format}");
        std::fs::write(folder.path().join(&file), run(&["export", &node.url, "--to", format]))
            .unwrap();
    }
    assert_eq!(node.get("/v1/graphs/a").json()["fields"]["price"], 1.5);
    run(&["load", "db", &file]);
    for db in ["t.csv", "db", &node.url] {
        let search = |output| {
            run(&[
                "search",
                db,
                "--where",
                "price > 1",
                "--select",
                "price,_vertices",
                "--output",
                output,
            ])
        };
        assert_eq!(search("smiles"), "CCO\ta\t1.50\t3\n");
        assert!(search("sdf").ends_with("M  END\n> <price>\n1.50\n\n> <_vertices>\n3\n\n$$$$\n"));
        assert_eq!(
            search("csv"),
            "query,status,count,match,distance,mapping,message,price,_vertices\n1,ok,1,a,,,,1.50,3\n"
        );
    }
    let graphml = run(&["export", "db", "--to", "graphml"]);
    assert_eq!(records("g.graphml", &graphml).0, records("t.csv", TABLE).0);
}

#[test]
fn hits_are_written_a_page_at_a_time() {
    let rows: String = (0..5_000).map(|number| format!("C,{number},{}\n", number % 7)).collect();
    let folder = folder_with("t.csv", &format!("smiles,id,day\n{rows}"));
    let arguments =
        ["search", "t.csv", "--order-by", "day desc", "--limit", "4500", "--output", "smiles"];
    let (out, _) = run(folder.path(), &arguments);
    let mut expected: Vec<u32> = (0..5_000).collect();
    expected.sort_by_key(|number| 6 - number % 7);
    assert_eq!(
        out,
        String::from_iter(expected[..4_500].iter().map(|number| format!("C {number}\n")))
    );
}

#[test]
fn the_first_question_of_a_chemist_is_one_command() {
    let Some(data) = support::data() else { return };
    let mut search = graphsieve();
    search.arg("search").arg(data.join("collections/HIV.csv.gz"));
    search.args(["--smarts", "S(=O)(=O)N", "--not-smarts", "[N+](=O)[O-]"]);
    let output = search.args(["--where", "HIV_active = 1 AND _mw < 400"]).output().unwrap();
    // The rows that RDKit and pandas find, and the sum of their numbers.
    assert_eq!(support::count_and_id_sum(&json_lines(&output)[0]), [21, 702741]);
}

#[test]
fn a_tu_folder_gives_each_graph_its_class() {
    let Some(data) = support::data() else { return };
    let arguments = ["search", "collections/MUTAG", "--group-by", "class", "--limit", "0"];
    let result: Value = serde_json::from_str(&run(&data, &arguments).0).unwrap();
    assert_eq!(result["groups"], json!([{"value": 1, "count": 125}, {"value": -1, "count": 63}]));
}
