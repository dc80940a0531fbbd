//! Records from the formats whose vertices have names and attributes.

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, ParseJobs, ParsedGraph, finished, is_stock_name};
use crate::formats::ReadOptions;
use crate::formats::attributed::{AttributedGraph, Bracketed, graphml, labelled, scope_of_labels};
use crate::formats::text::Text;

pub(crate) fn graphml_jobs(text: Text, options: &ReadOptions) -> ParseJobs {
    let options = options.clone();
    Box::new(
        graphml::graphs(text, scope_of_labels(&options))
            .map(move |graph| Ok(finished(entries(graph?, &options)))),
    )
}

impl Syntax for Bracketed {
    fn whole_records(&self, text: &str) -> usize {
        self.spans(text).filter(|span| span.is_closed).last().map_or(0, |span| span.range.end)
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let scope = scope_of_labels(options);
        self.graphs(&block.text, block.first_line, &scope)
            .flat_map(|graph| entries(graph, options))
            .collect()
    }
}

/// The graph's record, after any notes about it.
fn entries(mut graph: AttributedGraph, options: &ReadOptions) -> Vec<FileEntry> {
    let mut notes = Vec::new();
    let (line, body) = match graph.fault.take() {
        Some((line, cause)) => (line, Err(cause)),
        None => (graph.line, labelled(&graph, options, &mut notes).map(ParsedGraph::Labels)),
    };
    let notes = notes.into_iter().map(|message| FileEntry::Note { line, message });
    notes
        .chain([FileEntry::record(&graph.id, line, body).with_stock_id(is_stock_name(&graph.id))])
        .collect()
}
