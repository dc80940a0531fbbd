//! What the fuzz targets call: one function for each parser. None may panic, hang or run out of
//! memory on any bytes. This is not a stable interface.

// Each function is named after its format, and takes any bytes.
#![allow(missing_docs)]

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use crate::chem::{self, ChemicalQuery, Descriptor, MatchOptions, Semantics};
use crate::formats::{
    self, Format, GraphSpec, GraphWriter, Input, ReadOptions, Record, read_graphs, read_queries,
};
use crate::graph::{Direction, Limits};
use crate::network::{Network, NetworkSource};
use crate::protocol::{self, Encoding, Request, Update};

fn options(format: Option<Format>) -> ReadOptions {
    ReadOptions { format, threads: 1, direction: Direction::Directed, ..ReadOptions::default() }
}

fn graphs(input: Input, format: Option<Format>) -> Vec<Record> {
    let chunks = read_graphs(input, &options(format)).into_iter().flatten().flatten();
    chunks.flat_map(|chunk| chunk.records).collect()
}

/// Reads a file as queries and as graphs.
fn file(bytes: &[u8], format: Option<Format>) -> Vec<Record> {
    let queries = read_queries(Input::from_bytes(bytes, "input"), &options(format));
    for query in queries.into_iter().flatten().flatten() {
        if let Ok(Some(spec)) = query.graph {
            _ = spec.to_pattern(MatchOptions::default(), None, &Limits::default());
        }
    }
    graphs(Input::from_bytes(bytes, "input"), format)
}

/// Also checks that what the format's writer accepts is read back the same.
fn round_trip(bytes: &[u8], format: Format) {
    let mut records = file(bytes, Some(format));
    let mut written = Vec::new();
    let mut writer = GraphWriter::new(&mut written, format, Direction::Directed);
    records.retain(|record| writer.write(&record.id, &record.graph).is_ok());
    writer.finish().unwrap();
    assert_eq!(graphs(Input::from_bytes(written, "output"), Some(format)), records);
}

pub fn line(bytes: &[u8]) {
    round_trip(bytes, Format::Line);
}

pub fn gspan(bytes: &[u8]) {
    round_trip(bytes, Format::Gspan);
}

pub fn jsonl(bytes: &[u8]) {
    round_trip(bytes, Format::Jsonl);
}

pub fn gfu(bytes: &[u8]) {
    round_trip(bytes, Format::Gfu);
}

pub fn graphml(bytes: &[u8]) {
    round_trip(bytes, Format::Graphml);
}

pub fn table(bytes: &[u8]) {
    file(bytes, Some(Format::Csv));
}

pub fn sdf(bytes: &[u8]) {
    file(bytes, Some(Format::Sdf));
}

pub fn dot(bytes: &[u8]) {
    file(bytes, Some(Format::Dot));
}

pub fn gml(bytes: &[u8]) {
    file(bytes, Some(Format::Gml));
}

/// Decompression, decoding, detection, and SMILES and SMARTS files.
pub fn any_file(bytes: &[u8]) {
    file(bytes, None);
}

fn scratch_folder() -> &'static Path {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    FOLDER.path()
}

/// `|` separates the files of the folder.
pub fn tu(bytes: &[u8]) {
    let mut contents = bytes.split(|&byte| byte == b'|');
    for part in ["A", "graph_indicator", "node_labels", "edge_labels", "graph_labels"] {
        let path = scratch_folder().join(format!("D_{part}.txt"));
        _ = fs::remove_file(&path);
        if let Some(content) = contents.next() {
            fs::write(path, content).unwrap();
        }
    }
    graphs(Input::Path(scratch_folder().into()), None);
    _ = formats::tu_classes(scratch_folder());
}

/// Reads a graph and a pattern, and checks that no change of meaning passes unseen: either the cheap
/// test tells of it, or the earlier reading names the upgrade.
fn check_semantics(spec: &GraphSpec) {
    let (limits, both) = (Limits::default(), [Semantics::Format1, Semantics::Current]);
    let [graph_then, graph_now] = both.map(|it| spec.to_graph_as(it, None, &limits).ok());
    let [then, now] = both.map(|semantics| {
        spec.to_pattern(MatchOptions { semantics, ..MatchOptions::default() }, None, &limits)
    });
    let told = then.as_ref().map_or_else(ToString::to_string, |query| query.warnings.concat());
    let variants = |query: Result<ChemicalQuery, _>| query.ok().map(|query| query.variants);
    let is_same_query = variants(then) == variants(now) || told.contains("graphsieve upgrade");
    assert!((graph_then == graph_now && is_same_query) || spec.depends_on_semantics());
    _ = spec.to_pattern(
        MatchOptions { stereo: true, merge_hydrogens: Some(true), ..<_>::default() },
        None,
        &limits,
    );
    if let Some(molecule) = graph_now {
        _ = (chem::write_molfile(&molecule), chem::write_smiles(&molecule));
        _ = (Descriptor::Smiles.of(&molecule), chem::tanimoto::Fingerprint::of(&molecule));
        let compound = chem::Compound::of(&molecule);
        assert_ne!(compound.compare(&compound), chem::Comparison::Other);
    }
}

pub fn smiles(bytes: &[u8]) {
    check_semantics(&GraphSpec::smiles(String::from_utf8_lossy(bytes)));
}

pub fn smarts(bytes: &[u8]) {
    check_semantics(&GraphSpec::smarts(String::from_utf8_lossy(bytes)));
}

pub fn molfile(bytes: &[u8]) {
    check_semantics(&GraphSpec::molfile(String::from_utf8_lossy(bytes)));
}

/// A network in any format, then after a form feed a file of types.
pub fn network(bytes: &[u8]) {
    let mut contents = bytes.split(|&byte| byte == b'\x0c');
    let [edges, types] = ["edges", "types"].map(|name| {
        let path = scratch_folder().join(name);
        contents.next().map(|content| fs::write(&path, content).map(|()| path).unwrap())
    });
    // A file in place of the folder keeps the index from being saved.
    let index_dir = edges.clone();
    let source = NetworkSource::new(edges.unwrap());
    _ = Network::open(&NetworkSource { types, index_dir, threads: 1, ..source });
}

/// A Kafka record or an HTTP body, in JSON or MessagePack.
pub fn wire(bytes: &[u8]) {
    let (encoding, limits) = (Encoding::detect(bytes), Limits::default());
    let requests = protocol::decode::<Request>(bytes, encoding, &limits);
    for request in requests.into_iter().flat_map(|decoded| decoded.messages).flatten() {
        _ = request.check();
        if let Some(text) = &request.r#where {
            let parameters = request.params.clone().unwrap_or_default();
            _ = crate::fields::Expression::parse(text, &parameters, limits.nesting_depth);
        }
        _ = request.graph.map(|graph| graph.to_pattern(MatchOptions::default(), None, &limits));
    }
    let updates = protocol::decode::<Update>(bytes, encoding, &limits);
    for update in updates.into_iter().flat_map(|decoded| decoded.messages).flatten() {
        _ = update.graph.map(|graph| graph.to_graph(None, &limits));
    }
}
