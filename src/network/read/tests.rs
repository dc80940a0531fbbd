use super::*;

/// The edges and the types as text, and the warnings.
fn read_with(source: &NetworkSource, edges: &str, types: &str) -> Result<[String; 3], String> {
    let types = (!types.is_empty()).then(|| Input::from_bytes(types, "types"));
    let read = read_inputs(source, Input::from_bytes(edges, "edges"), types);
    let (draft, warnings) = read.map_err(|error| error.to_string())?;
    let sign = if draft.direction.is_directed() { '>' } else { '-' };
    let name = |vertex| draft.vertices.name(vertex);
    let edges = draft.edges.iter().map(|&(from, to)| format!("{}{sign}{}", name(from), name(to)));
    let edges = edges.collect::<Vec<_>>().join(" ");
    let graph = draft.rank();
    let mut typed = Vec::new();
    for (number, kind) in (0..).zip(graph.types.all()) {
        let members = graph.members.of(number).iter();
        typed.extend(members.map(|&vertex| format!("{}:{kind}", graph.vertices.name(vertex))));
    }
    typed.sort();
    Ok([edges, typed.join(" "), warnings.join("\n")])
}

fn read_text(edges: &str, types: &str) -> Result<[String; 3], String> {
    read_with(&NetworkSource::new("unused"), edges, types)
}

#[test]
fn edge_lists_read_the_same_however_they_are_laid_out() {
    for text in [
        "1 2\n2 3",
        "# Nodes: 3\n# From\tTo\n1\t2\r\n\r\n2\t3\r\n",
        "% sym unweighted\n  1   2 \n2\t3\n",
        "\u{feff}source,target\n1,2\n,\n2,3,\n",
        "Target;Source\n2;1\n3;2\n",
        "sep=|\nFromNodeId|ToNodeId\n1|2\n2|3\n",
        "\"from\" \"to\"\n\"1\" \"2\"\n\"2\" \"3\"\n",
        ",source,target\n0,1,2\n1,2,3\n",
        ",1,,2\n,2,,3\n",
        ",node1,,node2\n,1,,2\n,2,,3\n",
        "My network,\n\nnode_1, node_2\n1, 2\n2, 3\n",
    ] {
        assert_eq!(read_text(text, "").unwrap(), ["1-2 2-3", "", ""], "{text:?}");
    }
}

#[test]
fn a_first_row_of_names_is_a_header_only_on_evidence() {
    for (text, edges) in [
        ("a b\nc d\n", "a-b c-d"),
        ("node1 node2\nnode3 node4\n", "node1-node2 node3-node4"),
        ("start end\nend exit\n", "start-end end-exit"),
        (",0,1\n0,5,6\n", "5-6"),
        ("a,b,\"two\n\n#lines, here\"\nc,d,5\" disk\ne,f,8\" disk\n", "a-b c-d e-f"),
        ("root 1\n1 2\n", "root-1 1-2"),
        ("source,target\nnode1,node2\n", "node1-node2"),
        ("protein1 protein2\nTP53 MDM2\n", "TP53-MDM2"),
        ("boss,report,weight\nann,bo,0.5\n", "ann-bo"),
        ("New York\tSão Paulo\n", "New York-São Paulo"),
        ("\"Doe, J.\",\"a \"\"b\"\"\"\n\"#x\",y\n", "Doe, J.-a \"b\" #x-y"),
    ] {
        assert_eq!(read_text(text, "").unwrap()[0], edges, "{text:?}");
    }
    let [edges, _, warnings] = read_text("x y\n1 2\n", "").unwrap();
    assert!(edges == "1-2" && warnings.contains("line 1 is read as column names"));
    for (header, text, edges) in [(false, "x y\n1 2\n", "x-y 1-2"), (true, "a b\nc d\n", "c-d")] {
        let source = NetworkSource { header: Some(header), ..NetworkSource::new("unused") };
        assert_eq!(read_with(&source, text, "").unwrap(), [edges, "", ""]);
    }
}

#[test]
fn weights_are_ignored_with_a_warning() {
    for text in
        ["1 2 0.5\n", "1 2 0,5\n", "1;2;0,5\n", "1 2 {'a': 1, 'b': 2}\n", "weight,to,from\n7,2,1\n"]
    {
        let [edges, _, warnings] = read_text(text, "").unwrap();
        assert!(edges == "1-2" && warnings.contains("ignored: edges have no weight"), "{text:?}");
    }
}

#[test]
fn unreadable_lines_are_skipped_or_stop_a_strict_reading() {
    let text = "1,2\n3\n\"4,5\n6,7\n#8,9\n";
    let [edges, _, warnings] = read_text(text, "").unwrap();
    assert_eq!(edges, "1-2 6-7");
    for expected in
        ["edges, line 2: ", "edges, line 3: ", "quote is not closed", "skipped: 2", "line 5 is"]
    {
        assert!(warnings.contains(expected), "{warnings}");
    }
    let strict = NetworkSource { strict: true, ..NetworkSource::new("unused") };
    assert!(read_with(&strict, text, "").unwrap_err().starts_with("edges, line 2: "));
}

#[test]
fn what_is_no_network_is_refused() {
    for (text, cause) in [
        ("", "no edge"),
        ("source,target\n", "no edge"),
        ("1\n2\n", "no readable edge (line 1"),
        ("t # 0\nv 0 A\n", "gSpan"),
        ("{\"from\": 1, \"to\": 2}", "JSON"),
        ("{\"nodes\": [], \"links\": []}", "no edge"),
        ("%%MatrixMarket matrix coordinate\n3 3 1\n1 2\n", "Matrix Market"),
        ("<?xml version=\"1.0\"?><gexf/>", "XML of another kind"),
        ("<graphml><graph><node id=\"a\"/>", "cut short"),
        ("<graphml><graph><edge source=\"a\"/></graph></graphml>", "<edge> has no target"),
    ] {
        let error = read_text(text, "").unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_vertex_may_have_several_types() {
    for types in ["1 A\n1 B\n2 A\n", "1,A,B\n2,A\n", "id,label,type\n1,x,A\n1,x,B\n2,y,A\n"] {
        assert_eq!(read_text("1 2\n", types).unwrap(), ["1-2", "1:A 1:B 2:A", ""], "{types:?}");
    }
    let [_, types, warnings] = read_text("a b\n", "airport,type\na,A\nc,A\n").unwrap();
    assert!(types == "a:A c:A" && warnings.contains("in no edge: 1, such as \"c\""));
}

#[test]
fn graphml_gives_types_and_directions() {
    let text = r#"<?xml version="1.0"?><graphml>
        <key id="n" for="node" attr.name="label"/>
        <key id="t" for="node" attr.name="type"><default>plain</default></key>
        <graph edgedefault="directed">
          <node id="a&amp;b"><data key="n">first</data><data key="t">R&amp;D</data></node>
          <node id="c"/>
          <edge source="a&amp;b" target="c"/><edge source="c" target="d" directed="false"/>
        </graph></graphml>"#;
    assert_eq!(read_text(text, "").unwrap(), ["a&b>c d>c c>d", "a&b:R&D c:plain", ""]);
    let choosing = |name: &str| {
        let source = NetworkSource { type_attribute: Some(name.into()), ..NetworkSource::new("") };
        read_with(&source, text, "")
    };
    assert_eq!(choosing("label").unwrap()[1], "a&b:first");
    assert!(choosing("colour").unwrap_err().contains("no attribute \"colour\""));
}

#[test]
fn the_spellings_of_rdf_agree() {
    let triples = "<x:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <x:T> .\n\
                   <x:a> <x:name> \"A\" .\n<x:a> <x:p> <x:b> .\n";
    let turtle = "@prefix x: <x:> .\nx:a a x:T ; x:name \"A\" ; x:p x:b .\n";
    let xml = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
        <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="x:">
        <x:T rdf:about="x:a"><x:name>A</x:name><x:p rdf:resource="x:b"/></x:T></rdf:RDF>"#;
    for text in [triples, turtle, xml] {
        assert_eq!(read_text(text, "").unwrap(), ["x:a>x:b", "x:a:x:T", ""], "{text}");
    }
    let unnamed = "@prefix x: <x:> .\n_:a1 x:p [] , <b> .\n";
    assert_eq!(read_text(unnamed, "").unwrap()[0], "_:a1>_:#1 _:a1>b");
}

#[test]
fn a_relation_is_no_vertex() {
    for (text, edges) in [
        ("a pp b c\nd\nb pd e\n", "a-b a-c b-e"),
        ("a b\tknows\tc\nc\tlikes\td\n", "a b-c c-d"),
        ("head,relation,tail\na,r,b\n", "a-b"),
        ("h,r,t\na,x,b\n", "a-b"),
        ("entity1,score,entity2\na,1,b\n", "a-b"),
        ("who,predicate,what\n1,r,2\n", "1-2"),
        ("#Interaction ID\tGene Interactor A\tGene Interactor B\n7\t1\t2\n", "1-2"),
        ("a b knows\nb c likes\n", "a-b b-c"),
        ("ann book 5\nbo book 4\n", "ann-book bo-book"),
    ] {
        assert_eq!(read_text(text, "").unwrap()[0], edges, "{text:?}");
    }
    let sif = NetworkSource {
        format: Some(crate::network::NetworkFormat::Sif),
        ..NetworkSource::new("")
    };
    assert_eq!(read_with(&sif, "a\nb\n", "").unwrap(), ["", "", ""]);
}

#[test]
fn unfamiliar_headers_are_recognised_or_suspected() {
    for (text, edges, warning) in [
        ("to_uid,from_uid\na,b\n", "b-a", ""),
        ("Kinase,Substrate\nCDK1,TP53\nATM,CHEK2\n", "CDK1-TP53 ATM-CHEK2", "read as column names"),
        ("boss,report\na,b\nb,c\n", "boss-report a-b b-c", "--header true"),
        ("Brca1 Brca2\nAtm Brca2\n", "Brca1-Brca2 Atm-Brca2", ""),
        ("source,target\n#a,b\n# a note, too\nsource,target\n", "#a-b", "line 2 is read as a row"),
        ("a\t\tb\nb\tc\n", "a-b b-c", ""),
    ] {
        let [found, _, warnings] = read_text(text, "").unwrap();
        assert_eq!(found, edges);
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{warnings}"
        );
    }
}

#[test]
fn attributed_formats_agree() {
    for text in [
        "digraph { a [type=T]; a -> b }",
        "// pasted\n```json\n{\"directed\": true, \"nodes\": [{\"name\": \"a\", \"type\": \"T\"}, {\"name\": \"b\"}], \"links\": [{\"source\": 0.0, \"target\": 1.0}]}\n```",
        "graph [ directed 1 node [ id 0 label \"a\" type \"T\" ] node [ id 1 label \"b\" ] edge [ source 0 target 1 ] ]",
        r#"{"directed": true, "nodes": [{"id": "a", "type": "T"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}"#,
        "<graphml><graph edgedefault='directed'><node id='a' labels=':T'/><edge source='a' target='b'/></graph></graphml>",
    ] {
        assert_eq!(read_text(text, "").unwrap(), ["a>b", "a:T", ""], "{text}");
    }
    let deep = format!("<graphml>{}", "<a>".repeat(300));
    assert!(read_text(&deep, "").unwrap_err().contains("nested more than 256"));
}
