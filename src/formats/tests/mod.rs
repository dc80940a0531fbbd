//! Files in, graphs out, and back.

mod attributed;
mod chemistry;
mod packed;
mod records;
mod round_trip;
mod shapes;
mod specs;
mod tables;
mod text;

use std::io::Read;

use super::*;
use crate::graph::Graph;

struct LoadedFile {
    records: Vec<Record>,
    warnings: Vec<String>,
}

impl LoadedFile {
    fn ids(&self) -> Vec<&str> {
        self.records.iter().map(|record| record.id.as_str()).collect()
    }

    fn sketches(&self) -> Vec<String> {
        self.records.iter().map(|Record { id, graph }| format!("{id}: {}", sketch(graph))).collect()
    }
}

/// `A B | 0-1:x`
fn sketch(graph: &Graph) -> String {
    let edges = graph.edges().iter().map(|e| format!(" {}-{}:{}", e.from, e.to, e.label));
    format!("{} |{}", graph.vertices().join(" "), edges.collect::<String>())
}

fn try_load(input: Input, options: &ReadOptions) -> Result<LoadedFile, String> {
    let mut loaded = LoadedFile { records: Vec::new(), warnings: Vec::new() };
    for chunk in read_graphs(input, options).map_err(|error| error.to_string())? {
        let chunk = chunk.map_err(|error| error.to_string())?;
        loaded.records.extend(chunk.records);
        loaded.warnings.extend(chunk.warnings.iter().map(Warning::to_string));
    }
    Ok(loaded)
}

/// The name `f` gives no hint, so this tests detection as well.
fn file(bytes: impl AsRef<[u8]>) -> Input {
    Input::from_bytes(bytes.as_ref(), "f")
}

#[track_caller]
fn load(bytes: impl AsRef<[u8]>) -> LoadedFile {
    try_load(file(bytes), &ReadOptions::default()).unwrap()
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    try_load(file(bytes), &ReadOptions::default()).err().expect("the file should be refused")
}

fn queries(text: &str) -> Vec<QueryRecord> {
    read_queries(file(text), &ReadOptions::default()).unwrap().map(Result::unwrap).collect()
}

/// Delivers a few bytes at a time, as a network may.
struct Trickle(std::io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = buffer.len().min(self.1);
        self.0.read(&mut buffer[..most])
    }
}

fn trickle(bytes: &[u8], at_a_time: usize) -> Input {
    Input::Reader(Box::new(Trickle(std::io::Cursor::new(bytes.to_vec()), at_a_time)), "f".into())
}
