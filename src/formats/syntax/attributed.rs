//! Records from the formats whose vertices have names and attributes.

use super::entry::{FileEntry, ParseJob, ParseJobs, ParsedGraph};
use crate::formats::ReadOptions;
use crate::formats::attributed::{AttributedGraph, graphml, labelled, scope_of_labels};
use crate::formats::text::Text;

pub(crate) fn graphml_jobs(text: Text, options: &ReadOptions) -> ParseJobs {
    let options = options.clone();
    Box::new(graphml::graphs(text, scope_of_labels(&options)).map(move |graph| {
        let entries = entries(graph?, &options);
        Ok(Box::new(move || entries) as ParseJob)
    }))
}

/// The graph's record, after any notes about it.
fn entries(mut graph: AttributedGraph, options: &ReadOptions) -> Vec<FileEntry> {
    let mut notes = Vec::new();
    let (line, body) = match graph.fault.take() {
        Some((line, cause)) => (line, Err(cause)),
        None => (graph.line, labelled(&graph, options, &mut notes).map(ParsedGraph::Labels)),
    };
    let notes = notes.into_iter().map(|message| FileEntry::Note { line, message });
    notes.chain([FileEntry::record(&graph.id, line, body)]).collect()
}
