//! The line that `--stats` prints.

use std::io::Write;

use serde::Serialize;

/// A figure that only a remote service knows is null.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Stats {
    pub graphs: Option<u64>,
    pub queries: u64,
    /// Pairs of a query and a graph that passed the index.
    pub candidates: Option<u64>,
    pub matches: u64,
    /// With `index_s`, the time to open the collection.
    pub load_s: f64,
    pub index_s: f64,
    /// From the first query handed to the pipeline to the last result written.
    pub search_s: f64,
}

impl Stats {
    pub fn print(&self) {
        let mut line = serde_json::to_vec(self).expect("numbers can be written");
        line.push(b'\n');
        _ = std::io::stderr().write_all(&line);
    }
}
