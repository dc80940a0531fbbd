//! GraphML, DOT, GML and node-link data, in the shapes that tools give them.

use super::*;

#[test]
fn dot_has_defaults_subgraphs_ports_and_strings() {
    let text = r#"/* first */ strict digraph "a b" { rankdir = LR
        a; node [label=X]; edge [label="e" + "1"]
        a:p:n -> {b; subgraph s { node [label=<<b>Y</b>>] c }} -> -1.5 [color=red];
        a -> b [label="say \"hi\""]  # again
        -1.5 [label="\N"] }
        graph { x -- }
        graph G { p, q -- r }"#;
    let loaded = load(text);
    let first = "a b: a X <b>Y</b> -1.5 | 0-1:say \"hi\" 0-2:e1 1-3:e1 2-3:e1";
    assert_eq!(loaded.sketches(), [first, "G: p q r | 0-2: 1-2:"]);
    assert!(loaded.warnings[1].contains("line 6: skipped: expected a name, found \"}\""));
    assert!(refusal(format!("graph {}", "{".repeat(9999))).contains("nested more than 256"));
}

#[test]
fn gml_has_entities_lists_and_captions() {
    let text = r#"Creator "a tool" graph [ name "n" directed 0 # a comment
        edge [ source 7 target 3 label "R&amp;D &auml;&#223; & [co]" ]
        node [ id 3 graphics [ x 1.5 Line [ ] ] LabelGraphics [ text "drawn" ] ] node [ id 7 label 5 ] ]
        graph [ edge [ source 1 ] ] graph [ node [ label "x" ] ]"#;
    let loaded = load(text);
    assert_eq!(loaded.sketches(), ["n: drawn 5 | 1-0:R&D äß & [co]", "3: x |"]);
    assert!(loaded.warnings[0].contains("line 4: skipped: an edge has no target"));
}

#[test]
fn graphml_keys_may_come_late_or_never() {
    let graph =
        |id| format!("<graph id='{id}'><node id='n'><data key='d0'>{id}</data></node></graph>");
    let late =
        format!("<graphml>{}{}<key id='d0' attr.name='label'/></graphml>", graph("a"), graph("b"));
    assert_eq!(load(late).sketches(), ["a: a |", "b: b |"]);

    let apoc = "<graphml><graph id='G'><node id='n' labels=':Person'><data key='name'>Ada</data></node>\
                <edge source='n' target='n' label='KNOWS'/></graph></graphml>";
    assert_eq!(load(apoc).sketches(), ["G: Person | 0-0:KNOWS"]);
    for (chosen, sketch) in [("labels", "G: :Person | 0-0:KNOWS"), ("name", "G: Ada | 0-0:KNOWS")] {
        let options = ReadOptions { vertex_label: Some(chosen.into()), ..ReadOptions::default() };
        assert_eq!(try_load(file(apoc), &options).unwrap().sketches(), [sketch]);
    }
}

#[test]
fn links_go_all_by_id_or_all_by_position() {
    let graph = |links| {
        format!(r#"{{"nodes": [{{"id": 1}}, {{"id": 2}}, {{"id": 3}}], "links": {links}}}"#)
    };
    assert_eq!(load(graph(r#"[{"source": 1, "target": 2}]"#)).sketches(), ["1:    | 0-1:"]);
    let loaded = load(graph(r#"[{"source": 1, "target": 2}, {"source": 0, "target": 1}]"#));
    assert_eq!(loaded.sketches(), ["1:    | 1-2: 0-1:"]);
    assert!(loaded.warnings[0].contains("read as positions"));
    assert!(refusal(graph(r#"[{"source": 0, "target": 3}]"#)).contains("the node \"0\""));
}
