//! What each format allows.

use super::*;
use crate::graph::Direction;

fn labelled_by(vertices: &str, edges: &str) -> ReadOptions {
    let (vertex_label, edge_label) = (Some(vertices.to_owned()), Some(edges.to_owned()));
    ReadOptions { vertex_label, edge_label, ..ReadOptions::default() }
}

#[test]
fn line_survives_a_spreadsheet() {
    for text in [
        "# made by hand\ng, 2, 1, A, \"B,b\", 0, 1, x\n",
        "sep=;\n\"g\";\"2\";\"1\";\"A\";\"B,b\";\"0\";\"1\";\"x\";;;\n;;;;\n",
        "g\t2\t1\tA\tB,b\t0\t1\tx\n",
        "g,2.0,1.0,A,\"B,b\",0.0,1.0,x\n",
        "g;2E+00;1E+00;A;B,b;0E+00;1E+00;x\n",
    ] {
        let loaded = load(text);
        assert_eq!((loaded.sketches(), loaded.warnings), (vec!["g: A B,b | 0-1:x".into()], vec![]));
    }
    assert!(refusal("g,2,2,A,B,0,1,x\n").contains("ends after 1 of its 2 edges"));
    assert!(refusal("g,2,1,A,A,0,0.5,x\n").contains("to \"0.5\", which should be vertex numbers"));
    assert!(refusal("g,2,1,A,A,0,-1,x\n").contains("to \"-1\", which should be vertex numbers"));
    assert!(refusal("g,1,0,A,B\n").contains("\"B\" follows"));
}

#[test]
fn gspan_numbers_vertices_freely() {
    let loaded = load(
        "t # a b * 12\nv 1 A\nv 2 B\ne 2 1 x\nx: 0 4\n\
         t # c\ne 70 5\nv 70 A # note\nv 5\nt # empty\nt # -1\nt # late\nv 0 A\n",
    );
    assert_eq!(loaded.sketches(), ["a b: A B | 1-0:x", "c: A  | 0-1:", "empty:  |"]);
    assert_eq!(loaded.warnings.len(), 1);
    assert!(loaded.warnings[0].starts_with("f, line 12: this record and all after it are ignored"));
    assert!(refusal("t # a\nv 0 A\nv 0 B\n").contains("line 3: vertex 0 is given twice"));
    assert!(refusal("t # a\nv 1 A\ne 0 1\n").contains("line 3: an edge names vertex 0"));
    assert!(refusal("t # a\nv 0 New York\n").contains("a label is one word"));
}

#[test]
fn gfu_recovers_at_the_next_graph() {
    let loaded = load("# a comment\n#a\n2\nA\nB\n2\n0 1\n#b\n1\nC\n1\n0 0 x\n");
    assert_eq!(loaded.sketches(), ["b: C | 0-0:x"]);
    assert_eq!(loaded.warnings[0], "f, line 2: skipped: the graph ends after 1 of its 2 edges");
}

#[test]
fn json_may_be_indented_or_in_an_array() {
    let records = serde_json::json!([
        {"id": "a}", "graph": {"vertices": ["\"{"]}}, {"id": 2, "vertices": ["B"], "edges": [[0, 0]]}
    ]);
    let apart = format!("{:#}\n{:#}", records[0], records[1]);
    for text in [records.to_string(), format!("{records:#}"), apart] {
        let loaded = load(text);
        assert_eq!(loaded.sketches(), ["a}: \"{ |", "2: B | 0-0:"]);
        assert_eq!(loaded.warnings, [""; 0]);
    }
    assert_eq!(load("{\"id\": \"cut\", \"gra\n{\"vertices\": [\"A\"]}\n").ids(), ["2"]);
}

#[test]
fn node_link_data_names_its_ends_by_id_or_position() {
    let networkx = r#"{"directed": false, "graph": {"name": "n"},
        "nodes": [{"id": [0, 1], "label": "A", "size": 3}, {"id": 0, "label": 5}],
        "edges": [{"source": 0, "target": [0,1], "label": "x", "weight": 0.5}]}"#;
    assert_eq!(load(networkx).sketches(), ["n: A 5 | 1-0:x"]);
    let chosen = try_load(file(networkx), &labelled_by("size", "weight")).unwrap();
    assert_eq!(chosen.sketches(), ["n: 3  | 1-0:0.5"]);
    let missing = try_load(file(networkx), &labelled_by("colour", "")).err().unwrap();
    assert!(missing.contains(r#"--vertex-label "colour": the vertices have only ["id", "label""#));

    let python = r#"{"nodes": [{"id": "\" NaN", "label": -Infinity, "x": NaN}], "links": []}"#;
    assert_eq!(load(python).sketches(), ["1: -Infinity |"]);

    let d3 = r#"{"nodes": [{"id": "a", "name": "A"}, {"id": "b", "name": "B"}],
        "links": [{"source": 1, "target": "a"}]}"#;
    let loaded = load(d3);
    assert_eq!(loaded.sketches(), ["1: A B | 1-0:"]);
    assert!(loaded.warnings[0].contains("vertices are labelled by \"name\""));
}

#[test]
fn graphml_has_defaults_entities_and_nested_graphs() {
    let text = r#"<graphml>
      <key id="d0" for="graph" attr.name="label"/>
      <key id="d0" for="node" attr.name="Label"><default>plain</default></key>
      <key id="d1" for="edge" attr.name="weight"/>
      <graph edgedefault="undirected"><data key="d0">not a vertex</data>
        <edge source="a" target="b::c"><data key="d1">2.0</data></edge>
        <node id="a"><data key="d0">R&amp;D&#33;<![CDATA[<]]></data></node>
        <node id="b"><graph><node id="b::c"><data key="d0">inner</data></node></graph></node>
      </graph>
      <graph id="broken"><edge source="x" target="y"/></graph></graphml>"#;
    let loaded = load(text);
    assert_eq!(loaded.sketches(), ["1: R&D!< plain inner | 0-2:"]);
    assert!(
        loaded.warnings[0].contains("edges get no label; --edge-label chooses among \"weight\"")
    );
    assert!(loaded.warnings[1].contains("line 10: skipped: an edge names the node \"x\""));

    let directed = ReadOptions { direction: Direction::Directed, ..labelled_by("id", "weight") };
    let loaded = try_load(file(text), &directed).unwrap();
    assert_eq!(loaded.sketches(), ["1: a b b::c | 0-2:2.0 2-0:2.0"]);
    assert!(refusal(&text[..400]).contains("not valid GraphML"));
}

#[test]
fn graphml_from_yed_is_labelled_as_it_is_drawn() {
    let loaded = load(
        r#"<graphml><key for="node" id="d6" yfiles.type="nodegraphics"/>
        <graph id="G" edgedefault="directed"><node id="n0"><data key="d6"><y:ShapeNode>
          <y:NodeLabel hasText="false"/>
          <y:NodeLabel>Start<y:LabelModel><y:Smart/></y:LabelModel>
          </y:NodeLabel></y:ShapeNode></data></node><edge source="n0" target="n0"/></graph></graphml>"#,
    );
    assert_eq!(loaded.sketches(), ["G: Start | 0-0:"]);
    assert!(loaded.warnings[0].contains("--directed keeps them"));
}

#[test]
fn graphml_expands_no_declared_entity() {
    let text = r#"<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml>
        <key id="label"/><graph><node id="n"><data key="label">&a;</data></node></graph></graphml>"#;
    assert!(refusal(text).contains("the entity \"a\" is not one of XML's own"));
}

#[test]
fn smiles_ids_end_at_a_tab() {
    let loaded = load("SMILES Name\nCCO ethyl alcohol\n# note\nC\tmethane\t16.04\nN |$R1$| x\nO\n");
    assert_eq!(loaded.ids(), ["ethyl alcohol", "methane", "x", "4"]);
    assert_eq!(load("smiles zinc_id weight\nCCO Z1 46.07\n").ids(), ["Z1"]);
}

#[test]
fn tables_are_found_under_titles_and_any_heading() {
    for text in [
        "ID,Note,SMILES\na,\"two\nlines, quoted\",CO\n#b,5\" disk,N\n",
        "My SMILES,,\n,,\n\"Compound ID\";Weight;Canonical_Smiles\na;32,04;CO\n;;\n#b;17,03;N\n",
        "smiles\tname\nCO\ta\nsmiles\tname\nN\t#b\n",
        "name,structure\na,CO\n\"#b\",N\n",
        "CO,a\nN,#b\n",
    ] {
        let loaded = load(text);
        assert_eq!(loaded.sketches(), ["a: C O | 0-1:1", "#b: N |"], "{text}");
        assert_eq!(loaded.warnings, [""; 0], "{text}");
    }
    assert_eq!(load("a,1,0,CO\n").sketches(), ["a: CO |"]);
    assert_eq!(load("a,1.0,0.0,CO\nb,0.0,1.0,N\n").sketches(), ["a: C O | 0-1:1", "b: N |"]);
    assert_eq!(load("smiles,a,b\nC,0,0\nN,0,0\n").ids(), ["1", "2"]);
    let options = ReadOptions { id_column: Some("cas".into()), ..ReadOptions::default() };
    assert_eq!(try_load(file("smiles,CAS\nO,7732-18-5\n"), &options).unwrap().ids(), ["7732-18-5"]);
    assert!(try_load(file("smiles,id\nO,w\n"), &options).err().unwrap().contains("not among"));
}

#[test]
fn a_stray_quote_costs_one_row() {
    let loaded = load("smiles,id,note\nC,a,\"open\nN,b,fine\n,c,\n");
    assert_eq!(loaded.ids(), ["b"]);
    assert_eq!(loaded.warnings[0], "f, line 2: skipped: a quote is opened and never closed");
    assert_eq!(loaded.warnings[1], "f, line 4: skipped: the SMILES cell is empty");
}

#[test]
fn sd_records_are_found_with_or_without_separators() {
    let molfile = |title: &str| {
        format!(
            "{title}\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    \
             0.0000    0.0000    0.0000 O   0  0\nM  END\n"
        )
    };
    let (a, untitled) = (molfile("a"), molfile(""));
    assert_eq!(load(format!("{a}$$$$\n{untitled}$$$$\n\n\n{a}")).ids(), ["a", "2", "a#2"]);
    assert_eq!(load(format!("{a}{untitled}{}", molfile("c"))).ids(), ["a", "2", "c"]);
    assert_eq!(load(untitled.trim_start()).ids(), ["1"]);

    let record = format!("{a}>  <CAS>  (1)\n7732-18-5\n\n");
    let options = ReadOptions { id_column: Some("cas".into()), ..ReadOptions::default() };
    let loaded = try_load(file(format!("{record}$$$$\n")), &options).unwrap();
    assert_eq!(loaded.ids(), ["7732-18-5"]);
    assert_eq!(GraphSpec::from_graph(&loaded.records[0].graph), GraphSpec::molfile(record));
}

#[test]
fn a_tu_folder_has_graphs_and_classes() {
    let folder = tempfile::tempdir().unwrap();
    let write =
        |part, text| std::fs::write(folder.path().join(format!("D_{part}.txt")), text).unwrap();
    let read = || try_load(Input::Path(folder.path().into()), &ReadOptions::default());
    assert!(!is_tu_folder(folder.path()));
    write("A", "3, 4\n1, 2\n2, 1\n4, 3\n");
    write("graph_indicator", "1\n1\n2\n2\n2\n");
    write("node_labels", "5\n6\n7\n8\n9\n");
    write("edge_labels", "1\n0\n0\n1\n");
    write("graph_labels", "1\n-1\n");
    assert_eq!(read().unwrap().sketches(), ["1: 5 6 | 0-1:0", "2: 7 8 9 | 0-1:1"]);
    let classes = tu_classes(folder.path()).unwrap().unwrap();
    assert_eq!(classes, [("1".into(), "1".into()), ("2".into(), "-1".into())]);

    // As a spreadsheet and numpy's `savetxt` write them.
    write("A", "sep=,\n\"3\",\" 4\"\n1.0, 2.0\n2.000e+00 1.000e+00\n4;3\n");
    write("graph_indicator", "1.0\n\"1\"\n2.000e+00\n2\n2\n");
    write("node_labels", "\"5\"\n\"6\"\n7\n8\n9\n");
    assert_eq!(read().unwrap().sketches(), ["1: 5 6 | 0-1:0", "2: 7 8 9 | 0-1:1"]);

    write("edge_labels", "1\n");
    assert!(read().err().unwrap().ends_with("D_edge_labels.txt: 1 rows, where 4 are needed"));
    write("A", "2, 3\n");
    assert!(read().err().unwrap().ends_with("line 1: \"2, 3\" joins two graphs"));
}
