//! GRAPES text: `#id`, a vertex count, a label a line, an edge count, then `u v [label]` lines.

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, ParsedGraph};
use crate::formats::error::{excerpt, refuse};
use crate::formats::text::{label_of, lines_backwards};
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Limits};

pub(crate) struct Gfu;

/// A `#` line starts a graph if a count comes next, and is otherwise a comment.
pub(crate) fn starts_graph(line: &str, next: &str) -> bool {
    line.trim_start().starts_with('#') && next.trim().parse::<u64>().is_ok()
}

impl Syntax for Gfu {
    fn whole_records(&self, text: &str) -> usize {
        let mut next = "";
        lines_backwards(text)
            .filter(|(_, line)| !line.trim().is_empty())
            .find(|(_, line)| starts_graph(line, std::mem::replace(&mut next, line)))
            .map_or(0, |(start, _)| start)
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let lines = block.lines().map(|(number, line)| (number, line.trim()));
        let mut lines = lines.filter(|(_, line)| !line.is_empty()).peekable();
        let mut entries = Vec::new();
        let mut heading = None;
        loop {
            // The lines up to the next heading, which is left in `following`.
            let mut following = None;
            let mut at = heading.map_or(block.first_line, |(number, _)| number);
            let start = at;
            let mut body = std::iter::from_fn(|| {
                while let Some((number, line)) = lines.next() {
                    if !line.starts_with('#') {
                        at = number;
                        return Some(line);
                    }
                    if lines.peek().is_some_and(|(_, next)| starts_graph(line, next)) {
                        following = Some((number, line[1..].trim()));
                        break;
                    }
                }
                None
            })
            .fuse();
            let graph = heading.map(|(_, id)| (id, parse(&mut body, &options.limits)));
            let left_over = body.count();
            match graph {
                Some((id, Ok(graph))) => {
                    entries.push(FileEntry::record(id, start, Ok(ParsedGraph::Labels(graph))))
                }
                Some((id, Err(cause))) => entries.push(FileEntry::record(id, start, Err(cause))),
                None if left_over > 0 => {
                    let message = "text before the first #id line is ignored".to_owned();
                    entries.push(FileEntry::Note { line: at, message });
                }
                None => {}
            }
            heading = following;
            if heading.is_none() {
                return entries;
            }
        }
    }
}

fn parse<'a>(
    lines: &mut impl Iterator<Item = &'a str>,
    limits: &Limits,
) -> Result<Graph, SpecError> {
    let count = |line: Option<&str>, what: &str| -> Result<usize, SpecError> {
        let Some(line) = line else { refuse!("the graph ends before its {what} count") };
        let Ok(count) = line.parse() else {
            refuse!("the {what} count is {}, not a number", excerpt(line))
        };
        Ok(count)
    };
    let vertex_count = count(lines.next(), "vertex")?;
    limits.check_graph(vertex_count, 0)?;
    let vertices: Vec<_> = lines.by_ref().take(vertex_count).map(label_of).collect();
    let edge_count = count(lines.next(), "edge")?;
    limits.check_graph(0, edge_count)?;
    let mut edges = Vec::with_capacity(edge_count.min(256));
    for line in lines.by_ref().take(edge_count) {
        let mut words = line.split_whitespace();
        let mut end = || words.next().and_then(|word| word.parse().ok());
        let (Some(from), Some(to), label, None) = (end(), end(), words.next(), words.next()) else {
            refuse!("{} is not an edge: two vertex numbers, and perhaps a label", excerpt(line));
        };
        edges.push(Edge::new(from, to, label_of(label.unwrap_or_default())));
    }
    if edges.len() < edge_count {
        refuse!("the graph ends after {} of its {edge_count} edges", edges.len());
    }
    if let Some(extra) = lines.next() {
        refuse!("{} follows the {edge_count} edges of the graph", excerpt(extra));
    }
    Ok(Graph::new(vertices, edges)?)
}
