//! Whatever a writer accepts, the reader gives back.

use fastrand::Rng;

use super::*;
use crate::graph::{Direction, Edge, Limits};

const AWKWARD: &[&str] = &[
    "A", "b", "7", "-1", "*", " ", ",", ";", "\t", "\n", "\r", "\"", "'", "#", "%", "=", "<", "&",
    "|", "é", "\u{a0}", "\u{feff}", "\x01", "t", " * 3", "$$$$", "{", "smiles", "sep=", "M  END",
];

fn text(rng: &mut Rng) -> String {
    let pool = if rng.u8(..4) == 0 { AWKWARD } else { &AWKWARD[..3] };
    (0..rng.usize(1..3)).map(|_| pool[rng.usize(..pool.len())]).collect()
}

fn plain_graph(rng: &mut Rng) -> Graph {
    let label = |rng: &mut Rng| if rng.u8(..9) == 0 { "".into() } else { text(rng).into() };
    let count = rng.u32(..4);
    let vertices = (0..count).map(|_| label(rng)).collect();
    let edges =
        (0..rng.u32(..=count)).map(|_| Edge::new(rng.u32(..count), rng.u32(..count), label(rng)));
    Graph::new(vertices, edges.collect()).unwrap()
}

/// Writes what `format` accepts of 3,000 graphs, and returns those with what was read back.
fn round_trip(format: Format, graph: impl Fn(&mut Rng) -> Graph) -> (Vec<Record>, Vec<Record>) {
    let mut rng = Rng::with_seed(format as u64);
    let (mut bytes, mut written) = (Vec::new(), Vec::new());
    let mut ids = std::collections::HashSet::new();
    let mut writer = GraphWriter::new(&mut bytes, format, Direction::Directed);
    for number in 0..3000 {
        let id = Some(text(&mut rng)).filter(|id| ids.insert(id.clone()));
        let record = Record { id: id.unwrap_or(format!("g{number}")), graph: graph(&mut rng) };
        match writer.write(&record.id, &record.graph) {
            Ok(()) => written.push(record),
            Err(error) => assert!(error.to_string().starts_with(&format!("the {format} format"))),
        }
    }
    writer.finish().unwrap();
    assert!(written.len() > 1000, "{format} took only {}", written.len());
    let options = ReadOptions { direction: Direction::Directed, ..ReadOptions::default() };
    let loaded = try_load(trickle(&bytes, 5000), &options).unwrap();
    assert_eq!(loaded.warnings, [""; 0], "{format}");
    (written, loaded.records)
}

#[test]
fn plain_graphs_come_back_the_same() {
    for format in [Format::Line, Format::Gspan, Format::Jsonl, Format::Gfu, Format::Graphml] {
        let (written, read) = round_trip(format, plain_graph);
        for (written, read) in written.iter().zip(&read) {
            assert_eq!(written, read, "{format}");
        }
        assert_eq!(written.len(), read.len(), "{format}");
    }
}

#[test]
fn molecules_come_back_the_same() {
    let molecules = ["c1ccccc1O", "CC(=O)[O-].[Na+]", "[13CH4]", "c1cc[nH]c1"]
        .map(|smiles| GraphSpec::smiles(smiles).to_graph(None, &Limits::default()).unwrap());
    let essence = |Record { id, graph }: &Record| {
        (id.clone(), sketch(graph), graph.chemistry().unwrap().atoms.clone())
    };
    for format in [Format::Jsonl, Format::Smiles, Format::Csv, Format::Sdf] {
        let (written, read) = round_trip(format, |rng| molecules[rng.usize(..4)].clone());
        for (written, read) in written.iter().zip(&read) {
            assert_eq!(essence(written), essence(read), "{format}");
        }
        assert_eq!(written.len(), read.len(), "{format}");
    }
}

#[test]
fn what_a_format_cannot_hold_is_named() {
    let graph = Graph::new(vec!["New York".into()], Vec::new()).unwrap();
    let refused = |format| {
        let mut writer = GraphWriter::new(Vec::new(), format, Direction::Undirected);
        writer.write("g", &graph).unwrap_err().to_string()
    };
    assert!(refused(Format::Gspan).contains(r#"cannot hold the label "New York" (graph "g")"#));
    assert!(refused(Format::Sdf).contains("a graph that is not a molecule"));
    assert_eq!(refused(Format::Tu), "the tu format can be read but not written");
}

#[test]
fn a_nul_is_not_written_into_a_text_format() {
    for format in [Format::Line, Format::Gspan, Format::Gfu, Format::Graphml] {
        let mut writer = GraphWriter::new(Vec::new(), format, Direction::Undirected);
        let error = writer.write("g\0", &Graph::default()).unwrap_err();
        assert!(error.to_string().contains("cannot hold this id"), "{format}");
    }
}
