use super::picture::Highlights;
use super::*;
use crate::graph::{Direction, Edge, Graph, Limits};

fn setting(contents: Contents) -> Setting {
    Setting {
        contents: Some(contents),
        direction: Direction::Undirected,
        limits: Limits::default(),
    }
}

fn read(text: &str, contents: Contents) -> GraphSpec {
    query::read(text, None, &setting(contents)).unwrap().0
}

#[test]
fn typed_text_is_recognised() {
    let molecular = |text| read(text, Contents::Molecules);
    assert_eq!(molecular(" c1ccccc1O phenol\n"), GraphSpec::smiles("c1ccccc1O"));
    for smarts in ["[#6]=O", "[N,O]C", "[OX2H]c"] {
        assert_eq!(molecular(smarts), GraphSpec::smarts(smarts));
    }
    let json = r#"{"vertices": ["A", "B"], "edges": [[0, 1, "x"]]}"#;
    let record = format!(r#"{{"id": "q", "graph": {json}}}"#);
    for text in [json, &record, "t # 0\nv 0 A\nv 1 B\ne 0 1 x\n", "g,2,1,A,B,0,1,x"] {
        assert_eq!(read(text, Contents::Graphs), serde_json::from_str(json).unwrap(), "{text}");
    }
    let (_, warnings) = query::read("CC\nCO\n", None, &setting(Contents::Molecules)).unwrap();
    assert_eq!(warnings, ["only the first graph of the text is used"]);
}

#[test]
fn only_what_agrees_with_the_query_is_marked() {
    let marks = |query: &str, kind, stored: &str, mapping: &[Option<u32>]| {
        let setting = setting(Contents::Molecules);
        let query = ConsoleQuery::new(&GraphSpec::smiles(query), kind, &setting).unwrap();
        let graph = chem::read_smiles(stored, &setting.limits).unwrap();
        let marks = query.marks_in(&graph, mapping, setting.direction);
        [marks.vertices, marks.edges]
            .map(|marks| marks.into_iter().map(u8::from).collect::<Vec<_>>())
    };
    let first_three = [Some(0), Some(1), Some(2)];
    // The bond that closes the ring joins two matched atoms, but is not matched itself.
    assert_eq!(marks("CCC", QueryKind::Subgraph, "C1CC1", &first_three)[1].iter().sum::<u8>(), 2);
    assert_eq!(marks("CCO", QueryKind::Similar, "CC=N", &first_three), [vec![1, 1, 0], vec![1, 0]]);
    assert_eq!(marks("CO", QueryKind::Subgraph, "C", &[Some(0), Some(9)]), [vec![1], vec![]]);
}

#[test]
fn a_pattern_is_drawn_with_the_labels_that_it_accepts() {
    let setting = setting(Contents::Molecules);
    let query =
        ConsoleQuery::new(&GraphSpec::smarts("[N,O;H1]=[#6]~[!C]"), QueryKind::Subgraph, &setting);
    let picture = query.unwrap().picture(&setting);
    let labels = picture.vertices.iter().map(|spot| &spot.label);
    let labels: Vec<_> = labels.chain(picture.edges.iter().map(|line| &line.label)).collect();
    assert_eq!(labels, ["N,O", "C", "*", "2", "*"]);
}

#[test]
fn a_large_graph_is_drawn_around_its_match() {
    let labels = (0..5_000).map(|vertex| vertex.to_string().into()).collect();
    let edges = (1..5_000).map(|vertex| Edge::new(vertex - 1, vertex, "".into())).collect();
    let chain = Graph::new(labels, edges).unwrap();
    let mut marks = Highlights::none(&chain);
    marks.vertices[3_000] = true;
    let picture = Picture::new(&chain, &marks, &setting(Contents::Graphs));
    assert_eq!(
        (picture.vertices.len(), picture.edges.len(), picture.all_vertices),
        (80, 79, 5_000)
    );
    for spot in &picture.vertices {
        let offset = spot.label.parse::<u32>().unwrap().abs_diff(3_000);
        assert!(offset <= 40 && spot.marked == (offset == 0), "{spot:?}");
    }
}

#[test]
fn a_layout_keeps_edges_short_and_vertices_apart() {
    let ring = (0..8).map(|vertex| (vertex, (vertex + 1) % 8));
    let edges: Vec<_> = ring.chain([(8, 9), (9, 10), (11, 11)]).collect();
    let places = layout::places(13, edges.iter().copied());
    let apart =
        |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
    assert!(edges.iter().all(|&(from, to)| apart(from, to) < 1.6), "{places:?}");
    assert!((0..13).all(|a| (0..a).all(|b| apart(a, b) > 0.5)), "{places:?}");
    assert!(layout::places(0, std::iter::empty()).is_empty());
}
