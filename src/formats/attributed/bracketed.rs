//! What DOT and GML share: a file is a series of graphs, each of which ends at a closing bracket.

use std::ops::Range;

use super::graph::{AttributedGraph, Scope};
use crate::formats::SpecError;
use crate::formats::text::count_lines;

/// Where a graph lies in a text. Only the last can lack its closing bracket.
pub(crate) struct GraphSpan {
    pub range: Range<usize>,
    pub is_closed: bool,
}

/// A fault, and the offset in the text at which it was found.
pub(super) type Located = (usize, SpecError);

pub(crate) struct Bracketed {
    /// Whether a text starts as this format does.
    pub opens: fn(&str) -> bool,
    pub(super) first_span: fn(&str) -> Option<GraphSpan>,
    pub(super) parse: fn(&str, &mut AttributedGraph, &Scope) -> Result<(), Located>,
}

impl Bracketed {
    pub fn spans(&self, text: &str) -> impl Iterator<Item = GraphSpan> {
        let mut done = 0;
        std::iter::from_fn(move || {
            let GraphSpan { range, is_closed } = (self.first_span)(&text[done..])?;
            let range = done + range.start..done + range.end;
            done = range.end;
            Some(GraphSpan { range, is_closed })
        })
    }

    /// A fault in one graph does not touch the next.
    pub fn graphs(
        &self,
        text: &str,
        mut line: u64,
        scope: &Scope,
    ) -> impl Iterator<Item = AttributedGraph> {
        let mut counted = 0;
        self.spans(text).map(move |GraphSpan { range, .. }| {
            line += count_lines(&text[std::mem::replace(&mut counted, range.start)..range.start]);
            let (text, mut graph) = (&text[range], AttributedGraph::new(String::new(), line));
            if let Err((at, cause)) = (self.parse)(text, &mut graph, scope) {
                graph.fault = Some((line + count_lines(text[..at].trim_end()), cause));
            }
            graph
        })
    }
}
