//! Ids, skipped records and queries: what is the same in every format.

use std::sync::mpsc;

use serde_json::json;

use super::*;
use crate::graph::Contents;

#[test]
fn ids_are_positions_when_absent_and_renamed_when_repeated() {
    let loaded = load("a,1,0,A\n,1,0,A\na#2,1,0,A\na,1,0,A\na,1,0,A\n2,1,0,A\n02,1,0,A\n");
    assert_eq!(loaded.ids(), ["a", "2", "a#2", "a#3", "a#4", "2#2", "02"]);
    assert_eq!(loaded.warnings.len(), 3);
    assert_eq!(loaded.warnings[0], r#"f, line 4: the id "a" is repeated, so this record is "a#3""#);
}

#[test]
fn an_unreadable_record_is_skipped_or_stops_a_strict_read() {
    let text = "a,1,0,A\n\nb,2,1,A,B,0,9,x\n,1,0,C\n";
    let loaded = load(text);
    assert_eq!(loaded.ids(), ["a", "3"]);
    let skipped = "f, line 3: skipped: edge 0 names vertex 9, but there are 2";
    assert_eq!(loaded.warnings, [skipped, "f: skipped 1 of 3 records as unreadable"]);

    let strict = ReadOptions { strict: true, ..ReadOptions::default() };
    let error = try_load(file(text), &strict).err().unwrap();
    assert_eq!(error, "f, line 3: edge 0 names vertex 9, but there are 2");
    assert!(refusal("b,2,1,A,B,0,9,x\n").starts_with("f has no readable record: line 1: edge 0"));
}

#[test]
fn limits_are_named() {
    let long = "x".repeat(257);
    let loaded = load(format!("a,1,0,A\nb,99999999999,0,A\n{long},1,0,A\nc,1,0,A\n"));
    assert_eq!(loaded.ids(), ["a", "c"]);
    assert!(loaded.warnings[0].contains("limits.graph_vertices"));
    assert!(loaded.warnings[1].contains("limits.id_bytes"));
}

#[test]
fn order_and_line_numbers_do_not_depend_on_threads() {
    let graph = |n| format!("t # {n}\nv 0 A\nv 1 B\ne 0 {} x\n", if n % 7001 == 0 { 2 } else { 1 });
    let text: String = (1..=20_000).map(graph).collect();
    let ids: Vec<_> = (1..=20_000).filter(|n| n % 7001 != 0).map(|n| n.to_string()).collect();
    for threads in [1, 2, 5] {
        let loaded = try_load(file(&text), &ReadOptions { threads, ..Default::default() }).unwrap();
        assert_eq!(loaded.ids(), ids);
        assert!(loaded.warnings[0].starts_with("f, line 28004: "));
        assert!(loaded.warnings[1].starts_with("f, line 56008: "));
    }
}

#[test]
fn the_records_after_a_long_one_still_come_in_small_chunks() {
    let long = format!("long,1,0,{}\n", "é".repeat(600_000));
    let short: String = (0..80_000).map(|n| format!("{n:07},0,0\n")).collect();
    let chunks = read_graphs(file(long + &short), &ReadOptions::default()).unwrap();
    let sizes: Vec<_> = chunks.map(|chunk| chunk.unwrap().records.len()).collect();
    assert_eq!(sizes.iter().sum::<usize>(), 80_001);
    assert!(sizes.iter().all(|&size| size < 12_000), "{sizes:?}");
}

#[test]
fn the_first_graph_decides_the_contents() {
    let (plain, molecule) = (r#"{"graph": {"vertices": ["C"]}}"#, r#"{"graph": {"smiles": "O"}}"#);
    let loaded = load(format!("{molecule}\n{plain}\n"));
    assert_eq!(loaded.records[1].graph.contents(), Contents::Molecules);
    let loaded = load(format!("{plain}\n{molecule}\n"));
    assert_eq!(loaded.ids(), ["1"]);
    assert!(loaded.warnings[0].contains("the collection holds plain graphs"));
}

fn graph_of(query: &QueryRecord) -> serde_json::Value {
    serde_json::to_value(query.graph.as_ref().unwrap()).unwrap()
}

#[test]
fn in_a_text_query_a_star_or_a_missing_edge_label_is_any() {
    let expected = json!({"vertices": [null, "B"], "edges": [[0, 1], [1, 0, null]]});
    for text in ["t # q\nv 0 *\nv 1 B\ne 0 1\ne 1 0 *\n", "q,2,2,*,B,0,1,,1,0,*\n"] {
        assert_eq!(graph_of(&queries(text)[0]), expected);
        assert_eq!(load(text).sketches(), ["q: * B | 0-1: 1-0:*"]);
    }
}

#[test]
fn json_queries_keep_their_fields_and_their_ids_when_broken() {
    let found = queries(
        r#"{"id": 7, "graph": {"smiles": "C"}, "limit": 3, "typo": true}
           {"id": "bad", "graph": {"vertexes": []}}
           {"id": "cut", "graph": {"vert
           {"kind": "mine", "min_support": "5%"}
           {"id": "p1", "support": 4, "graph": {"vertices": ["A"]}, "ids": ["a"], "smarts": "C"}"#,
    );
    assert_eq!(found.iter().map(|q| &q.id).collect::<Vec<_>>(), ["7", "bad", "3", "4", "p1"]);
    assert_eq!(json!(found[0].fields), json!({"limit": 3, "typo": true}));
    let fault = found[1].graph.as_ref().unwrap_err().to_string();
    assert!(fault.starts_with("f, line 2: in `graph`: unknown field `vertexes`"), "{fault}");
    assert!(found[2].graph.is_err());
    assert_eq!(graph_of(&found[3]), json!(null));
    assert_eq!((graph_of(&found[4]), found[4].fields.len()), (json!({"vertices": ["A"]}), 0));
}

#[test]
fn smarts_are_told_from_smiles_by_content() {
    assert_eq!(graph_of(&queries("CC a\n[CX4][F,Cl] b\n")[0]), json!({"smarts": "CC"}));
    assert_eq!(graph_of(&queries("[Na+].[Cl-] a\nc1cccc1 b\n")[1]), json!({"smiles": "c1cccc1"}));
}

#[test]
fn a_piped_query_is_handed_on_before_the_next_arrives() {
    for line in ["{\"graph\": {\"smiles\": \"CO\"}}\n", "CCO ethanol\n", "q,1,0,A\n"] {
        let (pipe, mut writer) = std::io::pipe().unwrap();
        let (found, first) = mpsc::channel();
        std::io::Write::write_all(&mut writer, line.as_bytes()).unwrap();
        std::thread::spawn(move || {
            let input = Input::Reader(Box::new(pipe), "f".into());
            found.send(read_queries(input, &ReadOptions::default()).unwrap().next().unwrap()).ok();
        });
        let query = first.recv_timeout(std::time::Duration::from_secs(60)).unwrap().unwrap();
        assert!(query.graph.is_ok());
    }
}

#[test]
fn formulas_are_guarded_reversibly() {
    for (id, safe) in
        [("=1+1", "'=1+1"), ("@x", "'@x"), ("'-x", "''-x"), ("'x", "'x"), ("a=", "a=")]
    {
        assert_eq!(spreadsheet_safe(id), safe);
        assert_eq!(table::without_guard(safe), id);
    }
}
